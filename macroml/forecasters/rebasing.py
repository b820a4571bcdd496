"""A target's figures on another base year. A level or a difference is multiplied, a log moves, and growth stays."""

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.bases import Bases
from macroml.data.codes import BASE_CODES, without_log
from macroml.data.forecast_bases import Leeway, bases_used
from macroml.data.history import History
from macroml.data.panel import Panel
from macroml.data.vintage_names import vintage_day
from macroml.features.target import Target

_LEAD_IN = 16  # periods that a year of second differences needs before its origin, with room to spare


def rebased(figures: Array, factors: Array | float, target: Target, horizon: int) -> Array:
    """Forecasts or outcomes at one horizon, as they would be if the target's series were multiplied by `factors`."""
    if target.code not in BASE_CODES:
        return figures
    if without_log(target.code) == target.code:
        return figures * factors
    raw_with_log_one = np.full(_LEAD_IN + horizon + 1, np.e)
    return figures + np.log(factors) * target.actuals(raw_with_log_one, horizon)[_LEAD_IN]


def bases_of(history: History, target: Target) -> Bases:
    """The bases of a target's series in its vintages. There is only one where they make no difference to it."""
    if not history.real_time or target.code not in BASE_CODES:
        return Bases.single()
    first = min(panel.first for panel in history.panels)
    versions = np.full((len(history.panels), max(history.ends) - first + 1), np.nan)
    for version, panel in zip(versions, history.panels, strict=True):
        if target.series in panel.names:
            version[panel.first - first : panel.last - first + 1] = panel.values[:, panel.names.index(target.series)]
    days = np.array([vintage_day(name).toordinal() for name in history.vintages])
    return Bases.of(versions, days)


def _misses_by_base(
    forecasts: Array, origins: Array, horizon: int, bases: Bases, panel: Panel, target: Target
) -> Array:
    """By forecast and the base that it may be on, its distance from the outcome in the newest `panel`."""
    raw = panel.values[:, panel.names.index(target.series)]
    by_origin = pd.Series(target.actuals(raw, horizon), range(panel.first, panel.last + 1))
    outcomes = by_origin.reindex(origins).to_numpy()
    on_newest = [rebased(forecasts, bases.scales[-1] / scale, target, horizon) for scale in bases.scales]
    return np.abs(np.column_stack(on_newest) - outcomes[:, None])


def on_race_bases(rows: pd.DataFrame, race_days: Array, history: History, target: Target) -> Array:
    """A rival's forecasts on the base of each one's race day. Without the column `made`, that is its own day too."""
    forecasts = rows["forecast"].to_numpy(float, copy=True)
    bases = bases_of(history, target)
    if not bases.have_changed:
        return forecasts
    origins = rows["origin"].to_numpy()
    horizons = rows["horizon"].to_numpy()
    days = rows["made"].to_numpy() if "made" in rows else race_days
    misses = np.full((len(rows), len(bases.scales)), np.nan)
    if not target.differences:  # a change misses by so much that it does not show its base
        for horizon in np.unique(horizons):
            at = horizons == horizon
            misses[at] = _misses_by_base(forecasts[at], origins[at], horizon, bases, history.latest, target)
    leeway = Leeway.of(history.latest.freq, has_days="made" in rows)
    used = bases_used(bases, days, leeway, horizons, misses)
    factors = bases.scale_on(race_days) / bases.scales[used]
    for horizon in np.unique(horizons):
        at = horizons == horizon
        forecasts[at] = rebased(forecasts[at], factors[at], target, horizon)
    return forecasts
