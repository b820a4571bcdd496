"""The two forecasts that need no regression."""

from typing import Any

import numpy as np
from pydantic import model_validator

from macroml.arrays import Array
from macroml.features.sets import FeatureSet
from macroml.models.fitting.base import Model, Training


class _Naive(Model):
    own_regressors = True

    def regressors(self, features: FeatureSet) -> FeatureSet:
        return FeatureSet(lags=features.lags if self.first_stage or self.fallback else 1)


class RW(_Naive):
    """The random walk: every future g is the last g."""

    @model_validator(mode="after")
    def _one_stage(self) -> "RW":
        if self.first_stage:
            raise ValueError("RW fits nothing, so it cannot fit an AR's residuals. Remove `first_stage`.")
        return self

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        return np.outer(query[:, 0], [sum(response) for response in train.responses])


class Mean(_Naive):
    """The historical mean of the response."""

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        return np.tile(np.nanmean(train.y, axis=0), (len(query), 1))
