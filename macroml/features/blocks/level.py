import numpy as np

from macroml.features.blocks.base import OWN, Block, Fitted
from macroml.features.frame import Frame
from macroml.settings import Lags


class Level(Block):
    """Every series and the target before differencing, in logs where the code takes logs."""

    lags: Lags | None = 1

    def fit(self, frame: Frame, lags: int) -> Fitted:
        return self.lags_of([*frame.names, OWN], lambda rows: np.hstack([rows.levels(), rows.own_level()]), lags)
