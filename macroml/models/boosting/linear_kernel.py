"""Component-wise L2 boosting (Bai and Ng 2009, "Boosting diffusion indices", Journal of Applied Econometrics).

Each step draws some columns, regresses the residuals on each of them alone, and takes the learning rate times the best
of those fits off the residuals. `lanes` describes the runs, and the other arrays are:

    columns     by column and training row: the regressors
    singles     the same in single precision
    queries     by column and query row
    means       by lane and column: the column's mean over the rows that the lane learns from
    precisions  by lane and column: one over its centred sum of squares on those rows, or zero if it is constant

A lane's residuals r sum to zero on its rows. So with p = x'r, the slope on a column x is p times its precision, and the
fit saves p² times its precision in squared error.

It is fast because all lanes share each step's columns, so that one matrix product gives every p. That product is in
single precision, and only picks the column. The slope is in double precision.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.draws import draw_columns, subkey
from macroml.kernels.jit import kernel
from macroml.kernels.lanes import Lanes
from macroml.kernels.products import write_chosen_products
from macroml.kernels.simd import borrowing
from macroml.kernels.vectors import dot, squared_error


@kernel
def boost_linear(
    columns: Array,
    singles: Array,
    queries: Array,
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
    rows = columns.shape[1]
    pool = np.empty(len(columns), np.uint32)
    drawn = pool[:tries]

    # These go by live lane. A residual counts as zero where its lane does not learn.
    live = np.empty(len(stop), np.int64)
    residuals = np.empty((len(stop), rows))
    single_residuals = np.empty((len(stop), rows), np.float32)
    products = np.empty((len(stop), tries), np.float32)

    for step in range(start, errors.shape[1]):
        live_count = 0
        for lane in range(len(stop)):
            if stop[lane] > step:
                for row in range(rows):
                    residual = lanes.residual[lane, row] * lanes.weight[lane, row]
                    residuals[live_count, row] = residual
                    single_residuals[live_count, row] = residual
                live[live_count] = lane
                live_count += 1
        if live_count == 0:
            return

        draw_columns(subkey(seed, step), pool, tries)
        write_chosen_products(singles, drawn, single_residuals[:live_count], products)
        for at in range(live_count):
            lane = live[at]
            column = _best_column(drawn, products[at], precisions[lane])
            slope = lanes.rate[lane] * dot(columns[column], residuals[at]) * precisions[lane, column]
            _take_off(lanes.residual[lane, :rows], slope, columns[column], means[lane, column])
            _take_off(lanes.residual[lane, rows:], slope, queries[column], means[lane, column])
            errors[lane, step] = squared_error(lanes.residual[lane], lanes.held_out[lane])


@borrowing
def _best_column(drawn: Array, products: Array, precisions: Array) -> int:
    """The drawn column that saves one lane the most squared error. Its `products` go by draw."""
    best_saving = 0.0
    best_column = drawn[0]
    for draw in range(len(drawn)):
        product = np.float64(products[draw])
        saving = product * product * precisions[drawn[draw]]
        if saving > best_saving:
            best_saving = saving
            best_column = drawn[draw]
    return best_column


@borrowing
def _take_off(residual: Array, slope: float, values: Array, mean: float) -> None:
    for row in range(len(values)):
        residual[row] -= slope * (values[row] - mean)
