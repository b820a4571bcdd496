"""On which of a series' bases each forecast from elsewhere was made.

That is the base of its day, unless its figures contradict this. A vintage that is named by its month may have been out
before the forecast, a round may have closed its data early, and a whole file may have been put on one base afterwards.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.bases import FEWEST_PERIODS, Bases

_CLEARLY_BETTER = 1 / 3  # the miss on another base, as a share of the miss on that of the day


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
