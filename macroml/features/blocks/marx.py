"""The block MARX: the moving average rotation of X."""

import numpy as np

from macroml.arrays import Array, lagged
from macroml.features.blocks.base import OWN, Block, FittedBlock
from macroml.features.clean_data import CleanData


class MARX(Block):
    """For every series and the target, the means of the last 1, 2, .. `lags` values.

    They span the same space as the lags, but a model that shrinks them favours coefficients that change smoothly from
    lag to lag. Goulet Coulombe, Leroux, Stevanovic and Surprenant (2021), "Macroeconomic data transformations matter".
    """

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        def build(rows: CleanData) -> Array:
            past = lagged(rows.with_own(), lags)  # by row, series and lag
            means = np.cumsum(past, axis=2) / np.arange(1, lags + 1)
            return means.reshape(len(means), -1)

        return FittedBlock(self.columns_by_lag([*data.names, OWN], lags), build)
