"""The blocks MARX and MAF: moving averages of each series' lags, with equal or with estimated weights."""

import numpy as np

from macroml.arrays import Array, lagged
from macroml.features.blocks.base import OWN, Block, Column, FittedBlock
from macroml.features.clean_data import CleanData
from macroml.settings import Count

_SIGN_DECAY = 0.5  # in choosing a component's sign, each lag counts this much of the one after it in time


class MARX(Block):
    """For every series and the target, the means of the last 1, 2, .. `lags` values.

    They span the same space as the lags, but a model that shrinks them favours coefficients that change smoothly from
    lag to lag. Goulet Coulombe, Leroux, Stevanovic and Surprenant (2021), "Macroeconomic data transformations matter".
    """

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        def build(rows: CleanData) -> Array:
            past = lagged(rows.with_own(), lags)  # by row, series and lag
            means = np.empty(past.shape)
            total = np.zeros_like(past[:, :, 0])
            for lag in range(lags):  # np.cumsum is slow along so short an axis
                total += past[:, :, lag]
                means[:, :, lag] = total / (lag + 1)
            return means.reshape(len(means), -1)

        return FittedBlock(self.columns_by_lag([*data.names, OWN], lags), build)


class MAF(Block):
    """For every series and the target, the principal components of its own lags.

    Goulet Coulombe, Leroux, Stevanovic and Surprenant (2021), "Macroeconomic data transformations matter".
    """

    factors: Count = 2  # for each series

    def _axes(self, values: Array, included: Array, lags: int) -> Array:
        """Weights by series, lag and component, each signed so that recent lags count positively."""
        past = lagged(values, lags)  # by row, series and lag
        has_every_lag = np.isfinite(past[:, 0, -1])
        by_series = past[included & has_every_lag].transpose(1, 2, 0)  # by series, lag and row
        centred = np.ascontiguousarray(by_series - by_series.mean(axis=2, keepdims=True))
        _, vectors = np.linalg.eigh(centred @ centred.transpose(0, 2, 1))
        largest_first = vectors[:, :, ::-1]
        axes = largest_first[:, :, : self.factors]
        recency = _SIGN_DECAY ** np.arange(lags)
        signs = np.where(recency @ axes < 0, -1.0, 1.0)
        return axes * signs[:, None, :]

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        series_axes = data.remembered(("MAF", self.factors, lags), lambda: self._axes(data.x, data.included, lags))
        target_axes = self._axes(data.own[:, None], data.included, lags)
        axes = np.concatenate([series_axes, target_axes])

        def build(rows: CleanData) -> Array:
            past = lagged(rows.with_own(), lags)
            by_series = np.ascontiguousarray(past.transpose(1, 0, 2))  # by series, row and lag
            components = by_series @ axes
            return components.transpose(1, 0, 2).reshape(rows.row_count, -1)

        component_count = axes.shape[2]
        columns = []
        for name in [*data.names, OWN]:
            columns += [Column("MAF", name, lags - 1)] * component_count
        return FittedBlock(columns, build)
