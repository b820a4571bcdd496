"""Autoregressions by OLS: alone (AR), with lags of a few series (ADL), or with factors (FM, TargetedFM and SAF)."""

from typing import ClassVar, Literal, Self

import numpy as np

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.features.blocks.factors import F
from macroml.features.blocks.series import X
from macroml.features.blocks.sparse_factors import SparseF
from macroml.features.selection import SIGNIFICANT, Selection
from macroml.features.sets import FeatureSet
from macroml.models.base.training import Training
from macroml.models.ols.least_squares import Family, NestedOLS, own_lag_family
from macroml.settings import Count, Lags, Positive, Whole

_MOST_SERIES = 80  # every series is in every candidate, and a window has only some hundreds of rows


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
