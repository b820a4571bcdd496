"""The data as it stood on each day: one panel, or in real time a vintage for each origin."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.as_of import NO_DELAYS
from macroml.data.known_ahead import KnownAhead, stamp_with_known
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.vintages import VintageRecord
from macroml.errors import InputError
from macroml.files import digest

_KEPT = 4  # the panels that were made last; a forecast reads its own, its refit's and its tuning's


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The data of one day. A model is handed nothing else, so it cannot look ahead."""

    panel: Panel  # already cut at the origin, and realigned if there are publication delays
    origin: int  # the panel's last period, from which horizons are counted
    as_of: int  # the months from the origin's end to the day
    vintage: str | None  # the name of the vintage that it comes from, in real time
    stamp: str  # a hash of the panel, which lets targets and models share the work that is done on it
    excluded: tuple[int, ...] | None = None  # the periods that one target leaves out, once that is decided
    known_ahead: KnownAhead = field(default_factory=dict)  # at all their dates; no model is handed these
    season_in_gaps: Array | None = None  # by month, for a target that has gaps and whose season is not taken out

    def stamp_for(self, known: Sequence[str], last: int) -> str:
        """A hash of the panel, and of these series that are known ahead up to the period `last`."""
        return stamp_with_known(self.stamp, [self.known_ahead[name] for name in known], last, self.panel.freq)


class Recipe(NamedTuple):
    """How to make one panel."""

    make: Callable[[], Panel]
    last: int  # the period with which that panel ends


class DeferredPanels(Sequence[Panel]):
    """Panels that are made only when they are read. Hundreds of realigned vintages would not fit in memory at once."""

    def __init__(self, recipes: Sequence[Recipe]) -> None:
        self._recipes = recipes
        self._made: dict[int, Panel] = {}  # by position, oldest first
        self.ends = [recipe.last for recipe in recipes]

    def __len__(self) -> int:
        return len(self._recipes)

    def __getitem__(self, position: Any) -> Any:
        position = range(len(self))[position]  # from the start, also where it was counted from the end
        panel = self._made.get(position)
        if panel is None:
            panel = self._recipes[position].make()
            newest = list(self._made.items())[1 - _KEPT :]
            self._made = dict([*newest, (position, panel)])
        return panel

    def only(self, positions: list[int]) -> "DeferredPanels":
        """The panels at these positions, none of which is made yet."""
        return DeferredPanels([self._recipes[position] for position in positions])


@dataclass(frozen=True, eq=False)
class History:
    """A series of releases. An origin reads the first of them that reaches it."""

    panels: Sequence[Panel]  # in order of release
    vintages: tuple[str, ...] = ()  # their names, in real time
    as_of: int = NO_DELAYS  # the day to which the panels are realigned
    joined: tuple[str, ...] = ()  # the series that come from data.join
    source_months: range | None = None  # where files are joined, the months that the first of them covers
    records: tuple[VintageRecord, ...] = ()  # one for each file that has vintages
    set_aside: tuple[str, ...] = ()  # series that a spec may name, but that this day or run of `each` does not read
    shown_delays: Mapping[str, int] = field(default_factory=dict)  # what `delays: auto` stood for, once it is settled
    known_ahead: KnownAhead = field(default_factory=dict)  # they are in no panel, and every day knows them whole
    sums: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by series that is a weighted sum, what it is of

    @classmethod
    def of_vintages(cls, vintages: dict[str, Panel]) -> "History":
        """From panels by name, oldest first. None may end before an earlier one, or change its frequency."""
        for (_, before), (name, panel) in pairwise(vintages.items()):
            if panel.freq != before.freq or panel.last < before.last:
                raise InputError(
                    f"vintage {name} is {panel.frequency} and ends in {panel.label(panel.last)}, but "
                    f"the one before it is {before.frequency} and ends in {before.label(before.last)}",
                    "Remove one.",
                ).within("data.vintages", key="data.vintages")
        return cls(tuple(vintages.values()), tuple(vintages))

    @property
    def real_time(self) -> bool:
        return bool(self.vintages)

    @property
    def latest(self) -> Panel:
        return self.panels[-1]

    @property
    def names(self) -> list[str]:
        """Every column that any release has, in order of first appearance."""
        return list(dict.fromkeys(name for panel in self.panels for name in panel.names))

    def versions(self, series: str) -> Array:
        """A series by release and period, from the first period of any release. It is NaN where one lacks it."""
        first = min(panel.first for panel in self.panels)
        versions = np.full((len(self.panels), max(self.ends) - first + 1), np.nan)
        for version, panel in zip(versions, self.panels, strict=True):
            if series in panel.names:
                version[panel.first - first : panel.last - first + 1] = panel.values_of(series)
        return versions

    def map(self, change: Callable[[Panel], Panel]) -> "History":
        """The history with each release changed alike."""
        return replace(self, panels=tuple(map(change, self.panels)))

    def through(self, period: int) -> "History":
        """The history without the rows after `period`."""
        months = self.source_months
        if months is not None:
            stop = min(months.stop, (period + 1) * MONTHS_IN[self.latest.freq])
            months = range(months.start, max(stop, months.start + 1))
        return replace(self.map(lambda release: release.through(period)), source_months=months)

    def until_release(self, position: int) -> "History":
        """The history without the releases after this one. The series that only those have are set aside."""
        known = self.only(list(range(position + 1)))
        names = set(known.names)
        later = [name for name in self.names if name not in names]
        joined = tuple(name for name in self.joined if name in names)
        return replace(known, joined=joined, set_aside=(*self.set_aside, *later))

    def record_of(self, series: str) -> VintageRecord | None:
        """The record of the vintages of the file that has this series, unless that file has none."""
        return next((record for record in self.records if series in record.series), None)

    @cached_property
    def unrevised(self) -> tuple[str, ...]:
        """In real time, the series whose files have no vintages. Every day knows them as they are today."""
        if not self.records:
            return ()
        return tuple(name for name in self.latest.names if not self.record_of(name))

    @cached_property
    def ends(self) -> list[int]:
        """The last period of each release."""
        if isinstance(self.panels, DeferredPanels):
            return self.panels.ends
        return [panel.last for panel in self.panels]

    def _position(self, origin: int) -> int:
        return next(at for at, end in enumerate(self.ends) if end >= origin)

    def only(self, positions: list[int]) -> "History":
        """The history with just the releases at these positions."""
        vintages = tuple(self.vintages[at] for at in positions) if self.real_time else ()
        if isinstance(self.panels, DeferredPanels):
            return replace(self, panels=self.panels.only(positions), vintages=vintages)
        return replace(self, panels=tuple(self.panels[at] for at in positions), vintages=vintages)

    def snapshot(self, origin: int) -> Snapshot:
        """What a forecast from `origin` may read."""
        at = self._position(origin)
        release = self.panels[at]
        vintage = self.vintages[at] if self.real_time else None
        panel = release.through(origin)
        return Snapshot(panel, origin, self.as_of, vintage, release.stamp(origin), known_ahead=self.known_ahead)

    def vintage_for(self, origin: int) -> str:
        """The name of the vintage that a forecast from `origin` reads, in real time."""
        return self.vintages[self._position(origin)]

    def has_vintage(self, origin: int) -> bool:
        """Whether a release ends at `origin`. Without vintages, the one panel serves every origin."""
        return not self.real_time or origin in self.ends

    def for_origins(self, origins: Iterable[int]) -> "History":
        """Only the releases that these origins read, to send to a worker."""
        return self.only(sorted({self._position(origin) for origin in origins}))

    def newest_only(self) -> "History":
        """The history in which every origin reads the newest release."""
        return self.only([len(self.panels) - 1])

    @cached_property
    def _chained_stamps(self) -> dict[int, str]:
        """By origin, a hash of its vintage and of all earlier ones, since a refit may be older than the origin."""
        stamps: dict[int, str] = {}
        so_far = ""
        for at, end in enumerate(self.ends):
            if end not in stamps:
                so_far = digest([so_far, self.panels[at].stamp(end)])
                stamps[end] = so_far
        return stamps

    def stamp(self, origin: int) -> int:
        """A hash of all the data that a forecast from `origin` can rest on."""
        digits = self._chained_stamps[origin] if self.real_time else self.latest.stamp(origin)
        return int(digits, 16)
