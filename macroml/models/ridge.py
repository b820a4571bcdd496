"""Ridge regression, solved on the columns or on the rows, whichever are fewer.

With Z and y centred on the n rows of the fit, the slopes have two equal forms:

    β = (Z′Z + nλI)⁻¹Z′y    on the columns
    β = Z′(ZZ′ + nλI)⁻¹y    on the rows
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from macroml.arrays import Array
from macroml.models.fitting.penalised import PENALTIES, PenaltyCount
from macroml.models.fitting.training import Training
from macroml.models.fitting.tuning import Tuned

# The ends of the grid of λ, for standardised columns.
_GREATEST_PENALTY = 1e4
_LEAST_PENALTY = 1e-4


class RidgePath(NamedTuple):
    """What tuning needs to know of one fit, by penalty."""

    squared_error: Array  # on the scoring rows
    freedom: Array  # the trace of the hat matrix


def _has_few_columns(train: Training, rows: Array) -> bool:
    """Whether the system on the columns is no larger than that on the marked `rows`."""
    return train.x.shape[1] <= rows.sum()


def _centred_columns(train: Training, rows: Array) -> Array:
    """Z on the marked `rows`, centred on them."""
    z = train.z[rows]
    return z - z.mean(axis=0)


def _centred_row_products(train: Training, rows: Array) -> Array:
    """ZZ′ for Z centred on the marked `rows`, from the inner products that all responses and folds share."""
    gram = train.inner_products[rows].compress(rows, axis=1)
    means = gram.mean(axis=0)
    gram -= means
    gram -= (means - means.mean())[:, None]
    return gram


def _solve_penalised(gram: Array, diagonal: float, right_side: Array) -> Array:
    """(gram + diagonal × I)⁻¹ right_side. It overwrites `gram`."""
    gram.flat[:: len(gram) + 1] += diagonal
    factor = cho_factor(gram.T, lower=True, overwrite_a=True, check_finite=False)  # LAPACK takes .T without a copy
    return cho_solve(factor, right_side)


def ridge_slopes(train: Training, response: int, rows: Array, penalty: float) -> Array:
    """The slopes of one standardised response on the standardised columns, fitted on the marked `rows`."""
    y = train.unit_y[response, rows]
    y = y - y.mean()
    if _has_few_columns(train, rows):
        z = _centred_columns(train, rows)
        return _solve_penalised(z.T @ z, len(y) * penalty, y @ z)
    row_weights = np.zeros(len(rows))
    row_weights[rows] = _solve_penalised(_centred_row_products(train, rows), len(y) * penalty, y)
    return row_weights @ train.z


def ridge_path(train: Training, response: int, learning: Array, scoring: Array, penalties: Array) -> RidgePath:
    """The fit on the `learning` rows at every penalty, scored on the `scoring` rows.

    In either form, the forecasts are ȳ + left (gram + nλI)⁻¹ right. One eigendecomposition of gram serves every λ.
    """
    y = train.unit_y[response]
    y_mean = y[learning].mean()
    centred_y = y[learning] - y_mean
    if _has_few_columns(train, learning):
        z = _centred_columns(train, learning)
        gram = z.T @ z
        left = train.z[scoring] - train.z[learning].mean(axis=0)
        right = centred_y @ z
    else:
        gram = _centred_row_products(train, learning)
        products_with_mean_row = (learning @ train.inner_products)[learning] / learning.sum()
        left = train.inner_products[scoring][:, learning] - products_with_mean_row
        right = centred_y

    eigenvalues, eigenvectors = eigh(gram, driver="evd", check_finite=False)
    inverse_eigenvalues = 1 / (eigenvalues[:, None] + learning.sum() * penalties)  # by eigenvector and penalty
    by_eigenvector = (left @ eigenvectors) * (right @ eigenvectors)
    forecasts = y_mean + by_eigenvector @ inverse_eigenvalues
    errors = y[scoring, None] - forecasts
    return RidgePath(squared_error=(errors**2).sum(axis=0), freedom=eigenvalues @ inverse_eigenvalues)


class Ridge(Tuned):
    """Minimises ‖y − a − Zβ‖²/2n + λ‖β‖²/2 on standardised columns and response, with λ tuned.

    Hoerl and Kennard (1970), "Ridge regression: biased estimation for nonorthogonal problems".
    """

    penalties: PenaltyCount = PENALTIES  # how many values of λ to try, evenly spread in logs

    def tune(self, train: Training) -> list[float]:
        """The penalty with the least loss, for each response."""
        penalties = np.geomspace(_GREATEST_PENALTY, _LEAST_PENALTY, self.penalties)
        chosen = []
        for response in range(len(train.responses)):
            partitions = self.partitions(train, response)
            paths = []
            for learning, scoring in partitions.splits():
                paths.append(ridge_path(train, response, learning, scoring, penalties))
            total = RidgePath(*np.sum(paths, axis=0))
            losses = self.loss(total.squared_error, total.freedom, partitions.scoring.sum())
            chosen.append(float(penalties[losses.argmin()]))
        return chosen

    def forecast(self, train: Training, query: Array, tuned: list[float]) -> Array:
        rows = train.standardise(query)
        by_response = []
        for response, (observed, penalty) in enumerate(zip(train.observed, tuned, strict=True)):
            column_means = observed @ train.z / observed.sum()
            slopes = ridge_slopes(train, response, observed, penalty)
            by_response.append((rows - column_means) @ slopes)
        return train.rescale(np.column_stack(by_response))
