"""The adapter that makes a model of anything with scikit-learn's `fit` and `predict`."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.models.fitting.base import Training
from macroml.models.fitting.search import Searched, Space

Point = dict[str, Any]


class Regressor(Searched):
    """One estimator per response, by default on standardised columns and response."""

    standardise: bool = True

    @abstractmethod
    def space(self) -> Space: ...

    @abstractmethod
    def estimator(self, point: Point, seed: int) -> Any: ...

    def inputs(self, train: Training, point: Point) -> Array | slice:
        """The columns that the estimator sees."""
        return slice(None)

    def _predict(self, train: Training, response: int, rows: Array, query: Array, point: Point) -> Array:
        x, y = (train.z, train.unit_y) if self.standardise else (train.x, train.y.T)
        inputs, estimator = self.inputs(train, point), self.estimator(point, train.seed % 2**32)
        estimator.fit(x[rows][:, inputs], y[response, rows])
        query = train.standardise(query) if self.standardise else query.copy()
        return np.asarray(estimator.predict(query[:, inputs]), dtype=float).reshape(len(query))

    def _error(self, train: Training, response: int, point: Point) -> float:
        y = (train.unit_y if self.standardise else train.y.T)[response]
        errors = [
            y[scoring] - self._predict(train, response, learning, train.x[scoring], point)
            for learning, scoring in zip(*self.partitions(train, response), strict=True)
        ]
        return float(np.nan_to_num(np.mean(np.concatenate(errors) ** 2), nan=np.inf))

    @property
    def tunes(self) -> bool:
        return bool(self.space())

    def tune(self, train: Training) -> list[Point]:
        losses = [partial(self._error, train, response) for response in range(len(train.responses))]
        return [self.best(self.space(), loss, train.seed) if self.tunes else {} for loss in losses]

    def forecast(self, train: Training, query: Array, tuned: list[Point]) -> Array:
        each = [self._predict(train, at, train.observed[at], query, point) for at, point in enumerate(tuned)]
        return train.rescale(np.column_stack(each)) if self.standardise else np.column_stack(each)
