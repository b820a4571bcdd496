"""A sparse symmetric positive definite matrix: its Cholesky factor, its solutions and the near part of its inverse.

Row i has entries only from column `first[i]` to the diagonal. That part of the matrix is its envelope, and `rows[i, d]`
holds the entry of row i and column i − d. The Cholesky factor has the same envelope, so the work grows only in
proportion to the number of rows. A few long rows, as a gap in a series makes, add little.

The matrix is a sum of small quadratic forms v′Fv. An entry of v is an unknown, at a place from 0 up, or else a known
value, whose place is negative. `places` and `values` go by form and entry, and `kinds` says which F each form has.

George and Liu (1981), "Computer solution of large sparse positive definite systems", chapter 4.
Takahashi, Fagan and Chin (1973), "Formation of a sparse bus impedance matrix and its application to short circuit
study".
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel


@kernel
def widen(first: Array, places: Array) -> None:
    """Move the rows' first columns to the left, until the envelope holds every pair of unknowns that share a form."""
    for form in range(len(places)):
        lowest = len(first)
        for place in places[form]:
            if place >= 0:
                lowest = min(lowest, place)
        for place in places[form]:
            if place >= 0:
                first[place] = min(first[place], lowest)


@kernel
def add_forms(rows: Array, linear: Array, places: Array, values: Array, kinds: Array, matrices: Array) -> float:
    """Add the forms to u′Pu − 2b′u + c, where u are the unknowns. P is in `rows` and b in `linear`; c is returned."""
    constant = 0.0
    size = places.shape[1]
    for form in range(len(places)):
        kind = kinds[form]
        for a in range(size):
            row = places[form, a]
            for b in range(size):
                column = places[form, b]
                weight = matrices[kind, a, b]
                if column < 0 and row < 0:
                    constant += weight * values[form, a] * values[form, b]
                elif column < 0:
                    linear[row] -= weight * values[form, b]
                elif column <= row:
                    rows[row, row - column] += weight
    return constant


@kernel
def factorise(rows: Array, first: Array) -> None:
    """Overwrite the matrix with L, the lower triangle for which it is LL′."""
    for i in range(len(rows)):
        for j in range(first[i], i + 1):
            rest = rows[i, i - j]
            for k in range(max(first[i], first[j]), j):
                rest -= rows[i, i - k] * rows[j, j - k]
            if j < i:
                rows[i, i - j] = rest / rows[j, 0]
            else:
                rows[i, 0] = np.sqrt(rest)


@kernel
def solve(factor: Array, first: Array, right_side: Array) -> Array:
    """The x for which LL′x is the right side."""
    x = right_side.copy()
    for i in range(len(x)):
        for j in range(first[i], i):
            x[i] -= factor[i, i - j] * x[j]
        x[i] /= factor[i, 0]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= factor[i, 0]
        for j in range(first[i], i):
            x[j] -= factor[i, i - j] * x[i]
    return x


@kernel
def near_inverse(factor: Array, first: Array) -> Array:
    """The entries of the inverse of LL′ that lie in the envelope. Each column follows from those to its right."""
    inverse = np.zeros_like(factor)
    below = np.empty(len(factor), np.int64)  # the rows that reach this column, from the last one upwards
    count = 0
    for j in range(len(factor) - 1, -1, -1):
        kept = 0
        for at in range(count):
            if first[below[at]] <= j:
                below[kept] = below[at]
                kept += 1
        count = kept

        diagonal = 1.0 / factor[j, 0]
        for i in below[:count]:
            total = 0.0
            for k in below[:count]:
                total += inverse[max(i, k), abs(i - k)] * factor[k, k - j]
            inverse[i, i - j] = -total / factor[j, 0]
            diagonal -= inverse[i, i - j] * factor[i, i - j]
        inverse[j, 0] = diagonal / factor[j, 0]

        below[count] = j
        count += 1
    return inverse


@kernel
def add_moments(sums: Array, places: Array, values: Array, kinds: Array, mean: Array, covariance: Array) -> None:
    """Add each form's expected vv′ to the sum of its kind, given the unknowns' mean and their `near_inverse`."""
    size = places.shape[1]
    expected = np.empty(size)
    for form in range(len(places)):
        kind = kinds[form]
        for a in range(size):
            place = places[form, a]
            expected[a] = mean[place] if place >= 0 else values[form, a]
        for a in range(size):
            row = places[form, a]
            for b in range(size):
                column = places[form, b]
                product = expected[a] * expected[b]
                if row >= 0 and column >= 0:
                    product += covariance[max(row, column), abs(row - column)]
                sums[kind, a, b] += product
