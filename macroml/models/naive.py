"""The two forecasts that need no regression: the random walk and the historical mean."""

from typing import Any, Self

import numpy as np
from pydantic import StrictBool, model_validator

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.features.sets import FeatureSet
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.settings import Lags


class _Naive(Model):
    """A model that reads only the target."""

    own_regressors = True

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """One own lag, or all of the set's where an AR serves as a first stage or a fallback."""
        needs_ar = self.first_stage or self.fallback
        return FeatureSet(lags=features.lags if needs_ar else 1)


class RW(_Naive):
    """The random walk: ĝ(t + s) = g(t) at every step s.

    With `seasonal`, it is the last known g of the same period of the year.
    """

    seasonal: StrictBool | Lags = False  # repeat the last year; a number gives another cycle's length

    @model_validator(mode="after")
    def _check_no_first_stage(self) -> "RW":
        if self.first_stage:
            raise InputError(
                "RW fits nothing, so it cannot fit an AR's residuals", "Remove `first_stage`.", key="models.first_stage"
            )
        return self

    @property
    def has_season(self) -> bool:
        return bool(self.seasonal)

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """Own lags that cover at least one cycle."""
        usual_lags = super().regressors(features).own_lags
        return FeatureSet(lags=max(usual_lags, int(self.seasonal)))

    def for_data(self, per_year: int, columns: int, lags: int) -> Self:
        """The model with `seasonal: true` replaced by the number of periods in a year."""
        if self.seasonal is True:
            return self.replace(seasonal=per_year)
        return self

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        if not self.seasonal:
            last_g = query[:, 0]
            return np.outer(last_g, [sum(weights) for weights in train.responses])
        by_response = []
        for weights in train.responses:
            steps = np.arange(1, len(weights) + 1)
            lag_of_same_season = -steps % self.seasonal  # for months, lag 11 at step 1 and lag 0 at step 12
            by_response.append(query[:, lag_of_same_season] @ weights)
        return np.column_stack(by_response)


class Mean(_Naive):
    """The historical mean: the forecast is the mean of the response over the training rows."""

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        means = np.nanmean(train.y, axis=0)
        return np.tile(means, (len(query), 1))
