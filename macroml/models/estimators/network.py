"""The neural network."""

import warnings
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.features.blocks.series import SEASON
from macroml.models.base.training import Training
from macroml.models.base.tuning import HeldOutTuning, Point, Space
from macroml.models.estimators.regressor import Regressor
from macroml.packages import versions
from macroml.settings import Count, OneOrMany, Positive

Counts = Annotated[tuple[Count, ...], OneOrMany, Field(min_length=1)]
Penalties = Annotated[tuple[Positive, ...], OneOrMany, Field(min_length=1)]


class NN(Regressor):
    """A network with one hidden layer: ŷ = a + Σₖ vₖ tanh(bₖ + wₖ′z), with an L2 penalty on v and w.

    It is scikit-learn's MLP, trained by L-BFGS. The design is that of Kauppi and Virtanen (2021), "Boosting nonlinear
    predictability of macroeconomic time series", with a tuned penalty in place of their Bayesian regularisation.
    """

    version = 2
    has_own_tuning = True  # a holdout takes one slow fit for each candidate, where folds take five

    tuning: HeldOutTuning = "holdout"  # how a candidate is scored
    units: Counts = (3, 6, 9, 12)  # the numbers of hidden units to try
    input_lags: Counts = (3, 6, 9, 12)  # the numbers of lags to try as inputs
    l2: Penalties = (1.0, 10.0, 100.0)  # the penalties to try
    iterations: Count = 100  # the most steps of L-BFGS

    def packages(self) -> dict[str, str]:
        return super().packages() | versions(["scikit-learn"])

    def space(self) -> Space:
        return {"units": self.units, "lags": self.input_lags, "l2": self.l2}

    def inputs(self, train: Training, point: Point) -> Array:
        """The columns that reach back no further than the point's number of lags, and any seasonal dummies."""
        return np.flatnonzero([column.block == SEASON or column.lag < point["lags"] for column in train.columns])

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
