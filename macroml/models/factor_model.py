"""Autoregressions with factors. They differ only in the feature set that they ask for."""

from typing import ClassVar, Literal

from macroml.features.blocks.factors import F
from macroml.features.blocks.sparse_factors import SparseF
from macroml.features.selection import SIGNIFICANT, Selection
from macroml.features.sets import FeatureSet
from macroml.models.fitting.base import Training
from macroml.models.fitting.least_squares import Family, NestedOLS
from macroml.settings import Count, Lags, Positive


class FM(NestedOLS):
    """Own lags and lags of principal components, with the numbers of each picked by BIC."""

    block: ClassVar[type[F]] = F

    lags: Lags | None = None  # the most own lags; unset, the feature set's
    factors: Count = F().factors
    factor_lags: Lags = 3
    count: Literal["bic", "fixed", "bai_ng"] = "bic"  # how the number of factors is set
    common_lags: bool = False  # one lag count for the target and the factors

    def regressors(self, features: FeatureSet) -> FeatureSet:
        lags = self.lags or features.lags
        block = self.block(
            lags=lags if self.common_lags else self.factor_lags,
            factors=self.factors,
            count="bai_ng" if self.count == "bai_ng" else "fixed",
        )
        return features.replace(lags=lags, blocks={self.block.__name__: block} | features.seasonal)

    def families(self, train: Training) -> list[Family]:
        own = list(train.own)
        position = {(c.source, c.lag): at for at, c in enumerate(train.columns) if isinstance(c.source, int)}
        factors, lags = (1 + int(max(key[axis] for key in position)) for axis in (0, 1))
        families: list[Family] = []
        for count in range(1 if self.count == "bic" else factors, factors + 1):
            by_lag = [[position[factor, lag] for factor in range(count)] for lag in range(lags)]
            if self.common_lags:
                order = [at for lag in range(lags) for at in (own[lag], *by_lag[lag])]
                families.append((order, range(count + 1, len(order) + 1, count + 1)))
                continue
            for depth in range(1, lags + 1):
                fixed = [at for lag in by_lag[:depth] for at in lag]
                families.append((fixed + own, range(len(fixed) + 1, len(fixed) + len(own) + 1)))
        return families


class TargetedFM(FM):
    """FM on the series that are significant when added one at a time to the own lags (Bai and Ng 2008)."""

    threshold: Positive = SIGNIFICANT

    def regressors(self, features: FeatureSet) -> FeatureSet:
        if features.select:
            raise ValueError("TargetedFM does its own preselection. Use FM on a feature set that has `select`.")
        return super().regressors(features).replace(select=Selection(method="tstat", threshold=self.threshold))


class SAF(FM):
    """FM on sparse approximate factors."""

    block = SparseF
