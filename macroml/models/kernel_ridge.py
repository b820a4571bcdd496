"""Kernel ridge regression."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field
from scipy.linalg import eigh, solve

from macroml.arrays import Array
from macroml.models.base.method import Training
from macroml.models.base.tuning import HeldOutTuning, Tuned
from macroml.settings import OneOrMany, Positive

Grid = Annotated[tuple[Positive, ...], OneOrMany, Field(min_length=1)]


class Choice(NamedTuple):
    gamma: float
    penalty: float


def _distances(rows: Array, train: Training) -> Array:
    """The mean squared difference of the standardised columns, between these rows and the training rows."""
    z = train.standardise(rows)
    squares = (z**2).sum(axis=1)[:, None] + (train.z**2).sum(axis=1)
    return (squares - 2 * z @ train.z.T) / z.shape[1]


def _held_out_fit(inverse: Array, y: Array, learning: Array) -> Array:
    """What a fit on the `learning` rows predicts for each of the others, from (K + λI)⁻¹ of all the rows.

    With G that inverse and y centred, this is −G[out, out]⁻¹ G[out, in] y[in], by the inverse of a partitioned matrix.
    """
    held_out = ~learning
    mean = y[learning].mean()
    rows = inverse[held_out]
    fitted = np.full(len(y), np.nan)
    fitted[held_out] = mean - solve(rows[:, held_out], rows[:, learning] @ (y[learning] - mean), assume_a="pos")
    return fitted


class KRR(Tuned):
    """Ridge regression on a Gaussian kernel, which lets the predictors act in any smooth way.

    With p standardised columns, K(i, j) = exp(−γ‖xᵢ − xⱼ‖²/p), and the forecast is ȳ + k′(K + λI)⁻¹(y − ȳ), where k
    holds the kernel between the origin's row and each training row. Exterkate, Groenen, Heij and van Dijk (2016),
    "Nonlinear forecasting with many predictors using kernel ridge regression".
    """

    tuning: HeldOutTuning = "blocked"
    gammas: Grid = (0.05, 0.25, 1)  # the values of γ to try; a larger one makes the fit more local
    lambdas: Grid = (0.1, 0.3, 1, 3, 10, 30)  # the values of λ to try; a larger one shrinks more

    def _squared_error(self, train: Training, response: int, inverse: Array) -> float:
        y = train.y[:, response]
        total = 0.0
        for learning, scored in zip(*self.partitions(train, response), strict=True):
            errors = y[scored] - _held_out_fit(inverse, y, learning)[scored]
            total += errors @ errors
        return total

    def tune(self, train: Training) -> list[Choice]:
        """One eigendecomposition for each γ serves every λ, every fold and every response."""
        distances = _distances(train.x, train)
        choices = []
        losses = []
        for gamma in self.gammas:
            values, vectors = eigh(np.exp(-gamma * distances))
            for penalty in self.lambdas:
                inverse = vectors / (values + penalty) @ vectors.T
                choices.append(Choice(gamma, penalty))
                losses.append([self._squared_error(train, at, inverse) for at in range(len(train.responses))])
        return [choices[best] for best in np.argmin(losses, axis=0)]

    def forecast(self, train: Training, query: Array, tuned: list[Choice]) -> Array:
        distances = _distances(train.x, train)
        query_distances = _distances(query, train)
        forecasts = []
        for y, seen, (gamma, penalty) in zip(train.y.T, train.observed, tuned, strict=True):
            kernel = np.exp(-gamma * distances[np.ix_(seen, seen)])
            mean = y[seen].mean()
            weights = solve(kernel + penalty * np.eye(len(kernel)), y[seen] - mean, assume_a="pos")
            forecasts.append(mean + np.exp(-gamma * query_distances[:, seen]) @ weights)
        return np.column_stack(forecasts)
