"""Component-wise boosting of cubic splines. A row has four non-zero basis values in each column."""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import dot, kernel, squared_error, subtract_multiple, vectorised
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
def _add_rows(first: Array, basis: Array, rows: Array, values: Array, sign: float, projected: Array) -> None:
    """Add B'v, over these rows, to every column's projection."""
    for row in rows:
        value = sign * values[row]
        for column in range(len(first)):
            at = np.uint64(first[column, row])
            for i in range(np.uint64(4)):
                projected[column, at + i] += value * basis[column, row, i]


@vectorised
def _best_column(gains: Array, projected: Array, outer: Array) -> int:
    columns, size = projected.shape
    flat, best, chosen = gains.reshape(columns, size * size), 0.0, 0
    for column in range(columns):
        for i in range(size):
            for j in range(size):
                outer[np.uint64(i * size + j)] = projected[column, i] * projected[column, j]
        gain = 0.0
        for at in range(size * size):
            gain += flat[column, at] * outer[at]
        if gain > best:
            best, chosen = gain, column
    return chosen


@kernel
def boost_splines(
    first: Array,
    basis: Array,
    cross: Array,
    solvers: Array,
    gains: Array,
    lanes: Lanes,
    start: int,
    stop: Array,
    errors: Array,
) -> None:
    """See `Lanes`. With c = B'r, a column's coefficients are `solvers` c and it saves c' `gains` c.

    `cross`, if it is not empty, is B'B between all columns over the learning and held-out rows. A step then updates
    c from it, and visits only the held-out rows.
    """
    (columns, length), size = first.shape, solvers.shape[2]
    flat, coefficients, move, outer = np.empty(columns * size), np.empty(size), np.empty(length), np.empty(size * size)
    projected = flat.reshape(columns, size)
    for lane in np.flatnonzero(stop > start):
        residual = lanes.residual[lane]
        learning, held_out = np.flatnonzero(lanes.weight[lane]), np.flatnonzero(lanes.held_out[lane])
        flat[:] = 0
        _add_rows(first, basis, learning, residual, 1.0, projected)
        for step in range(start, stop[lane]):
            chosen = _best_column(gains[lane], projected, outer)
            for i in range(size):
                coefficients[i] = lanes.rate[lane] * dot(solvers[lane, chosen, i], projected[chosen])
            starts, values = first[chosen], basis[chosen]
            for row in range(length):
                total = 0.0
                for i in range(np.uint64(4)):
                    total += values[row, i] * coefficients[np.uint64(starts[row]) + i]
                move[row] = total
                residual[row] -= total
            if len(cross):
                for i in range(size):
                    subtract_multiple(flat, coefficients[i], cross[chosen * size + i])
                _add_rows(first, basis, held_out, move, 1.0, projected)
            else:
                _add_rows(first, basis, learning, move, -1.0, projected)
            errors[lane, step] = squared_error(residual, lanes.held_out[lane])
