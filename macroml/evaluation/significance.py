"""Tests of equal accuracy between two forecasts."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from macroml.arrays import Array
from macroml.evaluation.races import duels
from macroml.spec.filters import Label


class Test(NamedTuple):
    statistic: float
    p: float


NO_TEST = Test(np.nan, np.nan)


def long_run_variance(scores: Array, lags: int) -> Array:
    """With Bartlett weights 1 − j/(lags + 1) and autocovariances over n. A matrix if `scores` has columns."""
    centred = scores - scores.mean(axis=0)
    total = centred.T @ centred
    for lag in range(1, min(lags, len(scores) - 1) + 1):
        cross = centred[lag:].T @ centred[:-lag]
        total = total + (1 - lag / (lags + 1)) * (cross + cross.T)
    return total / len(scores)


def usual_lags(dates: int, horizon: int) -> int:
    """Newey and West's rule of thumb, but at least the overlap of the forecasts."""
    return max(horizon - 1, int(4 * (dates / 100) ** (2 / 9)))


def deviation(d: Array, lags: int) -> float:
    """The long-run standard deviation, or NaN if `d` does not vary."""
    variance = float(long_run_variance(d, lags))
    return np.sqrt(variance) if variance > 1e-20 * np.mean(d**2) else np.nan


def _t(d: Array, horizon: int, lags: int) -> float:
    return float(np.sqrt(len(d)) * d.mean() / deviation(d, lags)) if len(d) > max(horizon, 2) else np.nan


def diebold_mariano(d: Array, horizon: int, lags: int | None = None, one_sided: bool = False) -> Test:
    """Diebold and Mariano (1995) with Harvey, Leybourne and Newbold's (1997) factor and Student's t.

    There is no statistic if `d` is constant, or has no more dates than the horizon.
    """
    n, t = len(d), _t(d, horizon, horizon - 1 if lags is None else lags)
    if np.isnan(t):
        return NO_TEST
    statistic = t * np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    p = special.stdtr(n - 1, statistic) if one_sided else 2 * special.stdtr(n - 1, -abs(statistic))
    return Test(float(statistic), float(p))


def clark_west(forecasts: pd.DataFrame, benchmark: Label) -> pd.DataFrame:
    """Clark and West (2007), for contenders that nest the benchmark. One-sided; positive favours the contender."""
    rows = []
    for duel in duels(forecasts, benchmark):
        adjusted = (duel.errors - duel.benchmark_errors) ** 2 - duel.differential
        t = _t(adjusted, duel.horizon, duel.horizon - 1) if duel.differential.any() else np.nan
        rows.append(duel.row | {"n": len(adjusted), "cw_stat": t, "cw_p": special.ndtr(-t)})
    return pd.DataFrame(rows)


def _wald(scores: Array, horizon: int) -> Test:
    if len(scores) <= horizon + scores.shape[1]:
        return NO_TEST
    scaled = scores / np.maximum(np.abs(scores).max(axis=0), 1e-300)
    variance, mean = long_run_variance(scaled, horizon - 1), scaled.mean(axis=0)
    if np.linalg.eigvalsh(variance)[0] < 1e-12:
        return NO_TEST
    statistic = float(len(scores) * mean @ np.linalg.solve(variance, mean))
    return Test(statistic, float(special.chdtrc(scores.shape[1], statistic)))


def giacomini_white(forecasts: pd.DataFrame, benchmark: Label) -> pd.DataFrame:
    """Giacomini and White (2006): unconditional, and conditional on the differential known at the origin."""
    rows = []
    for duel in duels(forecasts, benchmark):
        d = duel.differential
        known = pd.Series(d, duel.dates).reindex(duel.dates - duel.horizon).to_numpy()
        plain, conditional = (
            _wald(d[:, None], duel.horizon),
            _wald(np.column_stack([d, d * known])[np.isfinite(known)], duel.horizon),
        )
        tests = dict(zip(("gw_stat", "gw_p", "conditional_stat", "conditional_p"), plain + conditional, strict=True))
        rows.append(duel.row | {"n": len(d), "mean_differential": d.mean()} | tests)
    return pd.DataFrame(rows)
