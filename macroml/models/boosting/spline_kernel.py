"""Component-wise boosting of cubic P-splines.

The method is that of Schmid and Hothorn (2008, "Boosting additive models using component-wise P-splines"). Each step
fits a penalised spline in every column to the residuals r, and takes the learning rate times the best of those curves
off them. With B a column's matrix of B-splines, the fit depends on r only through the projection c = B'r.

`lanes` describes the runs. A row of B has only four non-zero values, side by side, so B is stored as:

    first    by column and row: the position of the first of the four
    basis    by column and row: the four values

It is fast because the zeros of B are never touched, because each column's linear system is solved once for all steps,
and because c is updated after each step and not worked out afresh.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, kernel, vectorised
from macroml.kernels.lanes import Lanes
from macroml.kernels.vectors import dot, squared_error, subtract_multiple

_NON_ZERO = 4  # cubic B-splines at any one point


@kernel
def spline_grams(first: Array, basis: Array, weight: Array, size: int) -> Array:
    """B'B by lane and column, over the rows where the lane's `weight` is not zero. B has `size` B-splines."""
    columns, length = first.shape
    grams = np.zeros((len(weight), columns, size, size))
    for lane in range(len(weight)):
        for column in range(columns):
            for row in range(length):
                if weight[lane, row] == 0:
                    continue
                at = first[column, row]
                for i in range(_NON_ZERO):
                    for j in range(_NON_ZERO):
                        product = basis[column, row, i] * basis[column, row, j]
                        grams[lane, column, at + i, at + j] += product
    return grams


@kernel
def boost_splines(
    first: Array,
    basis: Array,
    cross: Array,
    left_out: Array,
    solvers: Array,
    gains: Array,
    lanes: Lanes,
    start: int,
    stop: Array,
    errors: Array,
) -> None:
    """Take each lane from step `start` to its own `stop`, and write its held-out `errors` after each step.

    `solvers` and `gains` hold a matrix for each lane and column. A column's spline has the coefficients `solvers` c,
    and it saves c' `gains` c in squared error.

    `cross` is either empty, or B'B between all the columns over a lane's learning rows and its `left_out` rows.
    With it, a step updates c for all those rows at once and then undoes that for the left-out ones, which are fewer.
    """
    columns, length = first.shape
    size = solvers.shape[2]
    flat_projections = np.empty(columns * size)
    projections = flat_projections.reshape(columns, size)
    coefficients = np.empty(size)
    curve = np.empty(length)
    outer_space = np.empty(size * size)

    for lane in range(len(stop)):
        if stop[lane] <= start:
            continue
        residual = lanes.residual[lane]
        learning_rows = np.flatnonzero(lanes.weight[lane])
        left_out_rows = np.flatnonzero(left_out[lane])
        flat_projections[:] = 0
        _add_projections(first, basis, learning_rows, residual, 1.0, projections)

        for step in range(start, stop[lane]):
            best = _best_column(gains[lane], projections, outer_space)
            for i in range(size):
                coefficients[i] = lanes.rate[lane] * dot(solvers[lane, best, i], projections[best])
            _take_off_curve(first[best], basis[best], coefficients, curve, residual)

            if len(cross) > 0:
                for i in range(size):
                    subtract_multiple(flat_projections, coefficients[i], cross[best * size + i])
                _add_projections(first, basis, left_out_rows, curve, 1.0, projections)
            else:
                _add_projections(first, basis, learning_rows, curve, -1.0, projections)
            errors[lane, step] = squared_error(residual, lanes.held_out[lane])


@helper
def _add_projections(first: Array, basis: Array, rows: Array, values: Array, sign: float, projections: Array) -> None:
    """Add `sign` times B'`values`, over these rows, to every column's projection."""
    for row in rows:
        value = sign * values[row]
        for column in range(len(first)):
            at = np.uint64(first[column, row])
            for i in range(np.uint64(_NON_ZERO)):
                projections[column, at + i] += value * basis[column, row, i]


@vectorised
def _best_column(gains: Array, projections: Array, outer: Array) -> int:
    """The column with the greatest c' `gains` c. `outer` is working space.

    That is taken as the inner product of `gains` with cc', since one long sum suits vectors better than many short.
    """
    columns, size = projections.shape
    flat_gains = gains.reshape(columns, size * size)
    best_saving = 0.0
    best_column = 0
    for column in range(columns):
        for i in range(size):
            for j in range(size):
                outer[np.uint64(i * size + j)] = projections[column, i] * projections[column, j]
        saving = 0.0
        for at in range(size * size):
            saving += flat_gains[column, at] * outer[at]
        if saving > best_saving:
            best_saving = saving
            best_column = column
    return best_column


@helper
def _take_off_curve(first: Array, basis: Array, coefficients: Array, curve: Array, residual: Array) -> None:
    """Write one column's spline with these `coefficients` into `curve`, and take it off the residuals."""
    for row in range(len(curve)):
        at = np.uint64(first[row])
        value = 0.0
        for i in range(np.uint64(_NON_ZERO)):
            value += basis[row, i] * coefficients[at + i]
        curve[row] = value
        residual[row] -= value
