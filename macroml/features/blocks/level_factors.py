"""The block LevelF: factors of the series in levels."""

from itertools import compress

from macroml.arrays import Array
from macroml.data.codes import DIFFERENCES
from macroml.features.blocks.base import FactorBlock
from macroml.features.clean_data import CleanData


def _integrated(data: CleanData) -> list[bool]:
    """Which columns have a code that differences their series."""
    return [DIFFERENCES[code] > 0 for code in data.codes]


class LevelF(FactorBlock):
    """Lags of the principal components of the standardised levels of the series whose code differences them.

    Goulet Coulombe, Leroux, Stevanovic and Surprenant (2021), "Macroeconomic data transformations matter", section 4.3.
    """

    def inputs(self, data: CleanData) -> Array:
        integrated = _integrated(data)
        if not any(integrated):
            raise ValueError("LevelF needs a series whose code differences it")
        return data.levels()[:, integrated]

    def sources(self, data: CleanData) -> list[str]:
        return list(compress(data.names, _integrated(data)))
