"""Predictors that start late: when they are used, how their past is filled in, and when a regression does without it.

A late series is used once it has some years of history. Before it began, it is its fit on the factors of the other
series. That past lacks what is the series' own. This does no harm where the own part says nothing about the response,
and the regression then keeps all its rows. Where it says much, the early rows would credit its effect to other
regressors, so the regression learns only from the rows that really have the series.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from macroml.arrays import Array, lagged
from macroml.features.clean_data import CleanData
from macroml.features.components import Projection, principal_axes
from macroml.features.target import Response

_LEAST_YEARS = 5  # of history, before a late series is used
_LEAST_HISTORY = 24  # and in periods

_MOST_FACTORS = 8
_ROWS_PER_FACTOR = 12  # at least, so that a short history is not overfitted

_TELLING_SHARE = 0.2  # of what the own lags leave unexplained
_FALSE_ALARMS = 0.01  # the chance that series of pure noise cost a regression its early rows
_LEAST_ROWS_LEFT = 40  # to learn from, and
_ROWS_LEFT_PER_SERIES = 2  # this many more for each predictor


def least_history(per_year: int) -> int:
    """The periods of history that a late series needs."""
    return max(_LEAST_YEARS * per_year, _LEAST_HISTORY)


@dataclass(frozen=True)
class Backcast:
    """The regression of each late series on a constant and the principal components of the other series."""

    projection: Projection | None  # None if there are no other series
    coefficients: Array  # by regressor and late series

    @staticmethod
    def _regressors(projection: Projection | None, others: Array) -> Array:
        constant = np.ones((len(others), 1))
        if projection is None:
            return constant
        return np.hstack([constant, projection.factors(others)])

    @classmethod
    def fit(cls, late: Array, others: Array) -> "Backcast":
        """Each series is fitted on the rows that have it. `others` has no gaps."""
        projection = None
        if others.size:
            projection = Projection.fit(others, lambda z: principal_axes(z, _MOST_FACTORS).axes)
        regressors = cls._regressors(projection, others)
        coefficients = np.zeros((regressors.shape[1], late.shape[1]))
        for column, values in enumerate(late.T):
            rows = np.isfinite(values)
            count = 1 + rows.sum() // _ROWS_PER_FACTOR
            coefficients[:count, column] = np.linalg.lstsq(regressors[rows, :count], values[rows])[0]
        return cls(projection, coefficients)

    def expected(self, others: Array) -> Array:
        """What the other series say of the late ones, by row and late series."""
        return self._regressors(self.projection, others) @ self.coefficients


def _unexplained(values: Array, regressors: Array, rows: Array) -> Array:
    """The residuals of each column of `values` in these rows, and NaN in the others."""
    residuals = np.full(values.shape, np.nan)
    slopes = np.linalg.lstsq(regressors[rows], values[rows])[0]
    residuals[rows] = values[rows] - regressors[rows] @ slopes
    return residuals


def _best_share(y: Array, x: Array) -> float:
    """The largest share of y's squares that one column of x explains."""
    squares = (y @ y) * (x**2).sum(axis=0)
    shares = np.divide((y @ x) ** 2, squares, out=np.zeros(len(squares)), where=squares > 0)
    return float(shares.max())


class _Lateness(NamedTuple):
    first_row: int  # the first in which the series has all its lags
    own_parts: Array  # by row and lag, net of the target's lags; NaN before `first_row`


class _LateStarts:
    """Says for each response from which row a regression should learn."""

    def __init__(self, own_parts: Array, own_lags: Array, included: Array, series_count: int) -> None:
        """`own_parts` has each late series less its backcast, and NaN where it is missing."""
        lags = own_lags.shape[1]
        self._regressors = np.column_stack([np.ones(len(own_lags)), own_lags])
        self._is_trainable = included & np.isfinite(own_lags).all(axis=1)
        self._fewest_rows = _LEAST_ROWS_LEFT + _ROWS_LEFT_PER_SERIES * series_count
        tests = own_parts.shape[1] * lags
        self._critical_t = ndtri(1 - _FALSE_ALARMS / 2 / tests)

        self._series = []
        for values in own_parts.T:
            first_row = int(np.isfinite(values).argmax()) + lags - 1
            rows = self._is_trainable & (np.arange(len(values)) >= first_row)
            if rows.sum() >= self._fewest_rows:
                by_lag = np.nan_to_num(lagged(values, lags))
                self._series.append(_Lateness(first_row, _unexplained(by_lag, self._regressors, rows)))

    def _is_telling(self, series: _Lateness, errors: Array, horizon: int) -> bool:
        """Whether a lag of the series explains much of the errors, and more than chance would in overlapping rows."""
        rows = np.isfinite(errors + series.own_parts[:, 0])
        if rows.sum() < self._fewest_rows:
            return False
        share = _best_share(errors[rows] - errors[rows].mean(), series.own_parts[rows])
        independent_rows = rows.sum() / horizon
        is_significant = independent_rows * share > self._critical_t**2 * (1 - share)
        return share >= _TELLING_SHARE and bool(is_significant)

    def first_row(self, y: Array, horizon: int) -> int:
        """The first row that has every late series which tells much about this response. It is 0 if none does."""
        if not self._series:
            return 0
        errors = _unexplained(y, self._regressors, self._is_trainable & np.isfinite(y))
        telling = [series for series in self._series if self._is_telling(series, errors, horizon)]
        return max((series.first_row for series in telling), default=0)


def by_first_row(data: CleanData, lags: int, responses: list[Response]) -> dict[int, list[Response]]:
    """The responses, by the row of `data` from which their regressions should learn."""
    if data.own_parts is None or np.isnan(data.own_parts).all():
        return {0: responses}
    is_late = np.isfinite(data.own_parts).any(axis=0)
    starts = _LateStarts(data.own_parts[:, is_late], lagged(data.own, lags), data.included, data.x.shape[1])
    outcomes = data.window.responses(responses)[-data.row_count :]
    grouped = defaultdict(list)
    for response, y in zip(responses, outcomes.T, strict=True):
        grouped[starts.first_row(y, horizon=len(response))].append(response)
    return grouped
