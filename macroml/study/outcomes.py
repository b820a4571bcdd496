"""What came of the forecasts from each origin: the actual, when it was first published, and what had gone before."""

import numpy as np

from macroml.arrays import Array
from macroml.data.history import History
from macroml.data.panel import Panel
from macroml.features.target import Target
from macroml.study.schedule import NO_LIMIT, Schedule


def _actuals_in(panel: Panel, target: Target, horizon: int) -> Array:
    """By origin, from the panel's first row."""
    return target.actuals(panel.values[:, panel.names.index(target.series)], horizon)


def latest_actuals(history: History, target: Target, horizon: int, origins: Array) -> Array:
    """The outcome of the forecast from each origin, as the newest release has it."""
    panel = history.latest
    return _at_origins(_actuals_in(panel, target, horizon), panel, origins)


def _at_origins(by_row: Array, panel: Panel, origins: Array) -> Array:
    inside = (origins >= panel.first) & (origins <= panel.last)
    values = np.full(len(origins), np.nan)
    values[inside] = by_row[origins[inside] - panel.first]
    return values


def first_releases(history: History, target: Target, horizon: int, origins: Array) -> tuple[Array, Array]:
    """The outcome of the forecast from each origin as it was first published, and the position of that release."""
    actuals = np.full(len(origins), np.nan)
    release = np.full(len(origins), len(history.panels))
    for position, panel in enumerate(history.panels):
        awaited = np.isnan(actuals) & (origins + horizon <= panel.last)
        if awaited.any():
            actuals[awaited] = _at_origins(_actuals_in(panel, target, horizon), panel, origins[awaited])
            release[awaited & np.isfinite(actuals)] = position
    return actuals, release


def first_readers(history: History) -> list[int]:
    """For each release, the first origin whose forecast is made from it or from a later one."""
    return [-NO_LIMIT, *(panel.last + 1 for panel in history.panels[:-1])]


def is_scored(schedule: Schedule, horizon: int, origins: Array) -> Array:
    """An excluded date is not scored. Where excluded lags are filled in, nor is a forecast that spans one."""
    steps = np.arange(horizon + 1) if schedule.fill else np.array([horizon])
    excluded_steps = np.isin(origins[:, None] + steps, schedule.excluded).sum(axis=1)
    return excluded_steps == 0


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
