"""Component-wise L2 boosting. The lanes share each step's columns, so a step is one matrix product."""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import draw_columns, kernel, squared_error, subkey
from macroml.kernels.lanes import Lanes


@kernel
def boost_linear(
    columns: Array,
    means: Array,
    precisions: Array,
    tries: int,
    seed: int,
    lanes: Lanes,
    start: int,
    stop: Array,
    errors: Array,
) -> None:
    """See `Lanes`. `means` and `precisions` (one over the centred sum of squares) go by column and lane."""
    length = columns.shape[1]
    pool, drawn = np.empty(len(columns), np.uint32), np.empty((tries, length))
    live, masked = np.empty(len(stop), np.int64), np.empty((len(stop), length))
    for step in range(start, stop.max()):
        draw_columns(subkey(seed, step), pool, tries)
        for at in range(tries):
            source, copy = columns[pool[at]], drawn[at]
            for row in range(length):
                copy[row] = source[row]
        count = 0
        for lane in range(len(stop)):
            if stop[lane] > step:
                for row in range(length):
                    masked[count, row] = lanes.residual[lane, row] * lanes.weight[lane, row]
                live[count] = lane
                count += 1
        products = np.dot(drawn, masked[:count].T)
        best, chosen = np.zeros(count), np.zeros(count, np.int64)
        for at in range(tries):
            for k in range(count):
                gain = products[at, k] ** 2 * precisions[pool[at], live[k]]
                if gain > best[k]:
                    best[k], chosen[k] = gain, at
        for k in range(count):
            lane, column = live[k], pool[chosen[k]]
            slope, mean = lanes.rate[lane] * products[chosen[k], k] * precisions[column, lane], means[column, lane]
            residual, source = lanes.residual[lane], columns[column]
            for row in range(length):
                residual[row] -= slope * (source[row] - mean)
            errors[lane, step] = squared_error(residual, lanes.held_out[lane])
