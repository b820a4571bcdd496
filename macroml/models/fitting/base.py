"""What a model is, and what it is given."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from macroml.arrays import Array, moments
from macroml.features.blocks.base import OWN, Column
from macroml.features.sets import FeatureSet
from macroml.features.target import Response
from macroml.settings import Settings


@dataclass(frozen=True, eq=False)
class Training:
    """One design matrix and the many responses that it serves."""

    x: Array
    y: Array  # a column per response, NaN where it is not observed
    columns: list[Column]
    responses: list[Response]
    next_g: Array  # the one-step response, for an iterated first stage
    periods: Array  # of the rows
    seed: int

    @cached_property
    def observed(self) -> Array:
        """By response and row."""
        return np.isfinite(self.y.T)

    @cached_property
    def own(self) -> Array:
        """The positions of the target's own lags, most recent first."""
        return np.flatnonzero([column.block == OWN for column in self.columns])

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        return moments(self.x)

    def standardise(self, rows: Array) -> Array:
        """Rows on the scale where each training column has mean zero and variance one."""
        out = rows - self._moments[0]
        out /= self._moments[1]
        return out

    @cached_property
    def z(self) -> Array:
        return self.standardise(self.x)

    @cached_property
    def by_column(self) -> Array:
        """`z` with each column contiguous."""
        return np.ascontiguousarray(self.z.T)

    @cached_property
    def inner_products(self) -> Array:
        """Of the rows of `z`."""
        return self.z @ self.z.T

    @cached_property
    def _response_moments(self) -> Array:
        return np.array([moments(y[seen]) for y, seen in zip(self.y.T, self.observed, strict=True)]).T

    @cached_property
    def unit_y(self) -> Array:
        """The responses standardised, by response and row, with zero where they are not observed."""
        mean, deviation = self._response_moments
        return np.ascontiguousarray(np.nan_to_num((self.y - mean) / deviation).T)

    def rescale(self, forecasts: Array) -> Array:
        """Forecasts of `unit_y`, by query row and response, in the responses' own units."""
        mean, deviation = self._response_moments
        return mean + deviation * forecasts

    def only(self, responses: list[int]) -> "Training":
        return replace(self, y=self.y[:, responses], responses=[self.responses[at] for at in responses])


class Model(Settings):
    """A model is its settings. It keeps no state: what tuning chose is handed back to it at each refit."""

    version: ClassVar[int] = 1  # raise it whenever a change moves the forecasts, so that stored ones are not reused
    own_regressors: ClassVar[bool] = False  # whether it ignores the spec's list of feature sets
    foreign: ClassVar[bool] = False  # whether it runs a user's code, which could kill its process

    first_stage: Literal["direct", "iterated"] | None = None  # fit an AR, then this model to its residuals
    fallback: bool = False  # use the AR's forecast for a query row outside the training rows' range

    @property
    def tunes(self) -> bool:
        return type(self).tune is not Model.tune

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """The feature set that the model reads when it is given `features`."""
        return features

    def tune(self, train: Training) -> list[Any]:
        """For each response, whatever `forecast` needs until the next retuning."""
        return [None] * len(train.responses)

    @abstractmethod
    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        """Forecasts by query row and response."""

    def savings(self, train: Training, tuned: list[Any]) -> Array:
        """The squared error that each column saves, by response and column. Tree models have it."""
        raise NotImplementedError

    def sample(self) -> tuple["Model", float]:
        """A cheaper model whose forecast, timed and multiplied by the factor, predicts this one's time."""
        return self, 1.0
