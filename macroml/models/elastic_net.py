from typing import Annotated

import numpy as np
from pydantic import Field

from macroml.models.fitting.penalised import Penalised
from macroml.settings import Count, OneOrMany, Share


class Lasso(Penalised):
    """Minimises ‖y − a − Zβ‖²/2n + λ‖β‖₁."""


class EN(Penalised):
    """Minimises ‖y − a − Zβ‖²/2n + λ(α‖β‖₁ + (1 − α)‖β‖²/2), with λ and the mixing weight α tuned."""

    mixing: Annotated[tuple[Share, ...], OneOrMany, Field(min_length=1)] = (0.1, 0.5, 1.0)
    mixing_grid: Annotated[Count, Field(ge=2, le=1000)] | None = None  # this many weights over [0.01, 1] instead

    def mixings(self) -> tuple[float, ...]:
        return tuple(np.linspace(0.01, 1, self.mixing_grid)) if self.mixing_grid else self.mixing
