"""The long-run variance of a mean, and the tests of a mean that rest on it.

Forecast errors are correlated over time, above all beyond one step, where consecutive forecasts cover some of the same
periods. The variance of a mean of n such values is their long-run variance over n.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from macroml.arrays import Array
from macroml.spec.scoring import Scoring

_COSINES_FACTOR = 0.4  # Lazarus, Lewis, Stock and Watson's rule takes 0.4 n^⅔ cosines
_ROUNDING = 1e-9  # keeps a whole number that rounding left just short from being rounded down
FEWEST_TO_JUDGE = 8  # dates; with fewer, one or two of them decide any comparison
_LEAST_VARIANCE = 1e-20  # as a share of the mean square, below which values do not vary
_LEAST_SCALE = 1e-300  # divides a column of zeros
_LEAST_EIGENVALUE = 1e-12  # of the variance of scaled scores, below which it is singular
_FEWEST_DATES = 3  # for a t statistic


class Test(NamedTuple):
    statistic: float
    p: float


NO_TEST = Test(np.nan, np.nan)


class LongRun(NamedTuple):
    variance: Array
    freedom: float  # its degrees of freedom, which are infinite if it is taken as known


class TStatistic(NamedTuple):
    """A statistic that is Student's t under the null, or normal if its degrees of freedom are infinite."""

    value: float
    freedom: float

    def _probability_below(self, value: float) -> float:
        if np.isinf(self.freedom):
            return float(special.ndtr(value))
        return float(special.stdtr(self.freedom, value))

    @property
    def lower_tail(self) -> float:
        """The p-value against a negative mean."""
        return self._probability_below(self.value)

    @property
    def upper_tail(self) -> float:
        """The p-value against a positive mean."""
        return self._probability_below(-self.value)

    @property
    def both_tails(self) -> float:
        """The p-value against a mean of either sign."""
        return 2 * self._probability_below(-abs(self.value))


def _bartlett_variance(scores: Array, lags: int) -> Array:
    """Newey and West's long-run variance, with weights 1 − j/(lags + 1) and autocovariances over n.

    It is a matrix if `scores` has columns.
    """
    centred = scores - scores.mean(axis=0)
    total = centred.T @ centred
    for lag in range(1, min(lags, len(scores) - 1) + 1):
        cross_products = centred[lag:].T @ centred[:-lag]
        weight = 1 - lag / (lags + 1)
        total = total + weight * (cross_products + cross_products.T)
    return total / len(scores)


def _cosine_terms(dates: int, horizon: int) -> int:
    """How many cosines to use: 0.4 n^⅔, but at least one, and no more than the forecasts that do not overlap."""
    by_rule = int(_COSINES_FACTOR * dates ** (2 / 3) + _ROUNDING)
    not_overlapping = dates // horizon
    return max(min(by_rule, not_overlapping), 1)


def _cosine_variance(scores: Array, terms: int) -> Array:
    """The equally weighted cosine estimator of Lazarus, Lewis, Stock and Watson (2018).

    It is the mean square of the projections of the scores on the `terms` slowest cosine waves.
    """
    projections = fft.dct(scores, norm="ortho", axis=0)[1 : terms + 1]  # the first is on a constant
    return projections.T @ projections / terms


def cosine_share(dates: int, horizon: int) -> float:
    """The share of the long-run variance of overlapping errors that the cosines find, on average.

    Such errors are sums of `horizon` shocks, and vary less along each wave than along a constant.
    """
    half_frequencies = np.pi * np.arange(1, _cosine_terms(dates, horizon) + 1) / (2 * dates)
    gains = np.sin(horizon * half_frequencies) / (horizon * np.sin(half_frequencies))
    return float(np.mean(gains**2))


def _moving_sums(weights: Array, horizon: int) -> Array:
    """Weights on overlapping errors, in the last axis, as weights on the shocks that those errors sum."""
    totals = np.pad(weights, [(0, 0), (horizon, horizon - 1)]).cumsum(axis=1)
    return totals[:, horizon:] - totals[:, :-horizon]


def regression_long_run(regressors: Array, residuals: Array, horizon: int) -> LongRun:
    """The cosine variance of a regression's scores, corrected for a small sample.

    The regressors are orthogonal, with a mean square of 1. Fitting them takes slow movement out of the residuals, and
    a persistent one lets a few dates decide. So each is given the share of its variance that the cosines would find
    in overlapping errors, and Satterthwaite's degrees of freedom, of which the mean is taken.
    """
    dates, count = regressors.shape
    terms = _cosine_terms(dates, horizon)
    cosines = fft.idct(np.eye(terms + 1, dates)[1:], norm="ortho")
    shares = []
    freedoms = []
    for regressor in regressors.T:
        on_residuals = cosines * regressor
        on_errors = on_residuals - on_residuals @ regressors @ regressors.T / dates
        on_shocks = _moving_sums(on_errors, horizon)
        covariance = on_shocks @ on_shocks.T  # of the projections
        true_variance = np.sum(_moving_sums(regressor[None], horizon) ** 2) / dates
        shares.append(np.trace(covariance) / terms / true_variance)
        freedoms.append(np.trace(covariance) ** 2 / np.sum(covariance**2))
    scores = regressors * residuals[:, None] / np.sqrt(shares)
    fewest = min(count, terms)
    return LongRun(_cosine_variance(scores, terms), max(float(np.mean(freedoms)), fewest))


def usual_lags(dates: int, horizon: int) -> int:
    """Newey and West's rule of thumb, 4(n/100)^(2/9), but at least the overlap of the forecasts."""
    by_rule = int(4 * (dates / 100) ** (2 / 9))
    return max(horizon - 1, by_rule)


def long_run(scores: Array, horizon: int, scoring: Scoring, lags: int) -> LongRun:
    """The long-run variance that `scoring` asks for. Bartlett's has these `lags`, and is taken as known."""
    if not scoring.cosine:
        return LongRun(_bartlett_variance(scores, lags), np.inf)
    terms = _cosine_terms(len(scores), horizon)
    return LongRun(_cosine_variance(scores, terms), terms)


def deviation(variance: Array, values: Array) -> float:
    """The square root of the variance of these values, or NaN if they vary only by rounding."""
    if variance > _LEAST_VARIANCE * np.mean(values**2):
        return float(np.sqrt(variance))
    return np.nan


def t_statistic(values: Array, horizon: int, scoring: Scoring, lags: int) -> TStatistic:
    """The t statistic for a mean of zero. It is NaN with no more dates than the horizon, or if nothing varies."""
    dates = len(values)
    if dates <= horizon or dates < _FEWEST_DATES:
        return TStatistic(np.nan, np.inf)
    variance, freedom = long_run(values, horizon, scoring, lags)
    return TStatistic(float(np.sqrt(dates) * values.mean() / deviation(variance, values)), freedom)


def wald(scores: Array, mean: Array, horizon: int, scoring: Scoring, lags: int) -> Test:
    """The joint test that the vector `mean` is zero, where its variance is that of the mean of the rows of `scores`.

    With Bartlett's variance the statistic is chi-squared. With cosines it is Hotelling's T², whose p-value is from F.
    """
    dates, restrictions = scores.shape
    if dates <= horizon + restrictions:
        return NO_TEST
    scale = np.maximum(np.abs(scores).max(axis=0), _LEAST_SCALE)
    return joint_test(mean / scale, dates, long_run(scores / scale, horizon, scoring, lags))


def joint_test(mean: Array, dates: int, estimate: LongRun) -> Test:
    """The test that a vector of means is zero, given the long-run variance of values of a size near 1."""
    variance, freedom = estimate
    restrictions = len(mean)
    if freedom < restrictions or np.linalg.eigvalsh(variance)[0] < _LEAST_EIGENVALUE:
        return NO_TEST
    statistic = float(dates * mean @ np.linalg.solve(variance, mean))
    if np.isinf(freedom):
        return Test(statistic, float(special.chdtrc(restrictions, statistic)))
    denominator_freedom = freedom - restrictions + 1
    f_statistic = statistic * denominator_freedom / (freedom * restrictions)
    return Test(statistic, float(special.fdtrc(restrictions, denominator_freedom, f_statistic)))
