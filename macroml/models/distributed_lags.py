from typing import Self

from macroml.features.blocks.series import X
from macroml.features.sets import FeatureSet
from macroml.models.fitting.base import Training
from macroml.models.fitting.least_squares import Family, NestedOLS
from macroml.settings import Lags

_MOST_SERIES = 80


class ADL(NestedOLS):
    """OLS on own lags and on the series of its set. BIC picks the number of own lags, and one for all the series."""

    target_as_predictor = False

    lags: Lags | None = None  # the most own lags; unset, the feature set's
    series_lags: Lags | None = None  # likewise

    def regressors(self, features: FeatureSet) -> FeatureSet:
        block = X(lags=self.series_lags or features.blocks.get("X", X()).lags or features.lags)
        return features.replace(lags=self.lags or features.lags, blocks={"X": block} | features.seasonal)

    def for_data(self, per_year: int, columns: int, lags: int) -> Self:
        if columns > _MOST_SERIES:
            raise ValueError(
                f"ADL takes {_MOST_SERIES} series, not {columns}. Give it `features`: a set with a few `series`."
            )
        return self

    def families(self, train: Training) -> list[Family]:
        own, lags = list(train.own), {at: column.lag for at, column in enumerate(train.columns) if column.block == "X"}
        depths = ([at for at, lag in lags.items() if lag <= depth] for depth in range(max(lags.values()) + 1))
        return [(fixed + own, range(len(fixed) + 1, len(fixed) + len(own) + 1)) for fixed in depths]
