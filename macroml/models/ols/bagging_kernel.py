"""OLS with its t statistics on a bootstrap sample, of which Bagging needs a thousand for each forecast.

The variables are the constant, the chosen columns and last the response. Gaussian elimination of their cross-products
regresses each on all those before it. Its last row is therefore the regression that is wanted. The same steps turn an
identity matrix into these regressions' coefficients, from which the standard errors follow.

It is fast because a repeated row is counted and not copied, and because the samples of neighbouring horizons differ in
few rows, so that one's cross-products are updated to give the next's. A stretch of the row that is being eliminated
stays in the processor's registers, where LAPACK takes twice as long on matrices so small.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, vectorised
from macroml.kernels.products import aligned_zeros, write_gram
from macroml.kernels.simd import borrowing, filled, load, store
from macroml.kernels.vectors import dot

_JITTER = 1e-8  # for each row, added to the diagonal of Z′Z, since columns may repeat
_LEAST_SQUARED_ERROR = 1e-12  # so that a perfect fit has finite t statistics
_STRETCH = 32  # the columns that are eliminated together; a row is filled up to whole stretches
_STAGGER = 8  # and has one more cache line, or a stretch's rows would compete for a few places in the cache


class Sample(NamedTuple):
    """A bootstrap sample of one response. Both arrays go by training row."""

    counts: Array  # how often the row was drawn
    y: Array


class Sums(NamedTuple):
    """The cross-products of the constant and some columns, in the upper triangle, for one sample after another."""

    counts: Array  # of the sample that they now describe
    products: Array

    @classmethod
    def blank(cls, columns: int, rows: int) -> "Sums":
        """Those of a sample in which none of the rows was drawn."""
        return cls(np.zeros(rows), np.zeros((columns + 1, columns + 1)))


@vectorised
def ols(columns: Array, chosen: Array, sample: Sample, sums: Sums) -> tuple[Array, Array]:
    """The coefficients, and their |t|, of the constant and then of the `chosen` among the `columns` of Z′.

    The `sums` of these columns are updated to this sample. A column that repeats gets a t near zero.
    """
    size = len(chosen) + 2
    response = size - 1
    gram = aligned_zeros(size, size + -size % _STRETCH + _STAGGER)
    _write_products(columns, chosen, sample, sums, gram)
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
def _write_products(columns: Array, chosen: Array, sample: Sample, sums: Sums, gram: Array) -> None:
    """Write the variables' cross-products into the upper triangle of `gram`, which is zero, and update the `sums`."""
    length = len(sample.y)
    changed_rows = np.empty(length, np.uint64)
    changes = np.empty(length)
    counted_y = np.empty(length)
    changed = 0
    response = len(chosen) + 1
    for row in range(length):
        changed_rows[changed] = row
        changes[changed] = sample.counts[row] - sums.counts[row]
        changed += changes[changed] != 0
        sums.counts[row] = sample.counts[row]
        counted_y[row] = sample.counts[row] * sample.y[row]
    gram[0, response] = dot(sample.counts, sample.y)
    gram[response, response] = dot(counted_y, sample.y)

    variables = aligned_zeros(response, changed)
    for at in range(changed):
        variables[0, at] = 1
    for i in range(1, response):
        column = columns[chosen[i - 1]]
        gram[i, response] = dot(column, counted_y)
        for at in range(changed):
            variables[i, at] = column[changed_rows[at]]
    write_gram(variables, changes[:changed], gram)
    for i in range(response):
        for j in range(np.uint64(i), np.uint64(response)):
            gram[i, j] += sums.products[i, j]
            sums.products[i, j] = gram[i, j]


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
