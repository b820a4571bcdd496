"""Component-wise boosting of cubic P-splines.

P-splines are B-splines on evenly spaced knots, with a penalty on the second differences of their coefficients.

Eilers and Marx (1996), "Flexible smoothing with B-splines and penalties".
"""

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.models.base.stagewise import Booster, Rates, Stagewise, Steps
from macroml.models.base.training import Training
from macroml.models.base.tuning import Folds
from macroml.models.boosting.spline_kernel import boost_splines, spline_grams
from macroml.settings import Count, Positive

_OVERLAP = 4  # the cubic B-splines that are not zero at any one value
_JITTER = 1e-8  # added to a diagonal, since a B-spline may have no rows under it

# Between two knots, at the share u of the way, the four B-splines are (1, u, u², u³) times this matrix.
_CUBICS = (
    np.array(
        [
            [1, 4, 1, 0],
            [-3, 0, 3, 0],
            [3, -6, 3, 0],
            [-1, 3, -3, 1],
        ]
    )
    / 6
)

# Bisection finds the log of the penalty's weight. From 6, with a first move of 6, it can reach from −6 to 18.
_FIRST_LOG_WEIGHT = 6.0
_FIRST_MOVE = 6.0
_BISECTIONS = 24


_CROSS_COLUMNS = 48  # the most for which B′B between all columns is worth its quadratic memory


class SplineBasis(NamedTuple):
    """Each column's matrix B of B-splines, of which only the four entries of a row that are not zero are kept."""

    first: Array  # by column and row: the position of the first of the four
    values: Array  # by column and row: the four entries


def spline_basis(columns: Array, rows: Array, knots: int) -> SplineBasis:
    """The basis of each of `columns`, with this many inner knots spread evenly over its range in the marked `rows`.

    Beyond that range each B-spline goes on in a straight line.
    """
    low = columns[:, rows].min(axis=1, keepdims=True)
    high = columns[:, rows].max(axis=1, keepdims=True)
    width = np.where(high > low, high - low, np.inf)  # a constant column is all at the first knot
    intervals = knots + 1
    position = (columns - low) / width * intervals

    inside = np.clip(position, 0, intervals)
    beyond = position - inside
    first = np.minimum(inside.astype(np.uint32), knots)
    u = inside - first
    # Each power of u, plus its derivative times the distance beyond the range.
    powers = [np.ones_like(u), u + beyond, u * (u + 2 * beyond), u * u * (u + 3 * beyond)]
    return SplineBasis(first, np.stack(powers, axis=-1) @ _CUBICS)


def cross_products(basis: SplineBasis, rows: Array, size: int) -> Array:
    """B′B over the marked `rows`, where B holds the `size` B-splines of every column side by side."""
    column_count = len(basis.first)
    positions = basis.first[:, None, rows] + np.arange(_OVERLAP)[:, None]
    values = basis.values[:, rows].transpose(0, 2, 1)
    dense = np.zeros((column_count, size, rows.sum()))
    np.put_along_axis(dense, positions, values, axis=1)
    dense = dense.reshape(column_count * size, -1)
    return dense @ dense.T


def roughness(size: int) -> Array:
    """The penalty matrix D′D, where D takes the second differences of `size` coefficients."""
    differences = np.diff(np.eye(size), 2, axis=0)
    return differences.T @ differences


def penalty_weights(grams: Array, freedom: float) -> Array:
    """For each B′B in `grams`, the λ at which the smoother S = B(B′B + λD′D)⁻¹B′ has trace(2S − S′S) = `freedom`.

    If e is an eigenvalue of B′B relative to B′B + D′D, then e/(e + λ(1 − e)) is one of S. So one decomposition serves
    every λ that the bisection tries.
    """
    size = grams.shape[-1]
    root = np.linalg.cholesky(grams + roughness(size) + _JITTER * np.eye(size))
    inverse_root = np.linalg.inv(root)
    relative_grams = inverse_root @ grams @ inverse_root.transpose(0, 2, 1)
    eigenvalues = np.clip(np.linalg.eigvalsh(relative_grams), 0, 1)

    log_weight = np.full((len(grams), 1), _FIRST_LOG_WEIGHT)
    move = _FIRST_MOVE
    for _ in range(_BISECTIONS):
        of_smoother = eigenvalues / (eigenvalues + np.exp(log_weight) * (1 - eigenvalues))
        trace = (of_smoother * (2 - of_smoother)).sum(axis=1, keepdims=True)
        log_weight += np.where(trace > freedom, move, -move)
        move /= 2
    return np.exp(log_weight[:, 0])


class SB(Stagewise):
    """Each step fits a smooth curve in every column to the residuals r, and adds the share `rate` of the best.

    A column's curve is B(B′B + λD′D)⁻¹B′r, where B holds its cubic B-splines and D takes second differences. λ gives
    every column the same degrees of freedom. Beyond the range of the training rows, a curve goes on in a straight line.

    Kauppi and Virtanen (2021), "Boosting nonlinear predictability of macroeconomic time series", after Schmid and
    Hothorn (2008).
    """

    steps: Steps = 300  # the most steps
    rates: Rates = (0.1,)  # those to try, or the ends of a search
    folds: Folds = 10  # for blocked and kfold
    knots: Annotated[Count, Field(le=200)] = 20  # inner ones, evenly spread over each column's range
    freedom: Annotated[Positive, Field(gt=2)] = 4.0  # of each curve; a straight line has two

    @property
    def responses_per_batch(self) -> int:
        return 1  # the knots depend on the response's rows

    def booster(self, train: Training, query: Array, lanes: Lanes) -> Booster:
        observed = (lanes.weight + lanes.held_out).sum(axis=0) > 0
        columns = np.ascontiguousarray(np.vstack([train.x, query]).T)
        basis = spline_basis(columns, observed, self.knots)
        size = self.knots + _OVERLAP  # the B-splines of one column

        # A lane's B′B is that of all observed rows, less that of the few which it does not learn from.
        whole_grams = spline_grams(basis.first, basis.values, observed[None].astype(float), size)[0]
        left_out = observed - lanes.weight
        lane_grams = whole_grams - spline_grams(basis.first, basis.values, left_out, size)
        weights = penalty_weights(whole_grams, self.freedom)
        penalties = weights[:, None, None] * roughness(size) + _JITTER * np.eye(size)

        # With c = B′r, a curve has the coefficients `solvers` c, and saves a squared error of c′ `gains` c.
        solvers = np.linalg.inv(lane_grams + penalties)
        gains = 2 * solvers - solvers @ lane_grams @ solvers

        # Given B′B between all columns, a step of cross-validation need visit only the rows that are left out.
        cross_validates = self.tuning != "holdout" and lanes.held_out.any()
        if cross_validates and len(columns) <= _CROSS_COLUMNS:
            cross = cross_products(basis, observed, size)
        else:
            cross = np.empty((0, 0))
        return partial(boost_splines, basis.first, basis.values, cross, left_out, solvers, gains)
