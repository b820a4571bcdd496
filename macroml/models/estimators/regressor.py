"""The adapter that makes a model of anything with scikit-learn's `fit` and `predict`."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.models.base.training import Training
from macroml.models.base.tuning import Point, Searched, Space


class Regressor(Searched):
    """A model that fits one estimator for each response, at the point of its space with the least held-out error."""

    standardise: bool = True  # give the estimator standardised columns and a standardised response

    @abstractmethod
    def space(self) -> Space:
        """The settings to search, which may be none."""

    @abstractmethod
    def estimator(self, point: Point, seed: int) -> Any:
        """A new, unfitted estimator with these settings."""

    def inputs(self, train: Training, point: Point) -> Array | slice:
        """The positions of the columns that the estimator sees."""
        return slice(None)

    @property
    def tunes(self) -> bool:
        return bool(self.space())

    def tune(self, train: Training) -> list[Point]:
        if not self.tunes:
            return [{} for _ in train.responses]
        points = []
        for response in range(len(train.responses)):
            loss = partial(self._held_out_error, train, response)
            points.append(self.best_point(self.space(), loss, train.library_seed))
        return points

    def forecast(self, train: Training, query: Array, tuned: list[Point]) -> Array:
        by_response = []
        for response, point in enumerate(tuned):
            by_response.append(self._fit_and_predict(train, response, train.observed[response], query, point))
        forecasts = np.column_stack(by_response)
        return train.rescale(forecasts) if self.standardise else forecasts

    def _response_values(self, train: Training, response: int) -> Array:
        """One response by row, on the scale on which the estimator sees it."""
        return train.unit_y[response] if self.standardise else train.y[:, response]

    def _fit_and_predict(self, train: Training, response: int, rows: Array, query: Array, point: Point) -> Array:
        """The forecasts of `query` by an estimator fitted on `rows`, on the scale on which it sees the response."""
        if self.standardise:
            x = train.z
            query = train.standardise(query)
        else:
            x = train.x
            query = query.copy()  # the estimator may write to it
        y = self._response_values(train, response)
        inputs = self.inputs(train, point)

        estimator = self.estimator(point, train.library_seed)
        estimator.fit(x[rows][:, inputs], y[rows])
        forecasts = estimator.predict(query[:, inputs])
        return np.asarray(forecasts, dtype=float).reshape(len(query))

    def _held_out_error(self, train: Training, response: int, point: Point) -> float:
        """The mean squared error over the scoring rows of all splits. It is infinite if a forecast is missing."""
        y = self._response_values(train, response)
        errors = []
        for learning, scoring in self.partitions(train, response).splits():
            forecasts = self._fit_and_predict(train, response, learning, train.x[scoring], point)
            errors.append(y[scoring] - forecasts)
        mean_squared_error = np.mean(np.concatenate(errors) ** 2)
        return float(np.nan_to_num(mean_squared_error, nan=np.inf))
