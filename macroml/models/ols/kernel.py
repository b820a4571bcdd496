"""OLS with its columns chosen by BIC (Schwarz 1978, "Estimating the dimension of a model") among nested candidates.

A family of candidates is an order of columns, such as lags 1 to 12, and a candidate is its first k. The arrays are:

    gram     the centred cross-products of the columns, with the response last
    orders   by family: its columns, padded with −1
    allowed  by family and k: whether the first k columns are a candidate

It is fast because one Cholesky factor serves a whole family. The factor of the first k columns is the top left corner
of the factor of them all, so it is built a row at a time. Each row gives the response's coordinate along the new part
of one more column, and the sum of squared errors (SSE) falls by its square. Slopes are solved for only when a family
holds the best candidate so far.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import inlined, kernel

_COLLINEAR_SHARE = 1e-10  # a column is dropped if the earlier ones leave less than this share of its sum of squares
_CONSTANT_SQUARES = 1e-8  # added to that sum of squares, so that a constant column is dropped too
_PERFECT_SHARE = 1e-14  # an SSE under this share of the total is rounding, so among perfect fits the smallest wins
_TINY_SSE = 1e-300  # keeps the logarithm finite for a constant response
_NONE = -1  # in place of a column, a family or a size


@kernel
def best_by_bic(gram: Array, rows: int, orders: Array, allowed: Array) -> tuple[Array, int, int]:
    """The slopes of the candidate with the least n ln(SSE/n) + k ln n, its family (−1 if none fits), and its k.

    n is the number of `rows`, and k may be at most half of it. The slopes go by the columns of `gram`. They are zero
    outside the candidate, and for a column that the earlier ones span.
    """
    response = len(gram) - 1
    width = orders.shape[1]
    total_squares = gram[response, response]
    least_sse = _PERFECT_SHARE * total_squares + _TINY_SSE
    largest_size = min(width, rows // 2)
    factor = np.zeros((width, width))
    coordinates = np.zeros(width)

    slopes = np.zeros(response)
    best_bic = np.inf
    best_family = _NONE
    best_size = 0
    for family in range(len(orders)):
        order = orders[family]
        sse = total_squares
        for size in range(largest_size + 1):
            if allowed[family, size]:
                bic = rows * np.log(max(sse, least_sse) / rows) + size * np.log(rows)
                if bic < best_bic:
                    best_bic = bic
                    best_family = family
                    best_size = size
            if size == width or order[size] == _NONE:
                break
            _add_column(gram, order, size, factor, coordinates)
            sse -= coordinates[size] ** 2
        if best_family == family:
            _solve_slopes(factor, coordinates, order, best_size, slopes)
    return slopes, best_family, best_size


@inlined
def _add_column(gram: Array, order: Array, k: int, factor: Array, coordinates: Array) -> None:
    """Fill row `k` of the lower Cholesky factor, for the column `order[k]`, and the response's coordinate along it."""
    column = order[k]
    response = len(gram) - 1
    own_squares = gram[column, column]  # both of these lose what the earlier columns explain
    own_cross = gram[column, response]
    for j in range(k):
        entry = gram[column, order[j]]
        for i in range(j):
            entry -= factor[k, i] * factor[j, i]
        factor[k, j] = entry / factor[j, j]
        own_squares -= factor[k, j] ** 2
        own_cross -= factor[k, j] * coordinates[j]

    if own_squares > _COLLINEAR_SHARE * (gram[column, column] + _CONSTANT_SQUARES):
        factor[k, k] = np.sqrt(own_squares)
    else:
        factor[k, k] = np.inf  # all that is divided by it becomes zero, which drops the column with no further test
    coordinates[k] = own_cross / factor[k, k]


@inlined
def _solve_slopes(factor: Array, coordinates: Array, order: Array, size: int, slopes: Array) -> None:
    """Fill `slopes` with those of the regression on the first `size` columns of `order`, by back-substitution."""
    for column in range(len(slopes)):
        slopes[column] = 0
    for k in range(size - 1, -1, -1):
        remainder = coordinates[k]
        for j in range(k + 1, size):
            remainder -= factor[j, k] * slopes[order[j]]
        slopes[order[k]] = remainder / factor[k, k]
