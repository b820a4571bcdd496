"""OLS with its columns chosen by BIC among nested sets, each family of sets from one Cholesky factor."""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import kernel

_COLLINEAR = 1e-10


@kernel
def best_by_bic(gram: Array, rows: int, orders: Array, allowed: Array) -> tuple[Array, int, int]:
    """The slopes of the regression with the least n ln(SSE/n) + k ln n, its family (−1 if none fits) and its size.

    `gram` holds centred cross-products with the response last. A candidate is the first k columns of a row of
    `orders` (padded with −1), where `allowed[row, k]`. A column that the earlier ones span gets no slope, and a
    candidate may have half as many columns as there are rows.
    """
    last, width = len(gram) - 1, orders.shape[1]
    factor, coordinates = np.zeros((width, width)), np.zeros(width)
    slopes, best = np.zeros(last), np.inf
    chosen, chosen_size = -1, 0
    floor = 1e-14 * gram[last, last] + 1e-300
    for family in range(len(orders)):
        order, sse, size = orders[family], gram[last, last], -1
        for k in range(min(width, rows // 2) + 1):
            if allowed[family, k]:
                bic = rows * np.log(max(sse, floor) / rows) + k * np.log(rows)
                if bic < best:
                    best, size = bic, k
            if k == width or order[k] < 0:
                break
            left, cross = gram[order[k], order[k]], gram[order[k], last]
            for j in range(k):
                entry = gram[order[k], order[j]]
                for i in range(j):
                    entry -= factor[k, i] * factor[j, i]
                factor[k, j] = entry / factor[j, j]
                left -= factor[k, j] ** 2
                cross -= factor[k, j] * coordinates[j]
            factor[k, k] = np.sqrt(left) if left > _COLLINEAR * (gram[order[k], order[k]] + 1e-8) else np.inf
            coordinates[k] = cross / factor[k, k]
            sse -= coordinates[k] ** 2
        if size >= 0:
            slopes[:], chosen, chosen_size = 0, family, size
            for k in range(size - 1, -1, -1):
                entry = coordinates[k]
                for j in range(k + 1, size):
                    entry -= factor[j, k] * slopes[order[j]]
                slopes[order[k]] = entry / factor[k, k]
    return slopes, chosen, chosen_size
