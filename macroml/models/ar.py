from macroml.features.sets import FeatureSet
from macroml.models.fitting.base import Training
from macroml.models.fitting.least_squares import Family, NestedOLS
from macroml.settings import Lags, Whole


class AR(NestedOLS):
    """An autoregression whose order BIC picks, with all orders on the same rows."""

    lags: Lags | None = None  # the most; unset, the spec's
    min_lags: Whole = 1

    def regressors(self, features: FeatureSet) -> FeatureSet:
        return FeatureSet(lags=self.lags or features.lags, blocks=features.seasonal)

    def families(self, train: Training) -> list[Family]:
        own = list(train.own)
        return [(own, range(min(self.min_lags, len(own)), len(own) + 1))]
