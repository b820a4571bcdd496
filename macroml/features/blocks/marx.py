import numpy as np

from macroml.arrays import Array, lagged
from macroml.features.blocks.base import OWN, Block, Column, Fitted
from macroml.features.frame import Frame


class MARX(Block):
    """For every series and the target, the means of the last 1, 2, .. values (Goulet Coulombe et al. 2021)."""

    def fit(self, frame: Frame, lags: int) -> Fitted:
        def build(rows: Frame) -> Array:
            sums = np.cumsum(lagged(np.column_stack([rows.x, rows.own]), lags), axis=2)
            return (sums / np.arange(1, lags + 1)).reshape(len(sums), -1)

        return Fitted([Column("MARX", name, lag) for name in [*frame.names, OWN] for lag in range(lags)], build)
