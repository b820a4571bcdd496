"""The scores of several runs of one race, such as one for each country, summed up by entrant."""

import numpy as np
import pandas as pd

from macroml.evaluation.accuracy import MEASURES, TIE, loss_of, winners
from macroml.store.run import ENTRANT, RACE

RUN = "run"  # the column that says which run a row of scores is of
SUMMARY_COLUMNS = ["runs", "geometric_mean", "runs_won", "runs_in_mcs", "runs_with_mcs", "runs_best"]


def ratio_measure(measure: str) -> str:
    """The measure whose ratios are summed up. R² is no ratio, so the RMSE stands in for it."""
    return "rmse" if measure == "r2" else measure


def _geometric_mean(ratios: pd.Series) -> float:
    """It treats a halving and a doubling alike, so the order of two entrants does not depend on the benchmark."""
    with np.errstate(divide="ignore"):  # a perfect forecast has the ratio 0, and so has the mean
        return float(np.exp(np.log(ratios).mean()))


def summary(scores: pd.DataFrame, measure: str, mcs_level: float) -> pd.DataFrame:
    """A row for each entrant in each race, from the runs' score tables under one another.

    `runs` counts those in which it has a ratio to the benchmark, and the mean and `runs_won` are over these.
    """
    measure = ratio_measure(measure)
    best_rows = [row for _, own in scores.groupby(RUN) for row in winners(own, loss_of(measure)).index]
    ratios = scores[MEASURES[measure]]
    marked = scores.assign(
        ratio=ratios,
        won=ratios < 1 - TIE,
        in_mcs=scores["mcs_p"] >= mcs_level,
        best=scores.index.isin(best_rows),
    )
    summed = marked.groupby([*RACE, *ENTRANT], sort=False).agg(
        runs=("ratio", "count"),
        geometric_mean=("ratio", _geometric_mean),
        runs_won=("won", "sum"),
        runs_in_mcs=("in_mcs", "sum"),
        runs_with_mcs=("mcs_p", "count"),
        runs_best=("best", "sum"),
    )
    return summed.reset_index()
