"""Kernel ridge regression."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field
from scipy.linalg import cho_factor, cho_solve, eigh

from macroml.arrays import Array
from macroml.models.base.method import Training
from macroml.models.base.tuning import HeldOutTuning, Partitions, Tuned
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


def _solve(matrix: Array, right_side: Array) -> Array:
    """The solution of a positive definite system."""
    return cho_solve(cho_factor(matrix, check_finite=False), right_side, check_finite=False)


def _held_out_fit(inverse: Array, y: Array, learning: Array) -> Array:
    """What a fit on the `learning` rows predicts for each of the others, from (K + λI)⁻¹ of all the rows.

    With G that inverse and y centred, this is −G[out, out]⁻¹ G[out, in] y[in], by the inverse of a partitioned matrix.
    """
    held_out = np.flatnonzero(~learning)
    mean = y[learning].mean()
    rows = inverse[held_out]
    fitted = np.full(len(y), np.nan)
    fitted[held_out] = mean - _solve(rows.take(held_out, axis=1), rows @ np.where(learning, y - mean, 0))
    return fitted


def _squared_error(inverse: Array, y: Array, partitions: Partitions) -> float:
    """The held-out squared error, over all splits."""
    total = 0.0
    for learning, scored in partitions.splits():
        errors = y[scored] - _held_out_fit(inverse, y, learning)[scored]
        total += errors @ errors
    return total


def _weights(root: tuple[Array, bool], centred_y: Array) -> Array:
    """(K + λI)⁻¹y over the rows where y is known, and zero elsewhere, from the Cholesky factor for all the rows.

    A fit is the same without a row as with its response set to what the others predict, which leaves it no weight.
    """
    unknown = np.flatnonzero(np.isnan(centred_y))
    unit_columns = np.arange(len(centred_y))[:, None] == unknown
    solved = cho_solve(root, np.column_stack([np.nan_to_num(centred_y), unit_columns]), check_finite=False)
    with_zeros = solved[:, 0]
    per_unit = solved[:, 1:]
    return with_zeros - per_unit @ np.linalg.solve(per_unit[unknown], with_zeros[unknown])


class KRR(Tuned):
    """Ridge regression on a Gaussian kernel, which lets the predictors act in any smooth way.

    With p standardised columns, K(i, j) = exp(−γ‖xᵢ − xⱼ‖²/p), and the forecast is ȳ + k′(K + λI)⁻¹(y − ȳ), where k
    holds the kernel between the origin's row and each training row. Exterkate, Groenen, Heij and van Dijk (2016),
    "Nonlinear forecasting with many predictors using kernel ridge regression".
    """

    tuning: HeldOutTuning = "blocked"
    gammas: Grid = (0.05, 0.25, 1)  # the values of γ to try; a larger one makes the fit more local
    lambdas: Grid = (0.1, 0.3, 1, 3, 10, 30)  # the values of λ to try; a larger one shrinks more

    def tune(self, train: Training) -> list[Choice]:
        """One eigendecomposition for each γ serves every λ, every fold and every response."""
        distances = _distances(train.x, train)
        partitions = [self.partitions(train, response) for response in range(len(train.responses))]
        choices = []
        losses = []
        for gamma in self.gammas:
            values, vectors = eigh(np.exp(-gamma * distances), driver="evd")
            for penalty in self.lambdas:
                half = vectors / np.sqrt(np.maximum(values, 0) + penalty)
                inverse = half @ half.T
                choices.append(Choice(gamma, penalty))
                losses.append(
                    [_squared_error(inverse, y, splits) for y, splits in zip(train.y.T, partitions, strict=True)]
                )
        return [choices[best] for best in np.argmin(losses, axis=0)]

    def forecast(self, train: Training, query: Array, tuned: list[Choice]) -> Array:
        """One Cholesky factor serves all the responses that have the same choice."""
        distances = _distances(train.x, train)
        query_distances = _distances(query, train)
        forecasts = np.empty((len(query), len(tuned)))
        for gamma, penalty in set(tuned):
            kernel = np.exp(-gamma * distances)
            kernel[np.diag_indices_from(kernel)] += penalty
            root = cho_factor(kernel.T, lower=True, overwrite_a=True, check_finite=False)
            query_kernel = np.exp(-gamma * query_distances)
            for response, choice in enumerate(tuned):
                if choice == (gamma, penalty):
                    y = train.y[:, response]
                    mean = np.nanmean(y)
                    forecasts[:, response] = mean + query_kernel @ _weights(root, y - mean)
        return forecasts
