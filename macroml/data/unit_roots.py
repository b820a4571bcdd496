"""Unit-root tests with a constant, on all columns at once, and the codes that they propose."""

from functools import cache

import numpy as np

from macroml.arrays import Array, lagged, moments

_BATCH = 128
_FEWEST_ROWS = 12
_LARGEST_RATE = 20  # a series whose median is below this may be a rate in percent, which can reach zero
_STEADY_TREND = 0.8  # the rank correlation with time beyond which a series has a trend


def _factor(columns: Array) -> Array:
    """Cholesky factors of the centred cross-products of (rows, series, variables).

    The last row of a factor holds the response's coordinates in the regressors, orthogonalised in their order.
    """
    centred = np.ascontiguousarray((columns - columns.mean(axis=0)).transpose(1, 2, 0))
    gram = centred @ centred.transpose(0, 2, 1)
    diagonal = np.arange(gram.shape[1])
    gram[:, diagonal, diagonal] = gram[:, diagonal, diagonal] * (1 + 1e-12) + 1e-20
    return np.linalg.cholesky(gram)


def _dickey_fuller_columns(values: Array, lags: int) -> Array:
    """The lagged level, `lags` lagged differences and the difference, on the rows where all exist."""
    changes = lagged(np.diff(values, axis=0), lags + 1)[lags:]
    return np.concatenate([values[lags:-1, :, None], changes[:, :, 1:], changes[:, :, :1]], axis=2)


def _adf_batch(values: Array) -> Array:
    most = min(int(np.ceil(12 * (len(values) / 100) ** 0.25)), len(values) // 2 - 2)
    squares = _factor(_dickey_fuller_columns(values, most))[:, -1] ** 2
    sse = np.cumsum(squares[:, ::-1], axis=1)[:, ::-1][:, 1:]
    rows = len(values) - 1 - most
    chosen = np.argmin(rows * np.log(sse) + np.arange(most + 1) * np.log(rows), axis=1)
    statistic = np.empty(values.shape[1])
    for lags in np.unique(chosen):
        level_last = [*range(1, lags + 1), 0, lags + 1]
        columns = _dickey_fuller_columns(values[:, chosen == lags], lags)[:, :, level_last]
        response = _factor(columns)[:, -1]
        statistic[chosen == lags] = response[:, -2] / response[:, -1] * np.sqrt(len(columns) - lags - 2)
    return statistic


def adf(values: Array) -> Array:
    """Augmented Dickey-Fuller t statistics, with up to 12(T/100)^¼ lags chosen by BIC."""
    mean, deviation = moments(values)
    scaled = (values - mean) / deviation
    return np.concatenate([_adf_batch(scaled[:, at : at + _BATCH]) for at in range(0, scaled.shape[1], _BATCH)])


def phillips_perron(values: Array) -> Array:
    """Phillips and Perron's (1988) Z-tau statistics, with 4(T/100)^¼ Bartlett lags. NaN for a constant column."""
    lags, rows = int(4 * (len(values) / 100) ** 0.25), len(values) - 1
    before, after = values[:-1] - values[:-1].mean(axis=0), values[1:] - values[1:].mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = (before**2).sum(axis=0)
        slope = (before * after).sum(axis=0) / spread
        errors = after - slope * before
        short_run = (errors**2).mean(axis=0)
        long_run = short_run.copy()
        for lag in range(1, lags + 1):
            long_run += 2 * (1 - lag / (lags + 1)) * (errors[lag:] * errors[:-lag]).sum(axis=0) / rows
        t = (slope - 1) / np.sqrt(short_run * rows / (rows - 2) / spread)
        return np.sqrt(short_run / long_run) * t - (long_run - short_run) * rows / (2 * np.sqrt(long_run * spread))


@cache
def critical_value(level: float) -> float:
    """The statistic whose p-value (MacKinnon 1994) is `level`."""
    from scipy.optimize import brentq
    from statsmodels.tsa.adfvalues import mackinnonp

    return float(brentq(lambda statistic: mackinnonp(statistic) - level, -19, 3))


def _trends(values: Array, logs: bool) -> bool:
    """Whether a series rises steadily, or in logs falls steadily.

    An index whose growth slows looks to ADF as if it were settling at a mean, and the test rejects.
    """
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    correlation = np.corrcoef(ranks, np.arange(len(values)))[0, 1]
    return bool((abs(correlation) if logs else correlation) > _STEADY_TREND)


def propose_code(series: Array) -> int:
    """Logs for a positive series that is too large to be a rate, then differences until ADF rejects at 5%.

    A series with a steady trend is differenced at least once, and one too short to test just once.
    """
    seen = series[np.isfinite(series)]
    logs = len(seen) > 0 and seen.min() > 0 and np.median(seen) > _LARGEST_RATE
    code = 4 if logs else 1
    if len(seen) < _FEWEST_ROWS:
        return code + 1
    seen = np.log(seen) if logs else seen
    for differences in (0, 1):
        tested = np.diff(seen, differences)[:, None]
        if np.ptp(tested) <= 1e-9 * np.abs(tested).max():
            return code + differences
        if differences == 0 and _trends(seen, logs):
            continue
        if adf(tested)[0] < critical_value(0.05):
            return code + differences
    return code + 2
