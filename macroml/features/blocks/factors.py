"""The block F: static factors."""

from typing import Literal

from macroml.arrays import Array
from macroml.features.blocks.base import FactorBlock
from macroml.features.components import bai_ng, principal_axes


class F(FactorBlock):
    """Lags of the principal components of the standardised panel, the diffusion indexes of Stock and Watson (2002)."""

    count: Literal["fixed", "bai_ng"] = "fixed"  # with bai_ng, `factors` is the most

    def weights(self, z: Array) -> Array:
        factor_count = bai_ng(z, self.factors) if self.count == "bai_ng" else self.factors
        return principal_axes(z, factor_count).axes
