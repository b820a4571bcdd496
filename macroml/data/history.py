"""The data as it stood at each origin: one panel, or in real time a vintage per origin."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from macroml.data.panel import Panel
from macroml.errors import InputError
from macroml.files import digest


@dataclass(frozen=True, eq=False)
class History:
    panels: tuple[Panel, ...]  # in order of release
    real_time: bool = False
    vintages: tuple[str, ...] = ()  # their names
    joined: tuple[str, ...] = ()  # the series that come from data.join, and so have no vintages
    source_months: range | None = None  # where files are joined, the months that the first of them covers

    @classmethod
    def of_vintages(cls, vintages: dict[str, Panel]) -> "History":
        names, panels = list(vintages), tuple(vintages.values())
        for name, before, panel in zip(names[1:], panels, panels[1:], strict=False):
            if panel.freq != before.freq or panel.last < before.last:
                raise InputError(
                    f"data.vintages: vintage {name} is {panel.frequency} and ends in {panel.label(panel.last)}, but "
                    f"the one before it is {before.frequency} and ends in {before.label(before.last)}. Remove one."
                )
        return cls(panels, real_time=True, vintages=tuple(names))

    @property
    def latest(self) -> Panel:
        return self.panels[-1]

    def map(self, change: Callable[[Panel], Panel]) -> "History":
        return replace(self, panels=tuple(map(change, self.panels)))

    def known_at(self, origin: int) -> Panel:
        """The first release that reaches `origin`. It may go on beyond it."""
        return next(panel for panel in self.panels if panel.last >= origin)

    def ending_with(self, newest: Panel) -> "History":
        """The releases that end before `newest` does, and then `newest` in place of all the others."""
        earlier = tuple(panel for panel in self.panels if panel.last < newest.last)
        return History((*earlier, newest), self.real_time)

    def has_vintage(self, origin: int) -> bool:
        return not self.real_time or any(panel.last == origin for panel in self.panels)

    def for_origins(self, origins: Iterable[int]) -> "History":
        """Only the releases that these origins read, to send to a worker."""
        needed = {self.known_at(origin) for origin in origins}
        return replace(self, panels=tuple(panel for panel in self.panels if panel in needed))

    @cached_property
    def _chain(self) -> dict[int, str]:
        stamps, running = {}, ""
        for panel in self.panels:
            if panel.last not in stamps:
                running = stamps[panel.last] = digest([running, panel.stamp(panel.last)])
        return stamps

    def stamp(self, origin: int) -> int:
        """A hash of all the data that a forecast from `origin` can read."""
        return int(self._chain[origin] if self.real_time else self.latest.stamp(origin), 16)
