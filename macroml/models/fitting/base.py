"""What a model is, and what it is given."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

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


class Method(Settings):
    """A way to forecast is its settings. It keeps no state: what tuning chose is handed back to it at each refit."""

    version: ClassVar[int] = 1  # raise it whenever a change moves the forecasts, so that stored ones are not reused
    own_regressors: ClassVar[bool] = False  # whether it ignores the spec's list of feature sets
    foreign: ClassVar[bool] = False  # whether it runs a user's code, which could kill its process
    has_quantiles: ClassVar[bool] = False  # whether it has quantiles of its own

    @property
    def tunes(self) -> bool:
        return False

    @property
    def why_not_reusable(self) -> str | None:
        """Why stored forecasts may be stale although the model's key is the same. None if they cannot be."""
        return None

    def listed_as(self, name: str) -> "Method":
        """The model as the spec lists it under this name."""
        return self

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """The feature set that the model reads when it is given `features`."""
        return features

    def for_data(self, per_year: int, columns: int, lags: int) -> Self:
        """The model for data of this frequency, with this many predictors and lags. It may refuse them."""
        return self

    def sample(self) -> tuple[Any, float]:
        """A cheaper model whose fit, timed and multiplied by the factor, predicts this one's time."""
        return self, 1.0


class Model(Method):
    """A regression: it sees one design matrix and many responses."""

    target_as_predictor: ClassVar[bool] = True  # whether the target's series is also among those of its set

    first_stage: Literal["direct", "iterated"] | None = None  # fit an AR, then this model to its residuals
    fallback: bool = False  # use the AR's forecast for a query row outside the training rows' range

    @property
    def tunes(self) -> bool:
        return type(self).tune is not Model.tune

    def tune(self, train: Training) -> list[Any]:
        """For each response, whatever `forecast` needs until the next retuning."""
        return [None] * len(train.responses)

    @abstractmethod
    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        """Forecasts by query row and response."""

    def distribution(self, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array | None]:
        """The forecasts, and for a model that `has_quantiles` its quantiles by query row, response and level."""
        return self.forecast(train, query, tuned), None

    def contributions(self, train: Training, query: Array, tuned: list[Any]) -> Array | None:
        """By response and column, for one query row. Unless a model says otherwise, it has them where it is linear."""
        return linear_contributions(lambda rows: self.forecast(train, rows, tuned), train, query)

    def savings(self, train: Training, tuned: list[Any]) -> Array:
        """The squared error that each column saves, by response and column. Tree models have it."""
        raise NotImplementedError


def linear_contributions(forecast: Callable[[Array], Array], train: Training, query: Array) -> Array | None:
    """β(x − x̄), with β read off the forecasts of rows that differ in one column. None if these are not linear."""
    centre, step = moments(train.x)
    checks = np.vstack([query, train.x[:: len(train.x) // 8 + 1]])
    at_checks, (at_centre,), moved = np.split(
        forecast(np.vstack([checks, centre, centre + np.diag(step)])), [len(checks), len(checks) + 1]
    )
    slopes = (moved - at_centre) / step[:, None]
    if not np.allclose(
        at_centre + (checks - centre) @ slopes, at_checks, rtol=0, atol=1e-6 * np.nanstd(train.y) + 1e-12
    ):
        return None
    return slopes.T * (query - train.observed @ train.x / train.observed.sum(axis=1, keepdims=True))
