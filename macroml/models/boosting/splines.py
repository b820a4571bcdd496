"""Component-wise boosting of cubic P-splines.

P-splines are B-splines on evenly spaced knots, with a penalty on the second differences of their coefficients.

Eilers and Marx (1996), "Flexible smoothing with B-splines and penalties".
"""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.models.base.stagewise import Booster, Rates, Stagewise, Steps
from macroml.models.base.training import Training
from macroml.models.base.tuning import Folds
from macroml.models.boosting.spline_kernel import (
    CUBICS,
    JITTER,
    OVERLAP,
    REMEMBERED_STEPS,
    Memory,
    Places,
    Smoothers,
    banded_roots,
    boost_splines,
    power_sums,
)
from macroml.settings import Count, Positive

# Bisection finds the log of the penalty's weight. From 6, with a first move of 6, it can reach from −6 to 18.
_FIRST_LOG_WEIGHT = 6.0
_FIRST_MOVE = 6.0
_BISECTIONS = 24
_BATCH = 32  # of columns, whose matrices then stay in the processor's cache


def places_among_knots(columns: Array, rows: Array, knots: int) -> Places:
    """The places of `columns`, each with this many inner knots spread evenly over its range in the marked `rows`."""
    low = columns.min(axis=1, keepdims=True, where=rows, initial=np.inf)
    high = columns.max(axis=1, keepdims=True, where=rows, initial=-np.inf)
    width = np.where(high > low, high - low, np.inf)  # a constant column is all at the first knot
    position = columns - low
    position /= width
    position *= knots + 1
    interval = np.clip(position, 0, knots).astype(np.uint8)
    position -= interval
    return Places(interval, share=position)


def gram_bands(places: Places, weight: Array, knots: int) -> Array:
    """Each column's B′B over the rows that have a `weight` of one. Entry (i, k) of a band is in column i − k."""
    intervals = knots + 1
    sums = power_sums(places, weight, intervals)
    bands = np.zeros((len(sums), knots + OVERLAP, OVERLAP))
    for later, earlier in zip(*np.tril_indices(OVERLAP), strict=True):
        product = np.convolve(CUBICS[:, later], CUBICS[:, earlier])  # of two B-splines, by power of u
        bands[:, later : later + intervals, later - earlier] += sums @ product
    return bands


def _as_band(matrix: Array) -> Array:
    """The band of a symmetric matrix."""
    diagonals = [np.pad(matrix.diagonal(k), (k, 0)) for k in range(OVERLAP)]
    return np.column_stack(diagonals)


def _as_matrices(bands: Array) -> Array:
    """The symmetric matrices that have these bands."""
    count, size, _ = bands.shape
    matrices = np.zeros((count, size, size))
    for k in range(OVERLAP):
        rows = np.arange(k, size)
        matrices[:, rows, rows - k] = bands[:, k:, k]
        matrices[:, rows - k, rows] = bands[:, k:, k]
    return matrices


def roughness(size: int) -> Array:
    """The penalty matrix D′D, where D takes the second differences of `size` coefficients."""
    differences = np.diff(np.eye(size), 2, axis=0)
    return differences.T @ differences


def _relative_eigenvalues(bands: Array) -> Array:
    """The eigenvalues of each B′B in `bands`, relative to B′B + D′D."""
    grams = _as_matrices(bands)
    size = grams.shape[-1]
    root = np.linalg.cholesky(grams + roughness(size) + JITTER * np.eye(size))
    inverse_root = np.linalg.inv(root)
    relative_grams = inverse_root @ grams @ inverse_root.transpose(0, 2, 1)
    return np.clip(np.linalg.eigvalsh(relative_grams), 0, 1)


def penalty_weights(bands: Array, freedom: float) -> Array:
    """For each B′B in `bands`, the λ at which the smoother S = B(B′B + λD′D)⁻¹B′ has trace(2S − S′S) = `freedom`.

    If e is an eigenvalue of B′B relative to B′B + D′D, then e/(e + λ(1 − e)) is one of S. So one decomposition serves
    every λ that the bisection tries.
    """
    batches = [bands[first : first + _BATCH] for first in range(0, len(bands), _BATCH)]
    eigenvalues = np.vstack([_relative_eigenvalues(batch) for batch in batches])

    log_weight = np.full((len(bands), 1), _FIRST_LOG_WEIGHT)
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
        places = places_among_knots(columns, observed, self.knots)
        weights = penalty_weights(gram_bands(places, observed.astype(float), self.knots), self.freedom)

        size = self.knots + OVERLAP  # the B-splines of one column
        penalties = weights[:, None, None] * _as_band(roughness(size)) + JITTER * _as_band(np.eye(size))
        roots = np.array([gram_bands(places, weight, self.knots) + penalties for weight in lanes.weight])
        banded_roots(roots.reshape(-1, size, OVERLAP))
        memory = Memory(
            residuals=np.zeros((len(roots), REMEMBERED_STEPS, len(observed))),
            strengths=np.zeros((len(roots), len(columns))),
            slots=np.zeros((len(roots), len(columns)), dtype=np.uint8),
        )
        return partial(boost_splines, places, Smoothers(weights, roots), memory)
