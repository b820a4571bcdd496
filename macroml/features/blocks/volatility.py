import numpy as np

from macroml.arrays import Array
from macroml.features.blocks.base import FactorBlock, Fitted
from macroml.features.frame import Frame


class Vol(FactorBlock):
    """Lags of the squared series and of their principal components."""

    def panel(self, frame: Frame) -> Array:
        return frame.x**2

    def fit(self, frame: Frame, lags: int) -> Fitted:
        squares, factors = self.lags_of(frame.names, self.panel, lags), super().fit(frame, lags)
        columns = squares.columns + factors.columns
        return Fitted(columns, lambda rows: np.hstack([squares.build(rows), factors.build(rows)]), factors.factors)
