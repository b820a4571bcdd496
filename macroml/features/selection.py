"""The second stage of a feature set: keeping the series that bear on one response."""

import warnings
from typing import Literal

import numpy as np
from pydantic import model_validator

from macroml.arrays import Array, moments
from macroml.errors import InputError
from macroml.settings import Count, Positive, Settings

SIGNIFICANT = 1.96  # the |t| of a two-sided test at 5%

_COLLINEAR_SHARE = 1e-10  # a singular value, or what is left of a column, below this share of the whole is rounding
# The residual sum of squares is at least this share of the total, plus this amount, so that t is always finite.
_LEAST_RESIDUAL_SHARE = 1e-12
_LEAST_RESIDUAL = 1e-300


def _orthonormal_basis(controls: Array) -> Array:
    """Orthonormal columns that span the centred controls."""
    basis, singular_values, _ = np.linalg.svd(controls - controls.mean(axis=0), full_matrices=False)
    independent = singular_values > _COLLINEAR_SHARE * singular_values.max(initial=0)
    return basis[:, independent]


def partial_t(x: Array, controls: Array, y: Array) -> Array:
    """|t| of each column when it alone is added to the OLS of `y` on a constant and the controls.

    The controls are first regressed out of `y` and of every column, which leaves one simple regression for each. A
    column that the controls explain in full gets 0.
    """
    basis = _orthonormal_basis(controls)
    x = x - x.mean(axis=0)
    y = y - y.mean()
    y_residuals = y - basis @ (basis.T @ y)

    # The columns' residuals are never formed, since their sums of squares follow from the columns' own.
    own_squares = np.einsum("ij,ij->j", x, x)
    x_squares = own_squares - ((basis.T @ x) ** 2).sum(axis=0)
    adds_something = x_squares > _COLLINEAR_SHARE * own_squares
    explained = (y_residuals @ x) ** 2 / np.where(adds_something, x_squares, np.inf)
    total = y_residuals @ y_residuals
    unexplained = np.maximum(total - explained, _LEAST_RESIDUAL_SHARE * total + _LEAST_RESIDUAL)
    freedom = max(len(y) - basis.shape[1] - 2, 1)
    return np.sqrt(freedom * explained / unexplained)


def _standardised(values: Array) -> Array:
    mean, deviation = moments(values)
    return (values - mean) / deviation


def _lasso_path(z: Array, y: Array, steps: int) -> Array:
    """The lasso's coefficients by column and step, at the start and after up to `steps` falls in its penalty."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it says so when it passes over a repeated column
        _, _, coefficients = lars_path(z, y, method="lasso", max_iter=steps)
    return coefficients


def _lasso_support(x: Array, y: Array, count: int) -> Array:
    """Lower the lasso's penalty until `count` columns have non-zero coefficients, and return their positions.

    If there are never so many, the positions are those where there are first the most.
    """
    z = _standardised(x)
    y = _standardised(y)
    steps = 2 * count  # a column may leave as well as enter, so it can take more than `count` steps
    while True:
        path = _lasso_path(z, y, steps)
        sizes = np.count_nonzero(path, axis=0)
        path_has_ended = path.shape[1] <= steps
        if sizes.max() >= count or path_has_ended:
            chosen_step = np.argmax(np.minimum(sizes, count))
            return np.flatnonzero(path[:, chosen_step])
        steps *= 2


class Selection(Settings):
    """Targeted predictors: series chosen by the lasso, or by each one's t statistic beside the target's own lags.

    Bai and Ng (2008), "Forecasting economic time series using targeted predictors". Only a series' value at the
    origin is tried, and not its lags.
    """

    method: Literal["lasso", "tstat"]
    keep: Count | None = None
    threshold: Positive = SIGNIFICANT  # for tstat without `keep`

    @model_validator(mode="after")
    def _has_count(self) -> "Selection":
        if self.method == "lasso" and self.keep is None:
            raise InputError("the lasso needs `keep`, the number of columns to keep.")
        return self

    def choose(self, x: Array, own_lags: Array, y: Array) -> Array:
        """The positions of the columns kept, in order. There is always at least one."""
        if self.keep and self.keep >= x.shape[1]:
            return np.arange(x.shape[1])
        if self.method == "lasso" and self.keep:
            support = _lasso_support(x, y, self.keep)
            if len(support):  # otherwise the t statistics decide
                return support
        t = partial_t(x, own_lags, y)
        significant_count = int((t > self.threshold).sum())
        count = self.keep or max(significant_count, 1)
        largest_first = np.argsort(-t, kind="stable")
        return np.sort(largest_first[:count])
