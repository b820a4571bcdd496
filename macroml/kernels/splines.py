"""Component-wise boosting of cubic splines. A row has four non-zero basis values in each column."""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import dot, kernel, squared_error, vectorised
from macroml.kernels.lanes import Lanes


@kernel
def spline_grams(first: Array, basis: Array, weight: Array, size: int) -> Array:
    """B'WB by lane and column. `first` is the position of the first of a row's four values in `basis`."""
    grams = np.zeros((len(weight), len(first), size, size))
    for lane in range(len(weight)):
        for column in range(len(first)):
            for row in range(first.shape[1]):
                if weight[lane, row]:
                    at = first[column, row]
                    for i in range(4):
                        for j in range(4):
                            grams[lane, column, at + i, at + j] += basis[column, row, i] * basis[column, row, j]
    return grams


@kernel
def _project(order: Array, ends: Array, basis: Array, residual: Array, out: Array) -> None:
    """B'r of one column, with the rows taken interval by interval so that the sums stay in registers."""
    a = b = c = d = 0.0
    at = 0
    for interval in range(len(ends)):
        for position in range(np.uint64(at), np.uint64(ends[interval])):
            r = residual[order[position]]
            a, b = a + r * basis[position, 0], b + r * basis[position, 1]
            c, d = c + r * basis[position, 2], d + r * basis[position, 3]
        at = ends[interval]
        out[interval] = a
        a, b, c, d = b, c, d, 0.0
    out[len(ends)], out[len(ends) + 1], out[len(ends) + 2] = a, b, c


@kernel
def boost_splines(
    first: Array, basis: Array, by_interval: tuple[Array, Array, Array], solvers: Array, gains: Array,
    lanes: Lanes, start: int, stop: Array, errors: Array,
) -> None:
    """See `Lanes`. With c = B'r, a column's coefficients are `solvers` c and it saves c' `gains` c."""
    order, ends, sorted_basis = by_interval
    columns, length = first.shape
    size = solvers.shape[2]
    masked, projected, coefficients = np.empty(length), np.empty((columns, size)), np.empty(size)
    for lane in range(len(stop)):
        residual = lanes.residual[lane]
        for step in range(start, stop[lane]):
            for row in range(length):
                masked[row] = residual[row] * lanes.weight[lane, row]
            best, chosen = 0.0, 0
            for column in range(columns):
                _project(order[column], ends[column], sorted_basis[column], masked, projected[column])
                gain = _quadratic(gains[lane, column], projected[column])
                if gain > best:
                    best, chosen = gain, column
            for i in range(size):
                coefficients[i] = lanes.rate[lane] * dot(solvers[lane, chosen, i], projected[chosen])
            for row in range(length):
                for i in range(4):
                    residual[row] -= basis[chosen, row, i] * coefficients[first[chosen, row] + i]
            errors[lane, step] = squared_error(residual, lanes.held_out[lane])


@vectorised
def _quadratic(matrix: Array, vector: Array) -> float:
    total = 0.0
    for i in range(len(vector)):
        for j in range(len(vector)):
            total += vector[i] * matrix[i, j] * vector[j]
    return total
