"""The autoregressive distributed lag model."""

from typing import Self

from macroml.errors import InputError
from macroml.features.blocks.series import X
from macroml.features.sets import FeatureSet
from macroml.models.fitting.least_squares import Family, NestedOLS, own_lag_family
from macroml.models.fitting.training import Training
from macroml.settings import Lags

_MOST_SERIES = 80  # every series is in every candidate, and a window has only some hundreds of rows


class ADL(NestedOLS):
    """OLS of the response on a constant, g(t), .., g(t − p + 1), and x(t), .., x(t − q + 1) for each series x.

    BIC (Schwarz 1978) picks p, and one q for all the series of its set.
    """

    target_as_predictor = False

    lags: Lags | None = None  # the greatest p; unset, the feature set's lags
    series_lags: Lags | None = None  # the greatest q; unset, the lags of the set's X block, or else the set's

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """Own lags, lags of the set's series, and the seasonal dummies if the set has them."""
        given_block = features.blocks.get("X", X())
        block = X(lags=self.series_lags or given_block.lags or features.lags)
        return features.replace(lags=self.lags or features.lags, blocks={"X": block} | features.seasonal)

    def for_data(self, per_year: int, columns: int, lags: int) -> Self:
        if columns > _MOST_SERIES:
            raise InputError(
                f"ADL takes {_MOST_SERIES} series, not {columns}",
                "Give it `features`: a set with a few `series`.",
                key="models.features",
            )
        return self

    def families(self, train: Training) -> list[Family]:
        """One family for each q, in which p varies."""
        lag_of_column = {at: column.lag for at, column in enumerate(train.columns) if column.block == "X"}
        autoregressions = own_lag_family(train)
        families = []
        for oldest_lag in range(max(lag_of_column.values()) + 1):
            series_columns = [at for at, lag in lag_of_column.items() if lag <= oldest_lag]
            families.append(autoregressions.after(series_columns))
        return families
