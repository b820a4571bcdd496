import numpy as np

from macroml.arrays import Array, lagged
from macroml.features.blocks.base import OWN, Block, Column, Fitted
from macroml.features.frame import Frame
from macroml.settings import Count


class MAF(Block):
    """For every series and the target, the principal components of its own lags (Goulet Coulombe et al. 2021)."""

    factors: Count = 2

    def _axes(self, values: Array, included: Array, lags: int) -> Array:
        """Weights by series, lag and component, each signed so that recent lags count positively."""
        past = lagged(values, lags)
        past = past[included & np.isfinite(past[:, 0, -1])].transpose(1, 2, 0)
        centred = np.ascontiguousarray(past - past.mean(axis=2, keepdims=True))
        axes = np.linalg.eigh(centred @ centred.transpose(0, 2, 1))[1][:, :, ::-1][:, :, : self.factors]
        return axes * np.where(0.5 ** np.arange(lags) @ axes < 0, -1.0, 1.0)[:, None, :]

    def fit(self, frame: Frame, lags: int) -> Fitted:
        of_series = frame.shared(("MAF", self.factors, lags), lambda: self._axes(frame.x, frame.included, lags))
        axes = np.concatenate([of_series, self._axes(frame.own[:, None], frame.included, lags)])

        def build(rows: Frame) -> Array:
            past = np.ascontiguousarray(lagged(np.column_stack([rows.x, rows.own]), lags).transpose(1, 0, 2))
            return (past @ axes).transpose(1, 0, 2).reshape(len(rows.x), -1)

        names = [*frame.names, OWN]
        return Fitted([Column("MAF", name, lags - 1) for name in names for _ in range(axes.shape[2])], build)
