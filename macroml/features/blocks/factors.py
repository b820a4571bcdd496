"""The blocks F and LevelF: static factors of the stationary series, and of the series in levels."""

from itertools import compress
from typing import Literal

from macroml.arrays import Array
from macroml.data.codes import DIFFERENCES
from macroml.features.blocks.base import FactorBlock
from macroml.features.clean_data import CleanData
from macroml.features.components import bai_ng, principal_axes


class F(FactorBlock):
    """Lags of the principal components of the standardised panel, the diffusion indexes of Stock and Watson (2002)."""

    count: Literal["fixed", "bai_ng"] = "fixed"  # with bai_ng, `factors` is the most

    def weights(self, z: Array) -> Array:
        factor_count = bai_ng(z, self.factors) if self.count == "bai_ng" else self.factors
        return principal_axes(z, factor_count).axes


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
