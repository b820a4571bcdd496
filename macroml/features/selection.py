"""The second stage of a feature set: keeping the series that bear on one response."""

import warnings
from typing import Literal

import numpy as np
from pydantic import model_validator

from macroml.arrays import Array, moments
from macroml.settings import Count, Positive, Settings

SIGNIFICANT = 1.96


def partial_t(x: Array, controls: Array, y: Array) -> Array:
    """|t| of each column when it alone is added to the OLS of `y` on a constant and the controls."""
    basis, singular, _ = np.linalg.svd(controls - controls.mean(axis=0), full_matrices=False)
    basis = basis[:, singular > 1e-10 * singular.max(initial=0)]
    x, y = x - x.mean(axis=0), y - y.mean()
    spread = (x**2).sum(axis=0)
    x, y = x - basis @ (basis.T @ x), y - basis @ (basis.T @ y)
    left = (x**2).sum(axis=0)
    explained = (y @ x) ** 2 / np.where(left > 1e-10 * spread, left, np.inf)
    freedom = max(len(y) - basis.shape[1] - 2, 1)
    return np.sqrt(freedom * explained / np.maximum(y @ y - explained, 1e-12 * (y @ y) + 1e-300))


def _lasso_support(x: Array, y: Array, count: int) -> Array:
    """The columns in the lasso where its path first holds `count` of them, or where it holds the most."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path

    (x_mean, x_deviation), (y_mean, y_deviation) = moments(x), moments(y)
    z, y = (x - x_mean) / x_deviation, (y - y_mean) / y_deviation
    steps = 2 * count
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # it says so when it passes over a repeated column
            path = lars_path(z, y, method="lasso", max_iter=steps)[2]
        sizes = np.count_nonzero(path, axis=0)
        if sizes.max() >= count or path.shape[1] <= steps:
            return np.flatnonzero(path[:, np.argmax(np.minimum(sizes, count))])
        steps *= 2


class Selection(Settings):
    """By the lasso on the columns at t, or by each column's t statistic beside the own lags (Bai and Ng 2008)."""

    method: Literal["lasso", "tstat"]
    keep: Count | None = None
    threshold: Positive = SIGNIFICANT  # for tstat without `keep`

    @model_validator(mode="after")
    def _has_count(self) -> "Selection":
        if self.method == "lasso" and self.keep is None:
            raise ValueError("the lasso needs `keep`, the number of columns to keep.")
        return self

    def choose(self, x: Array, own_lags: Array, y: Array) -> Array:
        """The positions of the columns kept, in order. There is always at least one."""
        if self.keep and self.keep >= x.shape[1]:
            return np.arange(x.shape[1])
        if self.method == "lasso" and self.keep and len(support := _lasso_support(x, y, self.keep)):
            return support
        t = partial_t(x, own_lags, y)
        count = self.keep or max(int((t > self.threshold).sum()), 1)
        return np.sort(np.argsort(-t, kind="stable")[:count])
