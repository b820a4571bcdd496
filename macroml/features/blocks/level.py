"""The block Level: the series in levels."""

import numpy as np

from macroml.arrays import Array
from macroml.features.blocks.base import OWN, Block, FittedBlock
from macroml.features.clean_data import CleanData
from macroml.settings import Lags


def _all_levels(data: CleanData) -> Array:
    return np.hstack([data.levels(), data.own_level()])


class Level(Block):
    """Every series and the target before differencing, in logs where the code takes logs.

    Goulet Coulombe, Leroux, Stevanovic and Surprenant (2021), "Macroeconomic data transformations matter".
    """

    lags: Lags | None = 1

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        return self.lags_of([*data.names, OWN], _all_levels, lags)
