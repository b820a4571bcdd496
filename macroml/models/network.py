import warnings
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.models.fitting.base import Training
from macroml.models.fitting.regressor import Point, Regressor
from macroml.models.fitting.search import Space
from macroml.settings import Count, OneOrMany, Positive

Counts = Annotated[tuple[Count, ...], OneOrMany, Field(min_length=1)]


class NN(Regressor):
    """A network with one hidden tanh layer and an L2 penalty: scikit-learn's MLP, trained by L-BFGS."""

    tuning: Literal["kfold", "holdout"] = "holdout"
    units: Counts = (3, 6, 9, 12)
    input_lags: Counts = (3, 6, 9, 12)
    l2: Annotated[tuple[Positive, ...], OneOrMany, Field(min_length=1)] = (1.0, 10.0, 100.0)
    iterations: Count = 100

    def space(self) -> Space:
        return {"units": self.units, "lags": self.input_lags, "l2": self.l2}

    def inputs(self, train: Training, point: Point) -> Array:
        return np.flatnonzero([column.lag < point["lags"] for column in train.columns])

    def estimator(self, point: Point, seed: int) -> Any:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        # Stopping at `iterations` is part of the method, not a failure.
        warnings.filterwarnings("ignore", category=ConvergenceWarning, module="sklearn.neural_network")
        return MLPRegressor(
            hidden_layer_sizes=(point["units"],),
            activation="tanh",
            solver="lbfgs",
            alpha=point["l2"],
            max_iter=self.iterations,
            random_state=seed,
        )
