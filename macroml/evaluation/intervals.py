"""Forecast intervals from a contender's own earlier errors, and the coverage that the rule has achieved."""

import bisect
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.races import ENTRANT, RACE

_FEWEST_ERRORS = 10


def half_width(sizes: Sequence[float], level: int) -> float:
    """The ⌈(n + 1) level⌉-th of the sorted absolute errors, which a further one like them exceeds rarely enough."""
    rank = math.ceil((len(sizes) + 1) * level / 100)
    return sizes[rank - 1] if len(sizes) >= max(rank, _FEWEST_ERRORS) else np.nan


def achieved_coverage(dates: Array, sizes: Array, horizon: int, level: int) -> float:
    """The share of actuals inside the interval built at their origin from the errors dated no later."""
    known: list[float] = []
    hits = []
    for size, count in zip(sizes, np.searchsorted(dates, dates - horizon, side="right"), strict=True):
        for new in sizes[len(known) : count]:
            bisect.insort(known, new)
        if not np.isnan(width := half_width(known, level)):
            hits.append(size <= width)
    return float(np.mean(hits)) if hits else np.nan


def with_intervals(live: pd.DataFrame, backtest: pd.DataFrame, levels: Sequence[int]) -> pd.DataFrame:
    """`live` with the number of errors used, and for each level in percent its bounds and achieved coverage."""
    scored = backtest.dropna(subset="actual").reset_index(drop=True)
    positions, rows = scored.groupby(RACE + ENTRANT, observed=True).indices, []
    for row in live.to_dict("records"):
        past = scored.iloc[positions.get(tuple(row[key] for key in RACE + ENTRANT), [])]
        past = past[past["date"] <= row["origin"]].sort_values("date")
        sizes = (past["actual"] - past["forecast"]).abs().to_numpy()
        added: dict[str, float] = {"errors": len(sizes)}
        for level in levels:
            width = half_width(sorted(sizes), level)
            added[f"lower_{level}"], added[f"upper_{level}"] = row["forecast"] - width, row["forecast"] + width
            added[f"coverage_{level}"] = achieved_coverage(past["date"].array.asi8, sizes, row["horizon"], level)
        rows.append(added)
    return live.join(pd.DataFrame(rows, index=live.index))
