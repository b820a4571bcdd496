"""Products of matrices of which one has at most a few hundred rows, for models that need many thousands of them.

BLAS first copies both matrices into a layout of its own, which at this size is much of the work. Here their rows are
read where they lie, four against three, so that seven numbers from memory make twelve products, whose sums stay in the
processor's registers.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, inlined, vectorised
from macroml.kernels.vectors import CACHE_LINE_BYTES, from_cache_line

_NUMBER_BYTES = 8
_DOWN = 4  # the rows of a block of the result
_ACROSS = 3  # and its columns; a larger block would not fit the registers of AVX2

Three = tuple[float, float, float]


@helper
def aligned_zeros(rows: int, length: int) -> Array:
    """A matrix with rows of at least this `length`, which fill whole cache lines. Vectors are read faster from it."""
    per_line = CACHE_LINE_BYTES // _NUMBER_BYTES
    width = length + -length % per_line
    space = from_cache_line(np.zeros(rows * width + per_line))
    return space[: rows * width].reshape(rows, width)


@vectorised
def write_gram(columns: Array, weights: Array, gram: Array) -> None:
    """Write X′WX into the upper triangle of `gram`. `columns` is X′, and `weights` is the diagonal of W.

    A few entries below the diagonal are written too. The columns may go on with zeros beyond the weights.
    """
    count, length = columns.shape
    weighted = aligned_zeros(_DOWN, length)
    for first in range(0, count, _DOWN):
        in_block = min(_DOWN, count - first)
        for down in range(in_block):
            for row in range(len(weights)):
                weighted[down, row] = columns[first + down, row] * weights[row]
        write_products(weighted[:in_block], columns[first:], gram[first:, first:])


@inlined
def write_products(left: Array, right: Array, products: Array) -> None:
    """Write the inner product of each row of `left` with each of `right`. The caller must be `vectorised`."""
    last = len(left) - 1
    for i in range(0, len(left), _DOWN):
        rows = _four_from(i, last)
        for j in range(0, len(right), _ACROSS):
            block = _block_of_products(left, rows, right, j)
            for down in range(_DOWN):
                for across in range(_ACROSS):
                    if i + down <= last and j + across < len(right):
                        products[np.uint64(i + down), np.uint64(j + across)] = block[down][across]


@vectorised
def write_chosen_products(matrix: Array, chosen: Array, vectors: Array, products: Array) -> None:
    """Set `products[v, c]` to the inner product of `vectors[v]` and `matrix[chosen[c]]`. It reads the matrix once."""
    last = len(chosen) - 1
    for i in range(0, len(chosen), _DOWN):
        places = _four_from(i, last)
        rows = (chosen[places[0]], chosen[places[1]], chosen[places[2]], chosen[places[3]])
        for j in range(0, len(vectors), _ACROSS):
            block = _block_of_products(matrix, rows, vectors, j)
            for across in range(_ACROSS):
                vector = min(j + across, len(vectors) - 1)
                for down in range(_DOWN):
                    products[vector, places[down]] = block[down][across]


@inlined
def _four_from(first: int, last: int) -> tuple[int, int, int, int]:
    """Four positions in a row. The `last` is repeated to fill a block."""
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


@inlined
def _block_of_products(left: Array, rows: tuple[int, ...], right: Array, j: int) -> tuple[Three, ...]:
    """The inner products of four `rows` of `left` with three rows of `right` from `j` on, in their own precision."""
    last = len(right) - 1
    zero = right.dtype.type(0)
    first = second = third = fourth = (zero, zero, zero)
    for at in range(right.shape[1]):
        others = (right[j, at], right[min(j + 1, last), at], right[min(j + 2, last), at])
        first = _plus_products(first, left[rows[0], at], others)
        second = _plus_products(second, left[rows[1], at], others)
        third = _plus_products(third, left[rows[2], at], others)
        fourth = _plus_products(fourth, left[rows[3], at], others)
    return first, second, third, fourth


@inlined
def _plus_products(sums: Three, value: float, others: Three) -> Three:
    return (
        sums[0] + value * others[0],
        sums[1] + value * others[1],
        sums[2] + value * others[2],
    )
