"""The lasso and the elastic net."""

from typing import Annotated

import numpy as np
from pydantic import Field

from macroml.models.fitting.penalised import Penalised
from macroml.settings import Count, OneOrMany, Share

_LEAST_MIXING = 0.01  # on a grid; at zero, no penalty would keep all slopes at zero and so start a path


class Lasso(Penalised):
    """Minimises ‖y − a − Zβ‖²/2n + λ‖β‖₁ on standardised columns and response, with λ tuned.

    Tibshirani (1996), "Regression shrinkage and selection via the lasso".
    """


class EN(Penalised):
    """Minimises ‖y − a − Zβ‖²/2n + λ(α‖β‖₁ + (1 − α)‖β‖²/2) on standardised columns and response, with λ and α tuned.

    Zou and Hastie (2005), "Regularization and variable selection via the elastic net".
    """

    mixing: Annotated[tuple[Share, ...], OneOrMany, Field(min_length=1)] = (0.1, 0.5, 1.0)  # the values of α to try
    mixing_grid: Annotated[Count, Field(ge=2, le=1000)] | None = None  # try this many over [0.01, 1] instead

    def mixings(self) -> tuple[float, ...]:
        if self.mixing_grid:
            return tuple(np.linspace(_LEAST_MIXING, 1, self.mixing_grid))
        return self.mixing
