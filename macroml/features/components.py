"""Principal components, and how many to take."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from macroml.arrays import Array, moments


@dataclass(frozen=True)
class Projection:
    """Standardise, then multiply by weights."""

    mean: Array
    deviation: Array
    weights: Array

    def __call__(self, x: Array) -> Array:
        return (x - self.mean) / self.deviation @ self.weights

    @classmethod
    def fit(cls, x: Array, weights: Callable[[Array], Array]) -> "Projection":
        """`weights` gets the standardised rows."""
        mean, deviation = moments(x)
        return cls(mean, deviation, weights((x - mean) / deviation))


def oriented(axes: Array) -> Array:
    """Each column signed so that its large entries are mostly positive, which moves little from origin to origin."""
    return axes * np.where((axes**3).sum(axis=0) < 0, -1.0, 1.0)


def principal_axes(z: Array, count: int) -> tuple[Array, Array]:
    """The leading variances and unit axes of centred `z`: `count` of them, or as many as its rank allows."""
    rows, columns = z.shape
    size = min(rows, columns)
    gram = z.T @ z if columns <= rows else z @ z.T
    variances, vectors = eigh(gram / rows, subset_by_index=(max(size - count, 0), size - 1), check_finite=False)
    real = max(int((variances > 1e-10).sum()), 1)
    variances, vectors = np.maximum(variances[::-1][:real], 1e-10), vectors[:, ::-1][:, :real]
    return variances, oriented(vectors if columns <= rows else z.T @ vectors / np.sqrt(rows * variances))


def bai_ng(z: Array, most: int) -> int:
    """The number of factors, from 1 to `most`, that minimises Bai and Ng's (2002) IC_p2."""
    rows, columns = z.shape
    variances, _ = principal_axes(z, max(min(most, columns - 1), 1))
    left = np.maximum((z**2).mean() - np.cumsum(variances) / columns, 1e-12)
    penalty = (rows + columns) / (rows * columns) * np.log(min(rows, columns))
    return int(np.argmin(np.log(left) + penalty * np.arange(1, len(left) + 1))) + 1
