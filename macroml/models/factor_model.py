"""Autoregressions with factors. They differ only in the feature set that they ask for."""

from typing import ClassVar, Literal

import numpy as np

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.features.blocks.factors import F
from macroml.features.blocks.sparse_factors import SparseF
from macroml.features.selection import SIGNIFICANT, Selection
from macroml.features.sets import FeatureSet
from macroml.models.fitting.least_squares import Family, NestedOLS, own_lag_family
from macroml.models.fitting.training import Training
from macroml.settings import Count, Lags, Positive


def _factor_columns(train: Training) -> Array:
    """The positions of the factors among the training set's columns, by lag and factor."""
    position_of = {}
    for at, column in enumerate(train.columns):
        if isinstance(column.source, int):  # a factor's source is its number
            position_of[column.lag, column.source] = at
    lags = 1 + max(lag for lag, _ in position_of)
    factors = 1 + max(factor for _, factor in position_of)

    positions = np.empty((lags, factors), dtype=int)
    for lag, factor in np.ndindex(lags, factors):
        positions[lag, factor] = position_of[lag, factor]
    return positions


def _common_lag_family(train: Training, factor_columns: Array) -> Family:
    """The candidates with p = q, for every p. Each adds one more lag of g and of every factor."""
    order: list[int] = []
    sizes = []
    for lag, factors_at_lag in enumerate(factor_columns):
        order += [train.own[lag], *factors_at_lag]
        sizes.append(len(order))
    return Family(order, sizes)


def _separate_lag_families(train: Training, factor_columns: Array) -> list[Family]:
    """One family for each q, in which p varies."""
    autoregressions = own_lag_family(train)
    families = []
    for lags in range(1, len(factor_columns) + 1):
        families.append(autoregressions.after(factor_columns[:lags].ravel().tolist()))
    return families


class FM(NestedOLS):
    """OLS of the response on a constant, g(t), .., g(t − p + 1), and F(t), .., F(t − q + 1).

    F holds the first k principal components of the standardised panel. BIC picks p, q and by default k.
    Stock and Watson (2002), "Macroeconomic forecasting using diffusion indexes".
    """

    block: ClassVar[type[F]] = F  # the block that makes the factors

    lags: Lags | None = None  # the greatest p; unset, the feature set's lags
    factors: Count = F().factors  # the greatest k
    factor_lags: Lags = 3  # the greatest q
    count: Literal["bic", "fixed", "bai_ng"] = "bic"  # k by BIC, as given, or by Bai and Ng's (2002) IC_p2
    common_lags: bool = False  # require q = p

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """Own lags, lags of the factors of the set's series, and the seasonal dummies if the set has them."""
        lags = self.lags or features.lags
        block = self.block(
            lags=lags if self.common_lags else self.factor_lags,
            factors=self.factors,
            count="bai_ng" if self.count == "bai_ng" else "fixed",
        )
        return features.replace(lags=lags, blocks={self.block.__name__: block} | features.seasonal)

    def families(self, train: Training) -> list[Family]:
        factor_columns = _factor_columns(train)
        most_factors = factor_columns.shape[1]
        fewest_factors = 1 if self.count == "bic" else most_factors
        families = []
        for factors in range(fewest_factors, most_factors + 1):
            first_factors = factor_columns[:, :factors]
            if self.common_lags:
                families.append(_common_lag_family(train, first_factors))
            else:
                families += _separate_lag_families(train, first_factors)
        return families


class TargetedFM(FM):
    """FM on the factors of the series that are significant when added one at a time to the own lags.

    Bai and Ng (2008), "Forecasting economic time series using targeted predictors".
    """

    threshold: Positive = SIGNIFICANT  # the |t| that a series must exceed

    def regressors(self, features: FeatureSet) -> FeatureSet:
        if features.select:
            raise InputError(
                "TargetedFM does its own preselection",
                "Use FM on a feature set that has `select`.",
                key="models.features",
            )
        selection = Selection(method="tstat", threshold=self.threshold)
        return super().regressors(features).replace(select=selection)


class SAF(FM):
    """FM on sparse approximate factors, whose loadings are estimated under an L1 penalty.

    As in Daniele, Kronenberg and Reinicke (2024), "Targeted transformations for macroeconomic forecasting".
    """

    block = SparseF
