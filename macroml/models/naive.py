"""The two forecasts that need no regression."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import StrictBool, model_validator

from macroml.arrays import Array
from macroml.features.sets import FeatureSet
from macroml.models.fitting.base import Model, Training
from macroml.settings import Added, Lags


class _Naive(Model):
    own_regressors = True

    def regressors(self, features: FeatureSet) -> FeatureSet:
        return FeatureSet(lags=features.lags if self.first_stage or self.fallback else 1)


class RW(_Naive):
    """The random walk: every future g is the last g, or with `seasonal` the last of the same period of the year."""

    seasonal: Annotated[StrictBool | Lags, Added] = False  # a number gives the periods in a cycle

    def regressors(self, features: FeatureSet) -> FeatureSet:
        return FeatureSet(lags=max(super().regressors(features).own_lags, int(self.seasonal)))

    def for_data(self, per_year: int, columns: int, lags: int) -> Self:
        return self.replace(seasonal=per_year) if self.seasonal is True else self

    @model_validator(mode="after")
    def _one_stage(self) -> "RW":
        if self.first_stage:
            raise ValueError("RW fits nothing, so it cannot fit an AR's residuals. Remove `first_stage`.")
        return self

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        if self.seasonal:
            return np.column_stack(
                [query[:, -np.arange(1, len(each) + 1) % self.seasonal] @ each for each in train.responses]
            )
        return np.outer(query[:, 0], [sum(response) for response in train.responses])


class Mean(_Naive):
    """The historical mean of the response."""

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        return np.tile(np.nanmean(train.y, axis=0), (len(query), 1))
