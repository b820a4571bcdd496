"""What came of the forecasts from each origin: the actual, when it was first published, and what had gone before.

Which base year each forecast of a target is on: that of the vintage which it reads.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.history import History
from macroml.data.panel import Panel
from macroml.data.vintages import counted_releases, vintage_day
from macroml.features.target import Target
from macroml.outside.bases import bases_of, rebased
from macroml.releases.base import NO_LIMIT, Releases
from macroml.store.run import is_scored
from macroml.study.cell import Cell


@dataclass(frozen=True, eq=False)
class TargetBases:
    releases: Releases
    scales: Array  # for each release of the outturns, its base as a multiple of the first one's

    @classmethod
    def of(cls, releases: Releases, target: Target) -> Self:
        history = releases.outturns
        if not history.real_time:
            return cls(releases, np.ones(1))
        days = np.array([vintage_day(name).toordinal() for name in history.vintages])
        return cls(releases, bases_of(history, target).scale_on(days))

    def of_origins(self, origins: Array, as_of: int) -> Array:
        """The base of the backtest's forecast from each origin."""
        releases_known = np.searchsorted(self.releases.first_readers(as_of), origins, side="right")
        return self.scales[np.maximum(releases_known - 1, 0)]

    def of_releases(self, positions: Array) -> Array:
        """The base of the release at each position. Past the last, it is the newest one's."""
        return self.scales[np.minimum(positions, len(self.scales) - 1)]

    def of_vintage(self, vintage: str | None) -> float:
        position = self.releases.outturns.vintages.index(vintage) if vintage else 0
        return float(self.scales[position])

    def first_origins(self, as_of: int) -> list[int]:
        """For each change of base, the first origin that reads the new one."""
        readers = self.releases.first_readers(as_of)
        return [readers[position + 1] for position in np.flatnonzero(np.diff(self.scales))]


class Outcomes(NamedTuple):
    """The outcome of the forecast from each origin."""

    values: Array
    releases: Array  # the position of the release that each is from, which is past the last where there is none


def _actuals_in(panel: Panel, target: Target, horizon: int) -> Array:
    """By origin, from the panel's first row."""
    return target.actuals(panel.values[:, panel.names.index(target.series)], horizon)


def latest_actuals(history: History, target: Target, horizon: int, origins: Array) -> Outcomes:
    """The outcomes as the newest release has them."""
    panel = history.latest
    actuals = _at_origins(_actuals_in(panel, target, horizon), panel, origins)
    return Outcomes(actuals, np.full(len(origins), len(history.panels) - 1))


def _at_origins(by_row: Array, panel: Panel, origins: Array) -> Array:
    inside = (origins >= panel.first) & (origins <= panel.last)
    values = np.full(len(origins), np.nan)
    values[inside] = by_row[origins[inside] - panel.first]
    return values


def first_releases(history: History, target: Target, horizon: int, origins: Array) -> Outcomes:
    """The outcomes as they were first published."""
    actuals = np.full(len(origins), np.nan)
    release = np.full(len(origins), len(history.panels))
    for position, panel in enumerate(history.panels):
        awaited = np.isnan(actuals) & (origins + horizon <= panel.last)
        if awaited.any():
            actuals[awaited] = _at_origins(_actuals_in(panel, target, horizon), panel, origins[awaited])
            release[awaited & np.isfinite(actuals)] = position
    return Outcomes(actuals, release)


def _releases_of(history: History, series: str) -> list[int]:
    """The positions of the vintages that count as releases of a series, among those of its own file."""

    def values_in(position: int) -> pd.Series:
        return history.panels[position].frame()[series].dropna()

    def changes(position: int) -> bool:
        return not values_in(position).equals(values_in(position - 1))

    record = history.record_of(series)
    own_days = {vintage_day(name) for name in record.vintages} if record else set()
    positions = [position for position, name in enumerate(history.vintages) if vintage_day(name) in own_days]
    return counted_releases(positions, history.vintages, changes)


def numbered_releases(history: History, target: Target, horizon: int, origins: Array, number: int) -> Outcomes:
    """The outcomes in their second release, or their third, and so on."""
    actuals = np.full(len(origins), np.nan)
    release = np.full(len(origins), len(history.panels))
    releases_seen = np.zeros(len(origins), dtype=int)
    for position in _releases_of(history, target.series):
        panel = history.panels[position]
        outcomes = _at_origins(_actuals_in(panel, target, horizon), panel, origins)
        releases_seen += np.isfinite(outcomes)
        is_due = np.isfinite(outcomes) & (releases_seen == number)
        actuals[is_due] = outcomes[is_due]
        release[is_due] = position
    return Outcomes(actuals, release)


def range_so_far(history: History, readers: Array, target: Target, horizon: int, origins: Array) -> tuple[Array, Array]:
    """The lowest and the highest outcome known at each origin. `readers` has the first origin of each release."""
    lowest = np.full(len(origins), np.nan)
    highest = np.full(len(origins), np.nan)
    releases = np.maximum(np.searchsorted(readers, origins, side="right") - 1, 0)
    for release in np.unique(releases):
        panel = history.panels[release]
        served = releases == release
        outcomes = _actuals_in(panel, target, horizon)
        newest = np.minimum(origins[served] - horizon, panel.last)
        lowest[served] = _at_origins(np.fmin.accumulate(outcomes), panel, newest)
        highest[served] = _at_origins(np.fmax.accumulate(outcomes), panel, newest)
    return lowest, highest


def _levels_at(panel: Panel, series: str, origins: Array) -> Array:
    return _at_origins(panel.values[:, panel.names.index(series)], panel, origins)


def outcome_columns(
    bases: TargetBases, cell: Cell, horizon: int, origins: Array, scored_release: int | None
) -> dict[str, Array]:
    """The columns of a folder's actuals that say what came of the cell's forecasts from these origins.

    The actual is the outcome's release of the number `scored_release`, or without one its latest. Each outcome is put
    on the base of its forecast.
    """
    history = bases.releases.outturns
    target = cell.target
    sample = cell.schedule.sample
    is_counted = is_scored(origins, horizon, sample.excluded, sample.fill)
    forecasts_base = bases.of_origins(origins, cell.as_of)

    def as_stored(outcomes: Outcomes) -> Array:
        values = rebased(outcomes.values, forecasts_base / bases.of_releases(outcomes.releases), target, horizon)
        return np.where(is_counted, values, np.nan)

    first = first_releases(history, target, horizon, origins)
    if scored_release is None:
        scored = latest_actuals(history, target, horizon, origins)
    elif scored_release > 1 and history.record_of(target.series):
        scored = numbered_releases(history, target, horizon, origins, scored_release)
    else:
        scored = first
    readers = np.array([*bases.releases.first_readers(cell.as_of), NO_LIMIT])  # the last is for the unpublished
    lowest, highest = range_so_far(history, readers, target, horizon, origins)
    columns = {"actual": as_stored(scored), "lowest": lowest, "highest": highest}
    columns["level"] = _levels_at(history.latest, target.series, origins)
    if history.real_time:
        columns["first_release"] = as_stored(first)
        columns["known_from"] = np.maximum(readers[first.releases], origins + horizon)
    return columns
