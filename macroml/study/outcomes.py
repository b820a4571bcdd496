"""What came of the forecasts from each origin: the actual, when it was first published, and what had gone before."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.history import History
from macroml.data.panel import Panel
from macroml.data.vintages import counted_releases, vintage_day
from macroml.features.target import Target
from macroml.outside.bases import rebased
from macroml.releases.base import NO_LIMIT
from macroml.releases.outturns import Outcomes, numbered_release
from macroml.store.run import is_scored
from macroml.study.anchors import Anchor, effects_estimated_at, excluded_shocks, without_known_effects
from macroml.study.bases import TargetBases
from macroml.study.cell import Cell
from macroml.study.exclusions import Exclusions


def _actuals_in(panel: Panel, target: Target, horizon: int) -> Array:
    """By origin, from the panel's first row."""
    return target.actuals(panel.values_of(target.series), horizon)


def _at_origins(by_row: Array, panel: Panel, origins: Array) -> Array:
    inside = (origins >= panel.first) & (origins <= panel.last)
    values = np.full(len(origins), np.nan)
    values[inside] = by_row[origins[inside] - panel.first]
    return values


def _by_release(history: History, target: Target, horizon: int, origins: Array) -> Array:
    """The outcomes by release and origin."""
    return np.array([_at_origins(_actuals_in(panel, target, horizon), panel, origins) for panel in history.panels])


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


def _scored(history: History, series: str, by_release: Array, number: int | None) -> Outcomes:
    """The outcomes in the release of this number. A series whose file has no vintages has only a first."""
    if number is None:
        return numbered_release(by_release, None)
    if number == 1 or not history.record_of(series):
        return numbered_release(by_release, 1)
    is_counted = np.isin(np.arange(len(by_release)), _releases_of(history, series))
    return numbered_release(np.where(is_counted[:, None], by_release, np.nan), number)


def _releases_read(readers: Array, origins: Array) -> Array:
    """The position of the newest release that each origin knows. `readers` has the first origin of each release."""
    return np.maximum(np.searchsorted(readers, origins, side="right") - 1, 0)


def _range_so_far(history: History, readers: Array, target: Target, horizon: int, origins: Array) -> dict[str, Array]:
    """Each origin's `start` as it knew it, and the `lowest` and the `highest` outcome that a past move would give.

    `readers` has the first origin of each release.
    """
    starts = np.full(len(origins), np.nan)
    lowest = np.full(len(origins), np.nan)
    highest = np.full(len(origins), np.nan)
    releases = _releases_read(readers, origins)
    for release in np.unique(releases):
        panel = history.panels[release]
        served = releases == release
        raw = panel.values_of(target.series)
        moves = target.moves(raw, horizon)
        newest = np.minimum(origins[served] - horizon, panel.last)
        starts[served] = _at_origins(target.starts(raw, horizon), panel, np.minimum(origins[served], panel.last))
        lowest[served] = _at_origins(np.fmin.accumulate(moves), panel, newest)
        highest[served] = _at_origins(np.fmax.accumulate(moves), panel, newest)
    return {"start": starts, "lowest": starts + lowest, "highest": starts + highest}


def anchors_of(
    bases: TargetBases, cell: Cell, exclusions: Exclusions, horizons: Sequence[int]
) -> dict[str, pd.DataFrame]:
    """The bands' `anchor` and `shock`, each by origin of the backtest and horizon, from the release that it reads."""
    origins = np.array(cell.schedule.all_origins(horizons), dtype=int)
    releases = _releases_read(np.array(bases.releases.first_readers(cell.as_of)), origins)
    scales = np.full((len(origins), len(horizons)), np.nan)
    shocks = scales.copy()
    is_in_doubt = np.isin(origins, exclusions.in_doubt)
    history = bases.releases.outturns
    target = cell.target
    estimates = effects_estimated_at(target, history.known_ahead, history.latest.freq, origins)
    for release, in_doubt, estimate in set(zip(releases, is_in_doubt, estimates, strict=True)):
        panel = history.panels[release]
        served = (releases == release) & (is_in_doubt == in_doubt) & (estimates == estimate)
        origin = origins[served][0]
        sample = exclusions.sample_at(origin)
        series = without_known_effects(target, panel.frame()[target.series], sample, history.known_ahead, origin)
        anchor = Anchor.of(target, series, sample, horizons)
        served &= origins >= panel.first
        rows = np.minimum(origins[served], panel.last) - panel.first
        scales[served] = anchor.scales[rows]
        shocks[served] = excluded_shocks(target, series, sample, horizons, rows)
    return {"anchor": pd.DataFrame(scales, origins, horizons), "shock": pd.DataFrame(shocks, origins, horizons)}


def _levels_at(panel: Panel, series: str, origins: Array) -> Array:
    return _at_origins(panel.values_of(series), panel, origins)


def outcome_columns(
    bases: TargetBases, cell: Cell, exclusions: Exclusions, horizon: int, scored_release: int | None
) -> dict[str, Array]:
    """The columns of a folder's actuals that say what came of the cell's forecasts, by origin of its backtest.

    The actual is the outcome's release of the number `scored_release`, or without one its latest. Each outcome is put
    on the base of its forecast.
    """
    history = bases.releases.outturns
    target = cell.target
    sample = cell.schedule.sample
    origins = cell.schedule.origins(horizon)
    is_counted = is_scored(origins, horizon, exclusions.periods, sample.fill)
    forecasts_base = bases.of_origins(origins, cell.as_of)

    def as_stored(outcomes: Outcomes) -> Array:
        values = rebased(outcomes.values, forecasts_base / bases.of_releases(outcomes.releases), target, horizon)
        return np.where(is_counted, values, np.nan)

    by_release = _by_release(history, target, horizon, origins)
    first = numbered_release(by_release, 1)
    scored = _scored(history, target.series, by_release, scored_release)
    readers = np.array([*bases.releases.first_readers(cell.as_of), NO_LIMIT])  # the last is for the unpublished
    columns = {"actual": as_stored(scored)} | _range_so_far(history, readers, target, horizon, origins)
    columns["level"] = _levels_at(history.latest, target.series, origins)
    known_from = exclusions.known_from(origins + horizon)
    if history.real_time:
        columns["first_release"] = as_stored(first)
        columns["known_from"] = np.maximum(readers[first.releases], known_from)
    elif exclusions.in_doubt:
        columns["first_release"] = columns["actual"]
        columns["known_from"] = known_from
    return columns
