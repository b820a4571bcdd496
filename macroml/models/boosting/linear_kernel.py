"""Component-wise L2 boosting (Bai and Ng 2009, "Boosting diffusion indices", Journal of Applied Econometrics).

Each step draws some columns, regresses the residuals on each of them alone, and takes the learning rate times the best
of those fits off the residuals. `lanes` describes the runs, and the other arrays are:

    columns     by column and row: the regressors
    means       by column and lane: the column's mean over the rows that the lane learns from
    precisions  by column and lane: one over its centred sum of squares on those rows, or zero if it is constant

A lane's residuals r sum to zero on its rows. So with p = x'r, the slope on a column x is p times its precision, and the
fit saves p² times its precision in squared error.

It is fast because all lanes share each step's columns, so that one matrix product gives every p.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.draws import draw_columns, subkey
from macroml.kernels.jit import inlined, kernel
from macroml.kernels.lanes import Lanes
from macroml.kernels.vectors import squared_error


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
    """Take each lane from step `start` to its own `stop`, and write its held-out `errors` after each step.

    Each step draws `tries` columns.
    """
    length = columns.shape[1]
    drawn = np.empty(len(columns), np.uint32)  # starts with the drawn columns
    drawn_values = np.empty((tries, length))
    live_space = np.empty(len(stop), np.int64)
    learning_residuals = np.empty((len(stop), length))  # of the live lanes, with zero where a lane does not learn

    for step in range(start, stop.max()):
        draw_columns(subkey(seed, step), drawn, tries)
        for draw in range(tries):
            source = columns[drawn[draw]]
            copy = drawn_values[draw]
            for row in range(length):
                copy[row] = source[row]

        live_count = 0
        for lane in range(len(stop)):
            if stop[lane] > step:
                for row in range(length):
                    learning_residuals[live_count, row] = lanes.residual[lane, row] * lanes.weight[lane, row]
                live_space[live_count] = lane
                live_count += 1
        live = live_space[:live_count]

        products = np.dot(drawn_values, learning_residuals[:live_count].T)
        best_draws = _best_draws(products, precisions, drawn, live)
        for at in range(live_count):
            lane = live[at]
            draw = best_draws[at]
            column = drawn[draw]
            slope = lanes.rate[lane] * products[draw, at] * precisions[column, lane]
            mean = means[column, lane]
            values = columns[column]
            residual = lanes.residual[lane]
            for row in range(length):
                residual[row] -= slope * (values[row] - mean)
            errors[lane, step] = squared_error(residual, lanes.held_out[lane])


@inlined
def _best_draws(products: Array, precisions: Array, drawn: Array, live: Array) -> Array:
    """For each live lane, the position in `drawn` of the column that saves the most squared error.

    `products` goes by drawn column and live lane, and is read in the order in which it lies in memory.
    """
    best_savings = np.zeros(len(live))
    best_draws = np.zeros(len(live), np.int64)
    for draw in range(len(products)):
        for at in range(len(live)):
            saving = products[draw, at] ** 2 * precisions[drawn[draw], live[at]]
            if saving > best_savings[at]:
                best_savings[at] = saving
                best_draws[at] = draw
    return best_draws
