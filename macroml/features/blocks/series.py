"""The block X: the series themselves."""

from macroml.features.blocks.base import Block, FittedBlock
from macroml.features.clean_data import CleanData


class X(Block):
    """Lags of every stationary series."""

    def fit(self, data: CleanData, lags: int) -> FittedBlock:
        return self.lags_of(data.names, lambda rows: rows.x, lags)
