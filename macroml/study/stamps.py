"""The stamp of each origin: a hash that decides whether a stored forecast still stands."""

from collections.abc import Sequence

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import LEVEL_CODES
from macroml.data.history import History
from macroml.features.carrying import carried_series, recent_gaps
from macroml.study.cell import Cell
from macroml.study.schedule import Schedule

# Folders of format 2 may hold forecasts for which a level's gap at the origin was set to the mean. Flipping these bits
# in the stamps of such origins recomputes those forecasts, and no others.
_CARRIED_MARK = np.uint64(0x9E3779B97F4A7C15)


def carrying_origins(cells: Sequence[Cell], history: History) -> list[int]:
    """The origins at which a level is carried forward for any of these cells, which share a target and its data."""
    target = cells[0].target
    sample = cells[0].schedule.sample
    available = {name for panel in history.panels for name in panel.series}
    predictors = {name for cell in cells for name in cell.forecaster.filled_in_series(available)}
    origins: set[int] = set()
    first_served = sample.start + 1
    for panel in history.panels:
        dates = np.arange(panel.first, panel.last + 1)
        served = dates >= first_served
        first_served = max(first_served, panel.last + 1)
        if target.code in LEVEL_CODES:
            values = panel.values[:, panel.column(target.series)]
            origins.update(dates[served & np.isnan(values)].tolist())
        levels = np.isin(panel.codes, LEVEL_CODES) & np.isin(panel.series, list(predictors))
        suspects = dates[served & recent_gaps(panel.values[:, levels]).any(axis=1)]
        for origin in suspects.tolist():
            window = sample.window(history.snapshot(origin), target)
            if levels[carried_series(window)].any():
                origins.add(origin)
    return sorted(origins)


def stamps_at(origins: Array, history: History, schedule: Schedule, carrying: list[int]) -> Array:
    """The stamps of the forecasts from these origins."""
    distinct, positions = np.unique(origins, return_inverse=True)
    stamps = np.array([history.stamp(origin) for origin in distinct.tolist()], dtype=np.uint64)
    origins_read = [distinct, schedule.fit_origin(distinct), schedule.tune_origin(distinct)]
    stamps[np.isin(origins_read, carrying).any(axis=0)] ^= _CARRIED_MARK
    return stamps[positions]
