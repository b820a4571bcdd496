"""The lasso, the elastic net and the adaptive lasso."""

from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.models.base.training import Training
from macroml.models.penalised.ridge import Ridge, ridge_slopes
from macroml.models.penalised.tuning import Penalised
from macroml.settings import Count, OneOrMany, Share

_LEAST_MIXING = 0.01  # on a grid; at zero, no penalty would keep all slopes at zero and so start a path


_LEAST_SLOPE = 1e-12  # keeps the weight of a constant column finite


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


_Pilot = TypeVar("_Pilot", Ridge, Lasso)


class AL(Penalised):
    """Minimises ‖y − a − Zβ‖²/2n + λ Σ wⱼ|βⱼ|, with weights from the slopes b of a pilot fit.

    After a ridge, wⱼ = 1/|bⱼ|. After a lasso, wⱼ = 1/(|bⱼ| + 1/√n). The pilot is tuned by the same scheme, and is
    fitted again inside each fold, so that no weight has seen the rows on which it is scored.

    Zou (2006), "The adaptive lasso and its oracle properties".
    """

    weights_from: Literal["ridge", "lasso"] = "ridge"  # the pilot fit

    def _pilot(self, kind: type[_Pilot]) -> _Pilot:
        """A model of this kind, with this model's values for those of its settings that are set."""
        settings = {name: getattr(self, name) for name in kind.model_fields}
        return kind(**{name: value for name, value in settings.items() if value is not None})

    def tune_pilot(self, train: Training) -> list[Any]:
        if self.weights_from == "lasso":
            return self._pilot(Lasso).tune(train)
        return self._pilot(Ridge).tune(train)

    def weights(self, train: Training, responses: Array, rows: Array, pilots: list[Any]) -> Array:
        if self.weights_from == "lasso":
            slopes = self._pilot(Lasso).fit(train, responses, rows, pilots).beta
            row_counts = rows.sum(axis=1, keepdims=True)
            return 1 / (np.abs(slopes) + row_counts**-0.5)
        slopes = ridge_slopes(train, responses, rows, pilots)
        return 1 / np.maximum(np.abs(slopes), _LEAST_SLOPE)
