"""The blocks X, Level, Vol and Season: the stationary series, their levels and squares, and seasonal dummies."""

import numpy as np

from macroml.arrays import Array
from macroml.features.blocks.base import OWN, Block, Column, FactorBlock, FittedBlock
from macroml.features.clean_data import CleanData
from macroml.settings import Lags

SEASON = "Season"


class X(Block):
    """Lags of every stationary series."""

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        return self.lags_of(data.names, lambda rows: rows.x, lags)


def _all_levels(data: CleanData) -> Array:
    return np.hstack([data.levels(), data.own_level()])


class Level(Block):
    """Every series and the target before differencing, in logs where the code takes logs.

    Goulet Coulombe, Leroux, Stevanovic and Surprenant (2021), "Macroeconomic data transformations matter".
    """

    lags: Lags | None = 1

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        return self.lags_of([*data.names, OWN], _all_levels, lags)


class Vol(FactorBlock):
    """Lags of the squared series and of their principal components.

    Goulet Coulombe, Leroux, Stevanovic and Surprenant (2021), "Macroeconomic data transformations matter", section 4.3.
    """

    def inputs(self, data: CleanData) -> Array:
        return data.x**2

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        squares = self.lags_of(data.names, self.inputs, lags)
        components = super().fit(data, lags)

        def build(rows: CleanData) -> Array:
            return np.hstack([squares.build(rows), components.build(rows)])

        return FittedBlock(squares.columns + components.columns, build, components.factors)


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
