"""Ridge regression, solved on the columns or on the rows, whichever are fewer.

With Z and y centred on the n rows of the fit, the slopes have two equal forms:

    β = (Z′Z + nλI)⁻¹Z′y    on the columns
    β = Z′(ZZ′ + nλI)⁻¹y    on the rows
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh, lapack

from macroml.arrays import Array
from macroml.models.base.training import Training
from macroml.models.base.tuning import Tuned
from macroml.models.penalised.tuning import PENALTIES, PenaltyCount

# The ends of the grid of λ, for standardised columns.
_GREATEST_PENALTY = 1e4
_LEAST_PENALTY = 1e-4

_MOST_DROPPED_ROWS = 32  # from a decomposition; with more, a new one is quicker
_FEWEST_SHARING = 8  # problems, for which one tridiagonal form is quicker than a Cholesky factor of each


class RidgePath(NamedTuple):
    """What tuning needs to know of one fit, by penalty."""

    squared_error: Array  # on the scoring rows
    freedom: Array  # the trace of the hat matrix


def _has_few_columns(train: Training, rows: Array) -> bool:
    """Whether the system on the columns is no larger than that on the marked `rows`."""
    return train.x.shape[1] <= rows.sum()


def _row_products(train: Training, rows: Array) -> Array:
    """A copy of ZZ′ on the marked `rows`, from the inner products that all responses and folds share."""
    count = rows.sum()
    if rows[:count].all():  # as at a refit, where only the last rows have no response yet
        return train.inner_products[:count, :count].copy()
    return train.inner_products[rows].compress(rows, axis=1)


def _solve_penalised(gram: Array, diagonal: float, right_side: Array) -> Array:
    """(gram + diagonal × I)⁻¹ right_side. It overwrites `gram`."""
    gram.flat[:: len(gram) + 1] += diagonal
    factor = cho_factor(gram.T, lower=True, overwrite_a=True, check_finite=False)  # LAPACK takes .T without a copy
    return cho_solve(factor, right_side, check_finite=False)


def ridge_slopes(train: Training, responses: Array, rows: Array, penalties: list[float]) -> Array:
    """The slopes on the standardised columns, by problem and column.

    A problem is one of the standardised `responses`, fitted on its marked `rows` at its penalty.
    """
    y = train.unit_y[responses]
    counts = rows.sum(axis=1)
    means = (y * rows).sum(axis=1) / counts
    centred_y = (y - means[:, None]) * rows

    if train.x.shape[1] <= counts.min():
        cross = centred_y @ train.z / counts[:, None]
        slopes = np.empty(cross.shape)
        for problem, own_rows in enumerate(rows):
            slopes[problem] = _solve_penalised(train.covariances(own_rows), penalties[problem], cross[problem])
        return slopes

    diagonals = counts * np.array(penalties)
    if len(rows) >= _FEWEST_SHARING and (~rows).any(axis=0).sum() <= _MOST_DROPPED_ROWS:
        return _shared_row_weights(train, rows, centred_y, diagonals) @ train.z
    row_weights = np.zeros(rows.shape)
    for problem, own_rows in enumerate(rows):
        row_weights[problem, own_rows] = _row_weights(train, own_rows, centred_y[problem, own_rows], diagonals[problem])
    return row_weights @ train.z


def _row_weights(train: Training, rows: Array, y: Array, diagonal: float) -> Array:
    """(ZZ′ + diagonal × I)⁻¹y for Z centred on the marked `rows`.

    The matrix is not centred, which would take as long as to solve it. Instead y is moved by the intercept, which is
    the amount that makes the weights sum to zero.
    """
    gram = _row_products(train, rows)
    for_y, for_ones = _solve_penalised(gram, diagonal, np.column_stack([y, np.ones(len(y))])).T
    intercept = for_y.sum() / for_ones.sum()
    return for_y - intercept * for_ones


class _Tridiagonal:
    """A symmetric matrix as QTQ′, with Q orthogonal and T tridiagonal. A system in T + δI is quick to solve."""

    def __init__(self, matrix: Array) -> None:
        self._work, _ = lapack.dsytrd_lwork(len(matrix), lower=True)
        packed, self._diagonal, self._beside, self._scales, _ = lapack.dsytrd(matrix, lower=True, lwork=self._work)
        self._reflectors = np.asfortranarray(packed[1:, :-1])  # Q is their product, and leaves the first entry alone

    def rotated(self, vectors: Array, *, back: bool = False) -> Array:
        """Q′ times each row of `vectors`, or with `back` Q times it."""
        transposed = "N" if back else "T"
        rest, _, _ = lapack.dormqr("L", transposed, self._reflectors, self._scales, vectors[:, 1:].T, self._work)
        return np.column_stack([vectors[:, 0], rest.T])

    def solved(self, diagonal: float, vectors: Array) -> Array:
        """(T + diagonal × I)⁻¹ times each row of `vectors`."""
        _, _, solutions, _ = lapack.dptsv(self._diagonal + diagonal, self._beside, vectors.T)
        return solutions.T


def _shared_row_weights(train: Training, rows: Array, y: Array, diagonals: Array) -> Array:
    """What `_row_weights` gives, by problem and row, for problems that each leave out a few rows.

    All are solved on every row. A row is left out by giving it a dummy, which like the intercept has no penalty, and
    whose coefficient is the amount that makes the row's weight zero.
    """
    form = _Tridiagonal(train.inner_products)
    left_out = np.flatnonzero((~rows).any(axis=0))
    dummies = left_out[:, None] == np.arange(rows.shape[1])
    ones_and_dummies = form.rotated(np.vstack([np.ones(rows.shape[1]), dummies]))

    weights = form.rotated(y)
    for problem, own_rows in enumerate(rows):
        unpenalised = ones_and_dummies[np.append(True, ~own_rows[left_out])]
        solutions = form.solved(diagonals[problem], np.vstack([weights[problem], unpenalised]))
        for_y = solutions[0]
        for_unpenalised = solutions[1:]
        coefficients = np.linalg.solve(unpenalised @ for_unpenalised.T, unpenalised @ for_y)
        weights[problem] = for_y - coefficients @ for_unpenalised
    return form.rotated(weights, back=True)


class RidgeDecomposition:
    """One eigendecomposition, which gives the fit at every penalty on its `rows`, or on all but a few of them.

    In either form, the fitted values of any rows are ȳ + left diag(1/(eigenvalues + nλ)) right′y.
    """

    def __init__(self, train: Training, rows: Array) -> None:
        self.rows = rows
        if _has_few_columns(train, rows):
            gram = rows.sum() * train.covariances(rows)
            self.eigenvalues, eigenvectors = eigh(gram, driver="evd", check_finite=False)
            self.left = (train.z - train.z[rows].mean(axis=0)) @ eigenvectors  # by any row and eigenvector
            self.right = self.left[rows]  # by learning row and eigenvector
        else:
            products = train.inner_products.compress(rows, axis=1)
            products -= products[rows].mean(axis=0)
            products -= products.mean(axis=1, keepdims=True)
            self.eigenvalues, self.right = eigh(products[rows], driver="evd", check_finite=False)
            self.left = products @ self.right

    def serves(self, learning: Array) -> bool:
        """Whether it has all the `learning` rows, and few others."""
        has_all = not (learning & ~self.rows).any()
        return has_all and self.rows.sum() - learning.sum() <= min(_MOST_DROPPED_ROWS, learning.sum())

    def path(self, y: Array, learning: Array, scoring: Array, penalties: Array) -> RidgePath:
        """The fit on the `learning` rows at every penalty, scored on the `scoring` rows.

        The degrees of freedom are those of a fit on all the decomposition's rows.
        """
        is_dropped = ~learning[self.rows]
        learning_mean = y[learning].mean()
        centred_y = np.where(is_dropped, 0, y[self.rows] - learning_mean)
        inverse_eigenvalues = 1 / (self.eigenvalues + learning.sum() * penalties[:, None])  # by penalty and eigenvector
        coefficients = inverse_eigenvalues * (centred_y @ self.right)
        intercepts = np.full(len(penalties), learning_mean)

        if is_dropped.any():
            # A row whose response equals its fitted value does not move the fit. So in place of dropping some rows,
            # give them the responses u that solve u = fitted + Hu, where H is their block of the hat matrix.
            left = self.left[self.rows & ~learning]
            right = self.right[is_dropped]
            pairs = left[:, None] * right  # by dropped row, dropped row and eigenvector
            hat = 1 / len(centred_y) + np.tensordot(inverse_eigenvalues, pairs, axes=(1, 2))
            fitted = coefficients @ left.T
            responses = np.linalg.solve(np.eye(len(left)) - hat, fitted[:, :, None])[:, :, 0]
            coefficients += inverse_eigenvalues * (responses @ right)
            intercepts += responses.sum(axis=1) / len(centred_y)

        errors = y[scoring] - intercepts[:, None] - coefficients @ self.left[scoring].T
        return RidgePath(squared_error=(errors**2).sum(axis=1), freedom=inverse_eigenvalues @ self.eigenvalues)


class Ridge(Tuned):
    """Minimises ‖y − a − Zβ‖²/2n + λ‖β‖²/2 on standardised columns and response, with λ tuned.

    Hoerl and Kennard (1970), "Ridge regression: biased estimation for nonorthogonal problems".
    """

    penalties: PenaltyCount = PENALTIES  # how many values of λ to try, evenly spread in logs

    def tune(self, train: Training) -> list[float]:
        """The penalty with the least loss, for each response."""
        penalties = np.geomspace(_GREATEST_PENALTY, _LEAST_PENALTY, self.penalties)
        partitions = [self.partitions(train, response) for response in range(len(train.responses))]
        squared_errors = np.zeros((len(partitions), len(penalties)))
        freedom = np.zeros_like(squared_errors)

        # The responses differ only in their last rows, so in one split most of them can share a decomposition.
        for split in range(max(len(each.learning) for each in partitions)):
            shared = None
            for response, (learning, scoring) in enumerate(partitions):
                if split >= len(learning):
                    continue
                if shared is None or self.tuning == "bic" or not shared.serves(learning[split]):
                    shared = RidgeDecomposition(train, learning[split])
                path = shared.path(train.unit_y[response], learning[split], scoring[split], penalties)
                squared_errors[response] += path.squared_error
                freedom[response] += path.freedom

        chosen = []
        for response, each in enumerate(partitions):
            losses = self.loss(squared_errors[response], freedom[response], each.scoring.sum())
            chosen.append(float(penalties[losses.argmin()]))
        return chosen

    def forecast(self, train: Training, query: Array, tuned: list[float]) -> Array:
        slopes = ridge_slopes(train, np.arange(len(tuned)), train.observed, tuned)
        column_means = train.observed @ train.z / train.observed.sum(axis=1, keepdims=True)
        at_means = (column_means * slopes).sum(axis=1)
        return train.rescale(train.standardise(query) @ slopes.T - at_means)
