"""A Cholesky factor that follows a changing set of columns.

`upper` holds the upper triangular U in its top left `size` rows and columns, where U′U is those columns' Gram matrix
plus a ridge. Its other entries mean nothing. All the loops run along its rows, as it lies in memory.

LAPACK cannot add or remove a column, and takes several times as long to factorise a matrix of a few hundred.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import inlined
from macroml.kernels.simd import borrowing, load, store
from macroml.kernels.vectors import dot, subtract_multiple

# A tile of the factor, which stays in the processor's registers while the rows above it are taken off.
_TILE_ROWS = 4
_TILE_COLUMNS = 16


@inlined
def factor_space(most_columns: int) -> Array:
    """An array for `upper`, with room for the tiles that overhang it."""
    return np.empty((most_columns + _TILE_ROWS, most_columns + _TILE_COLUMNS))


@borrowing
def factorise(upper: Array, size: int, gram: Array, active: Array, ridge: float) -> None:
    """Make the factor of the first `size` columns of `active`, a band of rows at a time."""
    for top in range(0, size, _TILE_ROWS):
        bottom = min(top + _TILE_ROWS, size)
        for i in range(top, top + _TILE_ROWS):  # stray bits in a tile could be numbers that are slow to work with
            _clear(upper[i, top : size + _TILE_COLUMNS])
        for i in range(top, bottom):
            covariances = gram[active[i]]
            for j in range(i, size):
                upper[i, np.uint64(j)] = covariances[np.uint64(active[np.uint64(j)])]
            upper[i, i] += ridge

        for left in range(top, size, _TILE_COLUMNS):
            _subtract_rows_above(upper, top, left)

        for i in range(top, bottom):
            row = upper[i, i:size]
            for above in range(top, i):
                subtract_multiple(row, upper[above, i], upper[above, i:size])
            row[0] = max(row[0], ridge)  # only rounding can take it below the ridge
            scale = 1 / np.sqrt(row[0])
            for j in range(len(row)):
                row[j] *= scale


@inlined
def _clear(values: Array) -> None:
    for at in range(len(values)):
        values[at] = 0


@inlined
def _subtract_rows_above(upper: Array, top: int, left: int) -> None:
    """Take from the tile at (`top`, `left`) what the finished rows above it explain."""
    first = load(upper, (top, left), _TILE_COLUMNS)
    second = load(upper, (top + 1, left), _TILE_COLUMNS)
    third = load(upper, (top + 2, left), _TILE_COLUMNS)
    fourth = load(upper, (top + 3, left), _TILE_COLUMNS)
    for above in range(top):
        values = load(upper, (above, left), _TILE_COLUMNS)
        multiples = upper[above, top:]
        first = first - values * multiples[0]
        second = second - values * multiples[1]
        third = third - values * multiples[2]
        fourth = fourth - values * multiples[3]
    store(upper, (top, left), first)
    store(upper, (top + 1, left), second)
    store(upper, (top + 2, left), third)
    store(upper, (top + 3, left), fourth)


@borrowing
def solve_forwards(upper: Array, size: int, values: Array) -> None:
    """Replace `values` by the x that solves U′x = values."""
    for i in range(size):
        values[i] /= upper[i, i]
        subtract_multiple(values[i + 1 : size], values[i], upper[i, i + 1 : size])


@borrowing
def solve_backwards(upper: Array, size: int, values: Array) -> None:
    """Replace `values` by the x that solves Ux = values."""
    for i in range(size - 1, -1, -1):
        solved_part = dot(upper[i, i + 1 : size], values[i + 1 : size])
        values[i] = (values[i] - solved_part) / upper[i, i]


@borrowing
def add_to_factor(upper: Array, size: int, gram: Array, active: Array, ridge: float, space: Array) -> None:
    """Extend the factor of `size` columns by the column `active[size]`. `space` is overwritten."""
    entering = active[size]
    new_column = space[:size]
    for i in range(size):
        new_column[i] = gram[entering, active[i]]
    solve_forwards(upper, size, new_column)
    for i in range(size):
        upper[i, size] = new_column[i]
    unexplained = gram[entering, entering] + ridge - dot(new_column, new_column)
    upper[size, size] = np.sqrt(max(unexplained, ridge))  # only rounding can take it below the ridge


@borrowing
def remove_from_factor(upper: Array, size: int, leaving: int) -> None:
    """Take the column at position `leaving` out of the factor of `size` columns."""
    for i in range(size):
        moving = upper[i, max(leaving, i - 1) : size]
        for j in range(len(moving) - 1):
            moving[j] = moving[j + 1]

    # Each later column now has one entry below the diagonal. A Givens rotation of two rows turns it to zero.
    for i in range(leaving, size - 1):
        top = upper[i, i : size - 1]
        bottom = upper[i + 1, i : size - 1]
        radius = np.sqrt(top[0] * top[0] + bottom[0] * bottom[0])
        cosine = top[0] / radius
        sine = bottom[0] / radius
        for j in range(len(top)):
            above = top[j]
            below = bottom[j]
            top[j] = cosine * above + sine * below
            bottom[j] = cosine * below - sine * above
