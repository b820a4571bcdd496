"""The long-run variance of a mean, and the tests of a mean that rest on it."""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from macroml.arrays import Array
from macroml.spec.scoring import Scoring


class Test(NamedTuple):
    statistic: float
    p: float


NO_TEST = Test(np.nan, np.nan)


def bartlett(scores: Array, lags: int) -> Array:
    """With weights 1 − j/(lags + 1) and autocovariances over n. A matrix if `scores` has columns."""
    centred = scores - scores.mean(axis=0)
    total = centred.T @ centred
    for lag in range(1, min(lags, len(scores) - 1) + 1):
        cross = centred[lag:].T @ centred[:-lag]
        total = total + (1 - lag / (lags + 1)) * (cross + cross.T)
    return total / len(scores)


def cosine_terms(dates: int, horizon: int) -> int:
    return max(min(int(0.4 * dates ** (2 / 3) + 1e-9), dates // horizon), 1)


def cosine(scores: Array, terms: int) -> Array:
    """The equally weighted cosine estimator of Lazarus, Lewis, Stock and Watson (2018)."""
    waves = fft.dct(scores, norm="ortho", axis=0)[1 : terms + 1]
    return waves.T @ waves / terms


def usual_lags(dates: int, horizon: int) -> int:
    """Newey and West's rule of thumb, but at least the overlap of the forecasts."""
    return max(horizon - 1, int(4 * (dates / 100) ** (2 / 9)))


def long_run(scores: Array, horizon: int, scoring: Scoring, lags: int) -> tuple[Array, float]:
    """The variance and its degrees of freedom. Bartlett's has these `lags`, and is taken as known."""
    if not scoring.cosine:
        return bartlett(scores, lags), np.inf
    terms = cosine_terms(len(scores), horizon)
    return cosine(scores, terms), terms


def root(variance: Array, d: Array) -> float:
    """NaN if `d` does not vary."""
    return float(np.sqrt(variance)) if variance > 1e-20 * np.mean(d**2) else np.nan


def t_statistic(d: Array, horizon: int, scoring: Scoring, lags: int) -> tuple[float, float]:
    """For a mean of zero, with its degrees of freedom. There is none with no more dates than the horizon."""
    if len(d) <= max(horizon, 2):
        return np.nan, np.inf
    variance, freedom = long_run(d, horizon, scoring, lags)
    return float(np.sqrt(len(d)) * d.mean() / root(variance, d)), freedom


def lower_tail(t: float, freedom: float) -> float:
    return float(special.ndtr(t) if np.isinf(freedom) else special.stdtr(freedom, t))


def wald(scores: Array, mean: Array, horizon: int, scoring: Scoring, lags: int) -> Test:
    """For a `mean` of zero whose variance is that of the scores' mean. With cosines it is Hotelling's."""
    count, scale = scores.shape[1], np.maximum(np.abs(scores).max(axis=0, initial=0), 1e-300)
    if len(scores) <= horizon + count:
        return NO_TEST
    variance, freedom = long_run(scores / scale, horizon, scoring, lags)
    if freedom < count or np.linalg.eigvalsh(variance)[0] < 1e-12:
        return NO_TEST
    statistic = float(len(scores) * (mean / scale) @ np.linalg.solve(variance, mean / scale))
    if np.isinf(freedom):
        return Test(statistic, float(special.chdtrc(count, statistic)))
    left = freedom - count + 1
    return Test(statistic, float(special.fdtrc(count, left, statistic * left / (freedom * count))))
