"""OLS with a constant, on the columns that BIC picks among nested candidates."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.kernels.nested_ols import best_by_bic
from macroml.models.fitting.base import Model, Training

Family = tuple[Sequence[int], Sequence[int]]
"""An order of columns, and how many of its first columns each candidate has."""


class NestedOLS(Model):
    own_regressors = True

    @abstractmethod
    def families(self, train: Training) -> list[Family]: ...

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        families = self.families(train)
        width = max(len(order) for order, _ in families)
        orders, allowed = np.full((len(families), width), -1), np.zeros((len(families), width + 1), dtype=bool)
        for at, (order, sizes) in enumerate(families):
            orders[at, : len(order)], allowed[at, list(sizes)] = order, True
        rows, forecasts = train.standardise(query), []
        for y, seen in zip(train.unit_y, train.observed, strict=True):
            both = np.column_stack([train.z[seen], y[seen]])
            means = both.mean(axis=0)
            both -= means
            forecasts.append((rows - means[:-1]) @ best_by_bic(both.T @ both, len(both), orders, allowed))
        return train.rescale(np.column_stack(forecasts))
