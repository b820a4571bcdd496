"""The block Season: seasonal dummies."""

import numpy as np

from macroml.arrays import Array
from macroml.features.blocks.base import Block, Column, FittedBlock
from macroml.features.clean_data import CleanData

SEASON = "Season"


class Season(Block):
    """A dummy for each period of the year, which is 1 where the row's origin is in that month or quarter."""

    reads_panel = False

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        per_year = data.window.panel.per_year

        def build(rows: CleanData) -> Array:
            periods = rows.window.periods[-rows.row_count :]
            return np.eye(per_year)[periods % per_year]

        columns = [Column(SEASON, SEASON, period_of_year) for period_of_year in range(per_year)]
        return FittedBlock(columns, build)
