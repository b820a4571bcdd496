"""Principal components, and how many to take. Throughout, `z` is a standardised panel, by row and series."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from macroml.arrays import Array, moments

_LEAST_VARIANCE = 1e-10  # a component with no more than this is rounding error
_LEAST_RESIDUAL = 1e-12  # keeps the log of a perfect fit's residual variance finite


class Components(NamedTuple):
    """Principal components, largest first."""

    variances: Array
    axes: Array  # a unit column for each


@dataclass(frozen=True)
class Projection:
    """A fitted map from series to factors: standardise, then multiply by weights."""

    mean: Array
    deviation: Array
    weights: Array  # by series and factor

    def factors(self, x: Array) -> Array:
        """The factors in each row of `x`."""
        return (x - self.mean) @ (self.weights / self.deviation[:, None])

    @classmethod
    def fit(cls, x: Array, find_weights: Callable[[Array], Array]) -> "Projection":
        """The projection whose weights `find_weights` gives, from the standardised rows of `x`."""
        mean, deviation = moments(x)
        z = (x - mean) / deviation
        return cls(mean, deviation, find_weights(z))


def oriented(axes: Array) -> Array:
    """Each column signed so that its large entries are mostly positive, which moves little from origin to origin."""
    mostly_negative = (axes**2 * axes).sum(axis=0) < 0  # NumPy squares far faster than it cubes
    return axes * np.where(mostly_negative, -1.0, 1.0)


def _leading_eigenvectors(covariance: Array, count: int) -> Components:
    """Up to `count` of the largest eigenvalues, with their vectors. Those at zero are dropped, but one always stays."""
    size = len(covariance)
    largest = (max(size - count, 0), size - 1)
    values, vectors = eigh(covariance, subset_by_index=largest, check_finite=False)  # in rising order
    rank = max(int((values > _LEAST_VARIANCE).sum()), 1)
    values = values[::-1][:rank]
    vectors = vectors[:, ::-1][:, :rank]
    return Components(np.maximum(values, _LEAST_VARIANCE), vectors)


def principal_axes(z: Array, count: int) -> Components:
    """The leading principal components of centred `z`: `count` of them, or as many as its rank allows."""
    rows, columns = z.shape
    if columns <= rows:
        variances, axes = _leading_eigenvectors(z.T @ z / rows, count)
    else:
        # zz' is the smaller matrix. It has the same eigenvalues as z'z, and z' maps its eigenvectors to the axes.
        variances, by_row = _leading_eigenvectors(z @ z.T / rows, count)
        axes = z.T @ by_row / np.sqrt(rows * variances)
    return Components(variances, oriented(axes))


def bai_ng(z: Array, most: int) -> int:
    """The number of factors k, from 1 to `most`, that minimises IC_p2 = ln V(k) + k (N + T) / (NT) ln min(N, T).

    V(k) is the mean squared residual of the N series over the T rows. Bai and Ng (2002), "Determining the Number of
    Factors in Approximate Factor Models".
    """
    rows, columns = z.shape
    most = max(min(most, columns - 1), 1)
    explained = np.cumsum(principal_axes(z, most).variances) / columns
    residual_variance = np.maximum((z**2).mean() - explained, _LEAST_RESIDUAL)
    penalty = (rows + columns) / (rows * columns) * np.log(min(rows, columns))
    counts = np.arange(1, len(residual_variance) + 1)
    criterion = np.log(residual_variance) + penalty * counts
    return int(counts[np.argmin(criterion)])
