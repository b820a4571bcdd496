from typing import Any, Literal

import numpy as np

from macroml.arrays import Array
from macroml.models.elastic_net import Lasso
from macroml.models.fitting.base import Training
from macroml.models.fitting.penalised import Penalised
from macroml.models.ridge import Ridge, ridge_slopes


class AL(Penalised):
    """The adaptive lasso (Zou 2006), with weights 1/|β_ridge| or 1/(|β_lasso| + n^−½).

    The first fit is tuned by the same scheme, and is repeated inside each fold.
    """

    weights_from: Literal["ridge", "lasso"] = "ridge"

    def _like(self, model: type[Ridge] | type[Lasso]) -> Any:
        return model(**{name: getattr(self, name) for name in model.model_fields})

    def tune_weights(self, train: Training) -> list[Any]:
        return self._like(Ridge if self.weights_from == "ridge" else Lasso).tune(train)

    def weights(self, train: Training, responses: Array, rows: Array, tuned: list[Any]) -> Array:
        if self.weights_from == "lasso":
            slopes = self._like(Lasso).fit(train, responses, rows, tuned).beta
            return 1 / (np.abs(slopes) + rows.sum(axis=1, keepdims=True) ** -0.5)
        slopes = np.array([ridge_slopes(train, *problem) for problem in zip(responses, rows, tuned, strict=True)])
        return 1 / np.maximum(np.abs(slopes), 1e-12)
