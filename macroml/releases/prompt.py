"""Data without publication delays: a forecast reads every series up to its origin."""

import datetime
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from macroml.data.as_of import NO_DELAYS
from macroml.data.dates import period
from macroml.data.future import SEE_KNOWN_AHEAD, SEE_SCENARIOS
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN, Panel, last_day_of
from macroml.data.vintages import vintage_day, vintage_month
from macroml.errors import listing
from macroml.releases.base import NO_LIMIT, Releases, Today, until_end
from macroml.spec.experiment import Experiment

_FAR_MONTHS = 6  # past the origin, which is more than a ragged edge
_FEWEST_FAR_PERIODS = 2


def _within_source(experiment: Experiment, files: History) -> History:
    """Without the rows that only a joined file has, after both the first file and every target have ended."""
    spec = experiment.spec
    if files.source_months is None or not spec.targets:
        return files
    panel = files.latest
    last = files.source_months[-1] // MONTHS_IN[panel.freq]
    for name, given in spec.targets.items():
        with experiment.at("targets", name):
            column = panel.column(spec.target(name, given).series)
        observed_rows = np.flatnonzero(np.isfinite(panel.values[:, column]))
        last = max(last, panel.first + int(observed_rows.max(initial=0)))
    return files.through(last)


def _first_complete_releases(data: History) -> dict[int, int]:
    """By origin, the position of the first release in which every file ends there or later, and one ends just there.

    A month may have several releases that end alike, as its series come out one by one. The origin then reads the
    first of them that has the most series in its last row.
    """
    step = MONTHS_IN[data.latest.freq]
    positions: dict[int, int] = {}
    most_series = 0
    for position, (name, panel) in enumerate(zip(data.vintages, data.panels, strict=False)):
        last_month = min(record.last_month_on(vintage_day(name)) for record in data.records)
        origin = min(last_month // step, panel.last)
        series = np.isfinite(panel.values[origin - panel.first]).sum()
        if origin in positions:
            is_same_month = vintage_month(name) == vintage_month(data.vintages[positions[origin]])
            if not is_same_month or series <= most_series:
                continue
        positions[origin] = position
        most_series = series
    return positions


def _until_day_of_end(experiment: Experiment, files: History) -> History:
    """The files without the vintages after the one that a forecast from data.end reads, if that cuts them short."""
    end = experiment.spec.data.end
    last = period(end, files.latest.freq, end=True) if end else NO_LIMIT
    if last >= files.latest.last:
        return files
    reaching = [position for origin, position in _first_complete_releases(files).items() if origin >= last]
    return files.until_release(min(reaching)) if reaching else files


def _cut_releases(data: History, positions: dict[int, int]) -> History:
    """The history with one release for each of these origins: that at its position, cut at the origin."""
    chosen = data.only(list(positions.values()))
    panels = [panel.through(origin) for panel, origin in zip(chosen.panels, positions, strict=True)]
    return replace(chosen, panels=tuple(panels))


def _assumed_path_clause(panel: Panel, origin: int) -> str:
    """A pointer to the keys for them, if just a few series run far past the origin, as an assumed path does."""
    far = origin + max(_FAR_MONTHS // MONTHS_IN[panel.freq], _FEWEST_FAR_PERIODS)
    runs_far = np.isfinite(panel.values[far - panel.first :]).any(axis=0)
    names = [panel.names[column] for column in np.flatnonzero(runs_far)]
    if not names or 2 * len(names) > len(panel.names):
        return ""
    return f". If those of {listing(names)} are an assumed path, {SEE_SCENARIOS}. {SEE_KNOWN_AHEAD}"


@dataclass(frozen=True, eq=False)
class PromptReleases(Releases):
    data: History  # up to data.end

    @classmethod
    def of(cls, experiment: Experiment, files: History, live: bool) -> Self:
        """For a `live` forecast, they hold nothing that came out after the day which data.end sets."""
        files = _within_source(experiment, files)
        if live:
            files = _until_day_of_end(experiment, files)
        return cls(until_end(experiment, files))

    @property
    def at_own_dates(self) -> History:
        return self.data

    @property
    def outturns(self) -> History:
        return self.data

    def with_codes(self, coded: History) -> Self:
        return replace(self, data=coded)

    @cached_property
    def _read_by_origin(self) -> dict[int, int]:
        """For each origin that has a vintage, the position of the release that it reads."""
        return _first_complete_releases(self.data)

    @cached_property
    def _at_origins(self) -> History:
        """The release that each origin reads, cut at that origin. The newest data serves any later one."""
        if not self.data.real_time:
            return self.data
        positions = dict(self._read_by_origin)
        positions.setdefault(self.data.latest.last, len(self.data.panels) - 1)
        return _cut_releases(self.data, positions)

    def history(self, as_of: int) -> History:
        return self._at_origins

    def latest(self, series: str, backtest_origins: Collection[int]) -> Today:
        origin = self.last_observed(series)
        panel = self.data.latest
        if origin < panel.last:  # in real time, the vintage of that origin did not have the target's value yet
            why = f", the last value; the data's later rows, to {panel.label(panel.last)}, are not used"
            why += _assumed_path_clause(panel, origin)
            return Today(origin, NO_DELAYS, self.data.newest_only(), why)
        with_newest_revision = self._read_by_origin | {origin: len(self.data.panels) - 1}
        return Today(origin, NO_DELAYS, _cut_releases(self.data, with_newest_revision))

    def rounds(self, series: str) -> tuple[int, ...]:
        return (NO_DELAYS,)

    def day_of(self, origin: int, as_of: int) -> datetime.date:
        """The day of the origin's vintage. Without vintages it is the origin's last day, whose data is taken as out."""
        if self.data.real_time and origin <= self.data.latest.last:
            return vintage_day(self._at_origins.vintage_for(origin))
        return last_day_of(origin, self.data.latest.freq)

    def has_vintage(self, series: str, origin: int, as_of: int) -> bool:
        return not self.data.real_time or origin in self._read_by_origin

    def first_origin_with_vintages(self) -> int:
        return min(self._read_by_origin)

    def first_readers(self, as_of: int) -> list[int]:
        """A release is first known to the origin after the last one that reads an earlier release."""
        origin_of_release = {position: origin for origin, position in self._read_by_origin.items()}
        readers = []
        first_reader = -NO_LIMIT
        for position in range(len(self.data.panels)):
            readers.append(first_reader)
            if position in origin_of_release:
                first_reader = origin_of_release[position] + 1
        return readers
