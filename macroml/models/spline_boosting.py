"""Component-wise boosting of cubic P-splines (Kauppi and Virtanen 2021; Schmid and Hothorn 2008)."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.kernels.splines import boost_splines, spline_grams
from macroml.models.fitting.base import Training
from macroml.models.fitting.stagewise import Advance, Rates, Stagewise, Steps
from macroml.models.fitting.tuning import Folds
from macroml.settings import Count, Positive

_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6  # by power and B-spline
_JITTER = 1e-8
_CROSS_COLUMNS = 48  # the most for which B'B between all columns is worth its quadratic memory


def spline_basis(columns: Array, seen: Array, knots: int) -> tuple[Array, Array]:
    """Each value's first B-spline and the values of its four, with knots spread evenly over the rows `seen`.

    Beyond their range the basis goes on in a straight line.
    """
    low, high = columns[:, seen].min(axis=1, keepdims=True), columns[:, seen].max(axis=1, keepdims=True)
    position = (columns - low) / np.where(high > low, high - low, np.inf) * (knots + 1)
    inside = np.clip(position, 0, knots + 1)
    first = np.minimum(inside.astype(np.uint32), knots)
    u, beyond = inside - first, position - inside
    return first, np.stack([np.ones_like(u), u + beyond, u * (u + 2 * beyond), u * u * (u + 3 * beyond)], -1) @ _CUBICS


def roughness(size: int) -> Array:
    """The second-difference penalty."""
    differences = np.diff(np.eye(size), 2, axis=0)
    return differences.T @ differences


def smoothing(grams: Array, freedom: float) -> Array:
    """For each B'B, the penalty weight at which the smoother S has trace(2S − S'S) = `freedom`."""
    size = grams.shape[-1]
    whiten = np.linalg.inv(np.linalg.cholesky(grams + roughness(size) + _JITTER * np.eye(size)))
    shares = np.clip(np.linalg.eigvalsh(whiten @ grams @ whiten.transpose(0, 2, 1)), 0, 1)
    log_weight, width = np.full((len(grams), 1), 6.0), 6.0
    for _ in range(24):
        kept = shares / (shares + np.exp(log_weight) * (1 - shares))
        log_weight += np.where((kept * (2 - kept)).sum(axis=1, keepdims=True) > freedom, width, -width)
        width /= 2
    return np.exp(log_weight[:, 0])


class SB(Stagewise):
    """Each step fits a smooth curve in every column to the residuals, and moves along the best."""

    steps: Steps = 300
    rates: Rates = (0.1,)
    folds: Folds = 10
    knots: Annotated[Count, Field(le=200)] = 20
    freedom: Annotated[Positive, Field(gt=2)] = 4.0

    @property
    def together(self) -> int:
        return 1  # the knots depend on the response's rows

    def booster(self, train: Training, query: Array, lanes: Lanes) -> Advance:
        seen, size = (lanes.weight + lanes.held_out).sum(axis=0) > 0, self.knots + 4
        first, basis = spline_basis(np.ascontiguousarray(np.vstack([train.x, query]).T), seen, self.knots)
        whole = spline_grams(first, basis, seen[None].astype(float), size)[0]
        grams = whole - spline_grams(first, basis, seen - lanes.weight, size)
        penalty = smoothing(whole, self.freedom)[:, None, None] * roughness(size) + _JITTER * np.eye(size)
        solvers = np.linalg.inv(grams + penalty)
        cross = np.empty((0, 0))
        if self.tuning == "kfold" and lanes.held_out.any() and len(first) <= _CROSS_COLUMNS:
            dense = np.zeros((len(first), size, seen.sum()))
            np.put_along_axis(dense, first[:, None, seen] + np.arange(4)[:, None], basis[:, seen].transpose(0, 2, 1), 1)
            dense = dense.reshape(len(first) * size, -1)
            cross = dense @ dense.T
        return partial(boost_splines, first, basis, cross, solvers, 2 * solvers - solvers @ grams @ solvers)
