import itertools
import math
from functools import cache
from typing import Any

import numpy as np
from pydantic import model_validator

from macroml.arrays import Array
from macroml.features.selection import partial_t
from macroml.models.fitting.base import Model, Training
from macroml.settings import Count

_MOST_SUBSETS = 200_000


@cache
def _subsets(pool: int, size: int) -> Array:
    return np.array(list(itertools.combinations(range(pool), size)), dtype=int)


class CSR(Model):
    """Complete subset regressions (Elliott, Gargano and Timmermann 2013) on the columns with the largest |t|.

    The own lags are in every regression, so they are partialled out once and the small systems solved as a batch.
    """

    pool: Count = 20
    size: Count = 4

    @model_validator(mode="after")
    def _feasible(self) -> "CSR":
        if self.size > min(self.pool, 100) or math.comb(self.pool, self.size) > _MOST_SUBSETS:
            raise ValueError(f"`size` may not exceed `pool`, nor give over {_MOST_SUBSETS:,} subsets. Lower it.")
        return self

    def _one(self, z: Array, y: Array, query: Array, own: Array) -> Array:
        others = np.setdiff1d(np.arange(z.shape[1]), own)
        best = others[np.argsort(-partial_t(z[:, others], z[:, own], y), kind="stable")[: self.pool]]
        z, query = z - z.mean(axis=0), query - z.mean(axis=0)
        both = np.column_stack([z[:, best], y])
        on_own = np.linalg.lstsq(z[:, own], both)[0]
        left = both - z[:, own] @ on_own
        gram = left.T @ left + 1e-10 * len(z) * np.eye(len(best) + 1)
        subsets = _subsets(len(best), min(self.size, len(best)))
        slopes = np.linalg.solve(gram[subsets[:, :, None], subsets[:, None, :]], gram[subsets, -1:])
        mean_slopes = np.bincount(subsets.ravel(), slopes.ravel(), len(best)) / len(subsets)
        return query[:, own] @ on_own[:, -1] + (query[:, best] - query[:, own] @ on_own[:, :-1]) @ mean_slopes

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        rows, pairs = train.standardise(query), zip(train.unit_y, train.observed, strict=True)
        return train.rescale(np.column_stack([self._one(train.z[seen], y[seen], rows, train.own) for y, seen in pairs]))
