"""Complete subset regressions."""

import itertools
import math
from functools import cache
from typing import Any

import numpy as np
from pydantic import model_validator

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.features.selection import partial_t
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.settings import Count

# All the regressions are in memory at once, which limits their number and their size.
_MOST_SUBSETS = 200_000
_LARGEST_SIZE = 100

_JITTER = 1e-10  # for each row, added to the diagonal of Z′Z, since columns may repeat


@cache
def _subsets(pool: int, size: int) -> Array:
    """Every choice of `size` positions out of `pool`, one to a row."""
    return np.array(list(itertools.combinations(range(pool), size)), dtype=int)


def _mean_slopes(z_and_y: Array, size: int) -> Array:
    """Each column's mean slope over the regressions of the last column on every `size` of the others.

    A regression that lacks a column counts as a slope of zero. The columns must be centred.
    """
    rows, width = z_and_y.shape
    pool = width - 1
    gram = z_and_y.T @ z_and_y + _JITTER * rows * np.eye(width)
    subsets = _subsets(pool, min(size, pool))
    zz = gram[subsets[:, :, None], subsets[:, None, :]]  # Z′Z, by subset
    zy = gram[subsets, -1:]  # Z′y, by subset
    slopes = np.linalg.solve(zz, zy)
    return np.bincount(subsets.ravel(), weights=slopes.ravel(), minlength=pool) / len(subsets)


class CSR(Model):
    """The mean forecast of the OLS regressions on a constant, the own lags and every subset of `size` pool columns.

    The pool has the columns with the largest |t| when each alone is added to the own lags.
    Elliott, Gargano and Timmermann (2013), "Complete subset regressions".
    """

    pool: Count = 20  # the number of columns from which the subsets come
    size: Count = 4  # the number of columns in a subset

    @model_validator(mode="after")
    def _check_feasible(self) -> "CSR":
        too_large = self.size > min(self.pool, _LARGEST_SIZE)
        if too_large or math.comb(self.pool, self.size) > _MOST_SUBSETS:
            raise InputError(
                f"`size` may not exceed `pool`, nor give over {_MOST_SUBSETS:,} subsets", "Lower it.", key="models.size"
            )
        return self

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        rows = train.standardise(query)
        by_response = []
        for y, observed in zip(train.unit_y, train.observed, strict=True):
            by_response.append(self._forecast_response(train.z[observed], y[observed], rows, train.own))
        return train.rescale(np.column_stack(by_response))

    def _pool_columns(self, z: Array, y: Array, own: Array) -> Array:
        """The positions of the columns in the pool, from the largest |t| down."""
        others = np.setdiff1d(np.arange(z.shape[1]), own)
        t = partial_t(z, z[:, own], y)[others]
        largest_first = np.argsort(-t, kind="stable")
        return others[largest_first[: self.pool]]

    def _forecast_response(self, z: Array, y: Array, query: Array, own: Array) -> Array:
        """The forecasts of one standardised response, by query row.

        The own lags are in every regression, so they are partialled out once (the Frisch-Waugh-Lovell theorem).
        """
        pool = self._pool_columns(z, y, own)
        used = np.append(own, pool)
        means = z[:, used].mean(axis=0)
        own_lags, pool_columns = np.hsplit(z[:, used] - means, [len(own)])
        query_own_lags, query_pool = np.hsplit(query[:, used] - means, [len(own)])

        pool_and_y = np.column_stack([pool_columns, y])
        on_own_lags = np.linalg.lstsq(own_lags, pool_and_y)[0]
        pool_on_own_lags = on_own_lags[:, :-1]
        y_on_own_lags = on_own_lags[:, -1]
        slopes = _mean_slopes(pool_and_y - own_lags @ on_own_lags, self.size)

        rest_of_pool = query_pool - query_own_lags @ pool_on_own_lags
        return query_own_lags @ y_on_own_lags + rest_of_pool @ slopes
