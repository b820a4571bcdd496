import numpy as np

from macroml.arrays import Array
from macroml.features.blocks.base import Block, Column, Fitted
from macroml.features.frame import Frame

SEASON = "Season"


class Season(Block):
    """A dummy for each period of the year."""

    reads_panel = False

    def fit(self, frame: Frame, lags: int) -> Fitted:
        count = frame.window.panel.per_year

        def build(rows: Frame) -> Array:
            return np.eye(count)[rows.window.periods[-len(rows.x) :] % count]

        return Fitted([Column(SEASON, SEASON, at) for at in range(count)], build)
