from macroml.features.blocks.base import Block, Fitted
from macroml.features.frame import Frame


class X(Block):
    """Lags of every stationary series."""

    def fit(self, frame: Frame, lags: int) -> Fitted:
        return self.lags_of(frame.names, lambda rows: rows.x, lags)
