"""OLS with its t statistics on a bootstrap sample, of which Bagging needs a thousand for each forecast.

The variables are the constant, the chosen columns and last the response. Gaussian elimination of their cross-products
regresses each on all those before it. Its last row is therefore the regression that is wanted. The same steps turn an
identity matrix into these regressions' coefficients, from which the standard errors follow.

It is fast because a repeated row is counted and not copied, and because a stretch of the row that is being eliminated
stays in the processor's registers. LAPACK takes twice as long on matrices so small.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, vectorised
from macroml.kernels.products import aligned_zeros, write_gram
from macroml.kernels.simd import borrowing, filled, load, store

_JITTER = 1e-8  # for each row, added to the diagonal of Z′Z, since columns may repeat
_LEAST_SQUARED_ERROR = 1e-12  # so that a perfect fit has finite t statistics
_STRETCH = 32  # the columns that are eliminated together; a row is filled up to whole stretches
_STAGGER = 8  # and has one more cache line, or a stretch's rows would compete for a few places in the cache


class Sample(NamedTuple):
    """A bootstrap sample, in which each distinct row is there once."""

    rows: Array  # their positions in the training set
    counts: Array  # how often each was drawn
    y: Array


@vectorised
def ols(columns: Array, chosen: Array, sample: Sample) -> tuple[Array, Array]:
    """The coefficients, and their |t|, of the constant and then of the `chosen` among the `columns` of Z′.

    A column that repeats gets a t near zero.
    """
    size = len(chosen) + 2
    response = size - 1
    gram = aligned_zeros(size, size + -size % _STRETCH + _STAGGER)
    write_gram(_variables(columns, chosen, sample), sample.counts, gram)
    row_count = gram[0, 0]
    for i in range(1, response):
        gram[i, i] += _JITTER * row_count

    precisions = np.empty(size)  # one over each variable's residual sum of squares
    multiples = np.empty((size, size))  # of each earlier residual, that a variable loses
    _eliminate(gram, precisions, multiples)
    squared_error = max(gram[response, response], _LEAST_SQUARED_ERROR)

    # Row i of `mixes` has the weights on the variables that give the residual of variable i.
    mixes = gram  # whose space is in the cache already
    mixes.fill(0)
    for start in range(0, size, _STRETCH):
        for i in range(start, size):
            _subtract_rows(mixes, i, start, multiples, start)
            mixes[i, i] = 1

    inverse_diagonal = np.zeros(response)  # of (X′X)⁻¹
    for i in range(response):
        for j in range(i + 1):
            inverse_diagonal[j] += precisions[i] * mixes[i, j] * mixes[i, j]
    variance = squared_error / max(row_count - response, 1)
    coefficients = np.empty(response)
    absolute_t = np.empty(response)
    for j in range(response):
        coefficients[j] = -mixes[response, j]
        absolute_t[j] = abs(coefficients[j]) / np.sqrt(variance * inverse_diagonal[j])
    return coefficients, absolute_t


@helper
def _variables(columns: Array, chosen: Array, sample: Sample) -> Array:
    """The constant, the chosen columns and the response, by variable and row of the sample."""
    variables = aligned_zeros(len(chosen) + 2, len(sample.y))
    for row in range(len(sample.y)):
        variables[0, row] = 1
        variables[-1, row] = sample.y[row]
    for at in range(len(chosen)):
        column = columns[chosen[at]]
        for row in range(len(sample.y)):
            variables[at + 1, row] = column[np.uint64(sample.rows[row])]
    return variables


@borrowing
def _eliminate(gram: Array, precisions: Array, multiples: Array) -> None:
    """Take from each row of `gram` the multiples of those above it that would clear it up to the diagonal."""
    size = len(gram)
    for start in range(0, size, _STRETCH):
        for i in range(start):
            _subtract_rows(gram, i, start, multiples, 0)
        for i in range(start, min(start + _STRETCH, size)):
            for earlier in range(i):
                multiples[i, earlier] = gram[earlier, i] * precisions[earlier]
            _subtract_rows(gram, i, start, multiples, 0)
            precisions[i] = 1 / gram[i, i]


@borrowing
def _subtract_rows(matrix: Array, i: int, start: int, multiples: Array, first_row: int) -> None:
    """From one stretch of row `i`, take these `multiples` of the rows above it, from `first_row` on."""
    even = load(matrix, (i, start), _STRETCH)  # with two sums, neither waits for its last addition
    odd = filled(0.0, _STRETCH)
    for earlier in range(first_row, i - 1, 2):
        even = even - load(matrix, (earlier, start), _STRETCH) * multiples[i, earlier]
        odd = odd - load(matrix, (earlier + 1, start), _STRETCH) * multiples[i, earlier + 1]
    if (i - first_row) % 2:
        even = even - load(matrix, (i - 1, start), _STRETCH) * multiples[i, i - 1]
    store(matrix, (i, start), even + odd)
