"""The autoregression."""

from macroml.features.sets import FeatureSet
from macroml.models.fitting.least_squares import Family, NestedOLS, own_lag_family
from macroml.models.fitting.training import Training
from macroml.settings import Lags, Whole


class AR(NestedOLS):
    """A direct autoregression: OLS of the response on a constant and g(t), .., g(t − p + 1).

    The order p has the least BIC (Schwarz 1978), with all orders fitted on the same rows.
    """

    lags: Lags | None = None  # the greatest order; unset, the spec's `lags`
    min_lags: Whole = 1  # the least order; zero allows the constant alone

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """Own lags, and the seasonal dummies if the set has them."""
        return FeatureSet(lags=self.lags or features.lags, blocks=features.seasonal)

    def families(self, train: Training) -> list[Family]:
        return [own_lag_family(train, fewest=self.min_lags)]
