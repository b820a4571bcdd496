"""On which of a series' bases each forecast from elsewhere was made.

That is the base of its day, unless its figures contradict this. A vintage that is named by its month may have been out
before the forecast, a round may have closed its data early, and a whole file may have been put on one base afterwards.
On another base, a level or a difference is multiplied, a log moves, and growth stays.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.bases import FEWEST_PERIODS, Bases
from macroml.data.codes import without_log
from macroml.data.history import History
from macroml.data.panel import Panel
from macroml.data.vintages import vintage_day
from macroml.features.target import Target

_CLEARLY_BETTER = 1 / 3  # the miss on another base, as a share of the miss on that of the day
_LEAD_IN = 16  # periods that a year of second differences needs before its origin, with room to spare


class Leeway(NamedTuple):
    """The days by which the vintage that a round read may be dated before or after the round."""

    before: int
    after: int

    @classmethod
    def of(cls, freq: str, *, has_days: bool) -> "Leeway":
        """Where the file `has_days`, a later vintage can only be one that is named by its month or its quarter."""
        days = 366 if freq == "Y" else 92
        return cls(days, 60 if has_days else days)


def _base_of_all(misses: Array, chosen: Array) -> int | None:
    """The one base, if any, on which a forecaster's rounds miss clearly less than on those `chosen` for each."""
    best = int(np.argmin(misses.sum(axis=0)))
    rounds = np.flatnonzero(chosen != best)
    if len(rounds) < FEWEST_PERIODS:
        return None
    is_better = np.median(misses[rounds, best]) < _CLEARLY_BETTER * np.median(misses[rounds, chosen[rounds]])
    return best if is_better else None


def bases_used(bases: Bases, days: Array, leeway: Leeway, horizons: Array, misses: Array) -> Array:
    """The position of the base of each of one forecaster's forecasts. Those of one day are a round, and share theirs.

    `misses` has, by forecast and base, the distance from the outcome if the forecast is on that base. A round is judged
    by its shortest horizon that has an outcome, among the bases within the `leeway` of its day.
    """
    used = bases.position_on(days)
    scored = pd.DataFrame({"day": days, "horizon": horizons})[np.isfinite(misses).all(axis=1)]
    judges = scored.sort_values("horizon", kind="stable").drop_duplicates("day").index.to_numpy()
    if not len(judges):
        return used

    misses = misses[judges]
    positions = np.arange(len(bases.scales))
    earliest = bases.position_on(days[judges] - leeway.before)[:, None]
    latest = bases.position_on(days[judges] + leeway.after)[:, None]
    near_misses = np.where((earliest <= positions) & (positions <= latest), misses, np.inf)
    usual_misses = misses[np.arange(len(judges)), used[judges]]
    ordinary_miss = np.median(near_misses.min(axis=1))
    is_contradicted = np.maximum(near_misses.min(axis=1), ordinary_miss) < _CLEARLY_BETTER * usual_misses
    chosen = np.where(is_contradicted, near_misses.argmin(axis=1), used[judges])

    base_of_all = _base_of_all(misses, chosen)
    if base_of_all is not None:
        return np.full(len(days), base_of_all)
    by_day = pd.Series(chosen, days[judges]).reindex(days).to_numpy()
    return np.where(np.isnan(by_day), used, by_day).astype(int)


def rebased(figures: Array, factors: Array | float, target: Target, horizon: int) -> Array:
    """Forecasts or outcomes at one horizon, as they would be if the target's series were multiplied by `factors`."""
    if not target.depends_on_base:
        return figures
    if without_log(target.code) == target.code:
        return figures * factors
    raw_with_log_one = np.full(_LEAD_IN + horizon + 1, np.e)
    return figures + np.log(factors) * target.actuals(raw_with_log_one, horizon)[_LEAD_IN]


def bases_of(history: History, target: Target) -> Bases:
    """The bases of a target's series in its vintages. There is only one where they make no difference to it."""
    if not history.real_time or not target.depends_on_base:
        return Bases.single()
    days = np.array([vintage_day(name).toordinal() for name in history.vintages])
    return Bases.of(history.versions(target.series), days)


def _misses_by_base(
    forecasts: Array, origins: Array, horizon: int, bases: Bases, panel: Panel, target: Target
) -> Array:
    """By forecast and the base that it may be on, its distance from the outcome in the newest `panel`."""
    raw = panel.values_of(target.series)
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
    is_level = target.aggregate == "level" or not target.differences
    if is_level:  # a change misses by so much that it does not show its base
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
