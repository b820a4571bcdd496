"""The neural network."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.features.blocks.series import SEASON
from macroml.kernels.products import aligned_zeros
from macroml.models.base.training import Training
from macroml.models.base.tuning import HeldOutTuning, Point, Space
from macroml.models.estimators import lbfgs
from macroml.models.estimators.network_kernel import STRETCH, write_gradient, write_weighted_inputs
from macroml.models.estimators.regressor import Regressor
from macroml.settings import Count, OneOrMany, Positive

Counts = Annotated[tuple[Count, ...], OneOrMany, Field(min_length=1)]
Penalties = Annotated[tuple[Positive, ...], OneOrMany, Field(min_length=1)]

_GLOROT = 6  # a layer's first weights are uniform, within the root of this over its inputs and outputs


def _inputs(x: Array) -> Array:
    """The columns and then the constant, as the kernels take them."""
    rows, columns = x.shape
    inputs = aligned_zeros(columns + 1, math.ceil(rows / STRETCH) * STRETCH)
    inputs[:-1, :rows] = x.T
    inputs[-1, :rows] = 1
    return inputs


class Network:
    """The network's estimator. It has the loss, the random start and the steps of scikit-learn's `MLPRegressor`."""

    def __init__(self, units: int, l2: float, iterations: int, seed: int) -> None:
        self.units = units
        self.l2 = l2
        self.iterations = iterations
        self.seed = seed

    def _start(self, columns: int) -> Array:
        """Random parameters, as Glorot and Bengio (2010) draw them."""
        random = np.random.RandomState(self.seed)
        layers = []
        for inputs, outputs in ((columns, self.units), (self.units, 1)):
            bound = np.sqrt(_GLOROT / (inputs + outputs))
            layers.append(random.uniform(-bound, bound, (inputs + 1) * outputs))
        return np.concatenate(layers)

    def fit(self, x: Array, y: Array) -> None:
        inputs = _inputs(x)
        hidden = aligned_zeros(self.units, inputs.shape[1])

        def loss_and_gradient(parameters: Array) -> tuple[float, Array]:
            write_weighted_inputs(parameters, inputs, hidden)
            np.tanh(hidden, out=hidden)
            gradient = np.empty(len(parameters))
            loss = write_gradient(parameters, inputs, hidden, y, self.l2, gradient)
            return loss, gradient

        self.parameters = lbfgs.minimum(loss_and_gradient, self._start(x.shape[1]), self.iterations)

    def predict(self, x: Array) -> Array:
        inputs = _inputs(x)
        sums = aligned_zeros(self.units, inputs.shape[1])
        write_weighted_inputs(self.parameters, inputs, sums)
        output_weights = self.parameters[-self.units - 1 : -1]
        return self.parameters[-1] + output_weights @ np.tanh(sums[:, : len(x)])


class NN(Regressor):
    """A network with one hidden layer: ŷ = a + Σₖ vₖ tanh(bₖ + wₖ′z), with an L2 penalty on v and w.

    It is trained by L-BFGS. The design is that of Kauppi and Virtanen (2021), "Boosting nonlinear predictability of
    macroeconomic time series", with a tuned penalty in place of their Bayesian regularisation.
    """

    version = 3
    has_own_tuning = True  # a holdout takes one slow fit for each candidate, where folds take five

    tuning: HeldOutTuning = "holdout"  # how a candidate is scored
    units: Counts = (3, 6, 9, 12)  # the numbers of hidden units to try
    input_lags: Counts = (3, 6, 9, 12)  # the numbers of lags to try as inputs
    l2: Penalties = (1.0, 10.0, 100.0)  # the penalties to try
    iterations: Count = 100  # the most steps of L-BFGS

    def space(self) -> Space:
        return {"units": self.units, "lags": self.input_lags, "l2": self.l2}

    def inputs(self, train: Training, point: Point) -> Array:
        """The columns that reach back no further than the point's number of lags, and any seasonal dummies."""
        return np.flatnonzero([column.block == SEASON or column.lag < point["lags"] for column in train.columns])

    def estimator(self, point: Point, seed: int) -> Network:
        return Network(point["units"], point["l2"], self.iterations, seed)
