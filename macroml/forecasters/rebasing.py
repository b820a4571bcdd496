"""A target's figures on another base year. A level or a difference is multiplied, a log moves, and growth stays."""

import numpy as np

from macroml.arrays import Array
from macroml.data.bases import Bases
from macroml.data.codes import GROWTH_DIFF, without_log
from macroml.data.history import History
from macroml.data.vintage_names import vintage_day
from macroml.features.target import Target

_LEAD_IN = 16  # periods that a year of second differences needs before its origin, with room to spare


def depends_on_base(target: Target) -> bool:
    """Whether the target's figures change when its series is multiplied by a constant."""
    takes_logs = without_log(target.code) != target.code
    return target.code != GROWTH_DIFF and not (takes_logs and target.differences)


def rebased(figures: Array, factors: Array | float, target: Target, horizon: int) -> Array:
    """Forecasts or outcomes at one horizon, as they would be if the target's series were multiplied by `factors`."""
    if not depends_on_base(target):
        return figures
    if without_log(target.code) == target.code:
        return figures * factors
    logs_of_one = np.full(_LEAD_IN + horizon + 1, np.e)
    return figures + np.log(factors) * target.actuals(logs_of_one, horizon)[_LEAD_IN]


def bases_of(history: History, target: Target) -> Bases:
    """The bases of a target's series in its vintages. There is only one where they make no difference to it."""
    if not history.real_time or not depends_on_base(target):
        return Bases.single()
    first = min(panel.first for panel in history.panels)
    versions = np.full((len(history.panels), max(history.ends) - first + 1), np.nan)
    for version, panel in zip(versions, history.panels, strict=True):
        if target.series in panel.names:
            version[panel.first - first : panel.last - first + 1] = panel.values[:, panel.names.index(target.series)]
    days = np.array([vintage_day(name).toordinal() for name in history.vintages])
    return Bases.of(versions, days)
