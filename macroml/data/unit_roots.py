"""Unit-root tests with a constant, on all columns at once, and the transformation codes that they propose.

The null of each test is a unit root. It is rejected where the statistic is below `critical_value`.
"""

from functools import cache

import numpy as np

from macroml.arrays import Array, lagged, moments
from macroml.data.codes import DIFF, DIFF2, LEVEL, LOG, LOG_DIFF, LOG_DIFF2

_BATCH = 128  # series that are tested together, which bounds the memory

# A cross-product's diagonal is raised by this share and this amount, so that collinear columns can still be factored.
_DIAGONAL_SHARE = 1e-12
_DIAGONAL_FLOOR = 1e-20

_STATISTIC_RANGE = (-19, 3)  # over which MacKinnon's p-value goes from 0 to 1
_PROPOSAL_LEVEL = 0.05  # of the tests that propose a code
_FEWEST_ROWS = 12  # for a test to be worth making
LARGEST_RATE = 20  # a series whose median is below this may be a rate in percent, which can reach zero
_STEADY_TREND = 0.8  # the rank correlation with time beyond which a series has a trend
_STEADY_GROWTH = 0.97  # the correlation of its log with time beyond which a series grows at a steady rate
_MANIFOLD = 3  # a small series that steadily grows by this factor is an amount, and no rate
_FLAT_SHARE = 1e-9  # a range that is this share of the largest value, or less, is rounding error


def _response_coordinates(variables: Array) -> Array:
    """For each series, the OLS regression of its last variable on a constant and the others, in orthogonal form.

    `variables` is indexed by row, series and variable. The result is the last row of the Cholesky factor of each
    series' centred cross-products. Its entry j is the response's coordinate on regressor j, once that is made
    orthogonal to those before it, and its last entry is the root of the sum of squared residuals.
    """
    centred = variables - variables.mean(axis=0)
    by_series = np.ascontiguousarray(centred.transpose(1, 2, 0))
    gram = by_series @ by_series.transpose(0, 2, 1)
    diagonal = np.arange(gram.shape[1])
    gram[:, diagonal, diagonal] = gram[:, diagonal, diagonal] * (1 + _DIAGONAL_SHARE) + _DIAGONAL_FLOOR
    return np.linalg.cholesky(gram)[:, -1]


def _dickey_fuller_variables(values: Array, lags: int) -> Array:
    """The lagged level, `lags` lagged differences and the difference, on the rows where all exist."""
    changes = lagged(np.diff(values, axis=0), lags + 1)[lags:]
    lagged_level = values[lags:-1, :, None]
    lagged_changes = changes[:, :, 1:]
    response = changes[:, :, :1]
    return np.concatenate([lagged_level, lagged_changes, response], axis=2)


def _lags_by_bic(values: Array) -> Array:
    """For each series, the number of lagged differences with the least BIC. All are compared on the same rows."""
    usual_most = int(np.ceil(12 * (len(values) / 100) ** 0.25))
    most = min(usual_most, len(values) // 2 - 2)
    squares = _response_coordinates(_dickey_fuller_variables(values, most)) ** 2
    # What a regression leaves unexplained is the sum of the squared coordinates after those of its regressors.
    sums_to_end = np.cumsum(squares[:, ::-1], axis=1)[:, ::-1]
    squared_residuals = sums_to_end[:, 1:]  # by series and number of lags
    rows = len(values) - 1 - most
    bic = rows * np.log(squared_residuals) + np.arange(most + 1) * np.log(rows)
    return np.argmin(bic, axis=1)


def _dickey_fuller_t(values: Array, lags: int) -> Array:
    """For each series, the t statistic of the lagged level in the regression with this many lagged differences."""
    level_as_last_regressor = [*range(1, lags + 1), 0, lags + 1]
    variables = _dickey_fuller_variables(values, lags)[:, :, level_as_last_regressor]
    coordinates = _response_coordinates(variables)
    on_level = coordinates[:, -2]
    residual_norm = coordinates[:, -1]
    freedom = len(variables) - lags - 2
    return on_level / residual_norm * np.sqrt(freedom)


def _adf_batch(values: Array) -> Array:
    chosen_lags = _lags_by_bic(values)
    statistics = np.empty(values.shape[1])
    for lags in np.unique(chosen_lags):
        series = chosen_lags == lags
        statistics[series] = _dickey_fuller_t(values[:, series], lags)
    return statistics


def adf(values: Array) -> Array:
    """Each column's augmented Dickey-Fuller t statistic, with up to 12(T/100)^¼ lags chosen by BIC.

    It is the t statistic of y[t−1] in the regression of Δy[t] on a constant, y[t−1] and lags of Δy (Dickey and
    Fuller 1979; Said and Dickey 1984).
    """
    mean, deviation = moments(values)
    standardised = (values - mean) / deviation
    statistics = []
    for start in range(0, standardised.shape[1], _BATCH):
        statistics.append(_adf_batch(standardised[:, start : start + _BATCH]))
    return np.concatenate(statistics)


def _long_run_variance(errors: Array, lags: int) -> Array:
    """Each column's variance plus twice its first autocovariances under Bartlett's weights (Newey and West 1987)."""
    variance = (errors**2).mean(axis=0)
    for lag in range(1, lags + 1):
        weight = 1 - lag / (lags + 1)
        cross_products = (errors[lag:] * errors[:-lag]).sum(axis=0)
        variance += 2 * weight * cross_products / len(errors)
    return variance


def phillips_perron(values: Array) -> Array:
    """Each column's Z-tau statistic of Phillips and Perron (1988), or NaN for a constant column.

    It is the t statistic of a unit slope in the regression of y[t] on a constant and y[t−1], corrected for serial
    correlation in the errors by their long-run variance, with 4(T/100)^¼ Bartlett lags.
    """
    lags = int(4 * (len(values) / 100) ** 0.25)
    rows = len(values) - 1
    regressor = values[:-1] - values[:-1].mean(axis=0)
    response = values[1:] - values[1:].mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        regressor_squares = (regressor**2).sum(axis=0)
        slope = (regressor * response).sum(axis=0) / regressor_squares
        errors = response - slope * regressor
        short_run = (errors**2).mean(axis=0)
        long_run = _long_run_variance(errors, lags)
        standard_error = np.sqrt(short_run * rows / (rows - 2) / regressor_squares)
        t = (slope - 1) / standard_error
        correction = (long_run - short_run) * rows / (2 * np.sqrt(long_run * regressor_squares))
        return np.sqrt(short_run / long_run) * t - correction


@cache
def critical_value(level: float) -> float:
    """The statistic whose p-value (MacKinnon 1994) is `level`."""
    from scipy.optimize import brentq
    from statsmodels.tsa.adfvalues import mackinnonp

    return float(brentq(lambda statistic: mackinnonp(statistic) - level, *_STATISTIC_RANGE))


def has_steady_trend(values: Array, in_logs: bool) -> bool:
    """Whether a series rises steadily, or in logs falls steadily, by its rank correlation with time.

    An index whose growth slows looks to ADF as if it were settling at a mean, and the test rejects.
    """
    if _is_flat(values):
        return False
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")  # ties share a rank
    correlation = np.corrcoef(ranks, np.arange(len(values)))[0, 1]
    if in_logs:
        correlation = abs(correlation)
    return bool(correlation > _STEADY_TREND)


def grows_steadily(values: Array) -> bool:
    """Whether a positive series rises along a straight line in logs."""
    if len(values) < _FEWEST_ROWS or _is_flat(values):
        return False
    return bool(np.corrcoef(np.log(values), np.arange(len(values)))[0, 1] > _STEADY_GROWTH)


def _is_amount(values: Array) -> bool:
    """Whether a series is positive, and either too large to be a rate or growing as no rate does."""
    if not len(values) or values.min() <= 0:
        return False
    if np.median(values) > LARGEST_RATE:
        return True
    return bool(values[-1] > _MANIFOLD * values[0]) and grows_steadily(values)


def _is_flat(values: Array) -> bool:
    return bool(np.ptp(values) <= _FLAT_SHARE * np.abs(values).max())


def _rejects_unit_root(values: Array) -> bool:
    statistic = adf(values[:, None])[0]
    return bool(statistic < critical_value(_PROPOSAL_LEVEL))


def differences_needed(values: Array, in_logs: bool) -> int:
    """How often a series with no gaps must be differenced to look stationary: 0, 1 or 2 times."""
    if len(values) < _FEWEST_ROWS:
        return 1
    if _is_flat(values):
        return 0
    if not has_steady_trend(values, in_logs) and _rejects_unit_root(values):
        return 0
    changes = np.diff(values)
    if _is_flat(changes) or _rejects_unit_root(changes):
        return 1
    return 2


def propose_code(series: Array) -> int:
    """A transformation code for a series that came without one.

    It takes logs of an amount, then differences until ADF rejects at 5%. A series with a steady trend is differenced
    at least once, and one too short to test just once.
    """
    values = series[np.isfinite(series)]
    if _is_amount(values):
        differences = differences_needed(np.log(values), in_logs=True)
        return (LOG, LOG_DIFF, LOG_DIFF2)[differences]
    differences = differences_needed(values, in_logs=False)
    return (LEVEL, DIFF, DIFF2)[differences]
