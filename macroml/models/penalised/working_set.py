"""One elastic net's working set: the few columns that are expected to matter, with their covariances.

A slope stays at zero while the gradient of the squared error is within its threshold. So a problem is solved on its
non-zero slopes and the columns whose gradient is near its threshold, and the other columns are then checked. This is
the strong rule of Tibshirani et al. (2012), "Strong rules for discarding predictors in lasso-type problems".

It is fast because few members change from one penalty to the next, and the others' covariances stay where they are.
The check is in single precision, which halves its time. The few gradients that rounding could have put on the wrong
side of their thresholds are taken again, so no solution depends on that rounding.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel
from macroml.kernels.products import write_chosen_products
from macroml.kernels.simd import borrowing
from macroml.kernels.vectors import dot, subtract_multiple
from macroml.models.penalised.active_set import TOLERANCE, minimise

# A column joins when its gradient is above the first share of its threshold, and stays while it is above the second.
_JOINING = 0.95
_STAYING = 0.9

_NEWCOMERS = 20  # a pass may add this many columns to a working set, and one more for every two members
_NEWCOMERS_AT_ONCE = 16  # whose covariances are taken together, since their values then stay in the cache
_SPARE_ROOM = 0.15  # the share by which the Gram matrix outgrows the set, so that it is seldom copied
_SINGLE_ROUNDING = 2.0**-24  # the relative error of one operation in single precision


class WorkingSet:
    """One problem, whose `beta` and `residual` it updates in place. The kernels below use the same names."""

    def __init__(
        self, columns: Array, y: Array, row_weights: Array, weights: Array, beta: Array, residual: Array
    ) -> None:
        self.columns = columns  # the standardised regressors, by column and row
        self.y = y  # centred on the rows that the problem learns from
        self.row_weights = row_weights  # 1/n on those n rows, and else zero
        self.weights = weights  # by column: its threshold is `l1` times this
        self.beta = beta  # by column: the slopes
        self.residual = residual  # by row, whether it is held out or not

        self.gradient = np.zeros(len(columns))  # |Z′r|/n at the last check, so the first pass adds no zero slope
        self.members = np.empty(len(columns), np.int64)  # its first `size` entries are the working columns
        self.size = 0
        self.gram = np.empty((0, 0))  # the members' covariances with one another, in its top left corner
        self.means = np.empty(len(columns))  # by column, for the members
        self.cross = np.empty(len(columns))  # likewise: the covariances with y

    def solve(self, l1: float, l2: float) -> None:
        """Choose the members anew, and solve the problem on those columns alone."""
        kept, size = _choose_members(self.members, self.size, self.gram, self.beta, self.gradient, self.weights, l1)
        self.size = size
        members = self.members[:size]
        if size > len(self.gram):
            self._enlarge_gram(kept)
        if size > kept:
            _add_moments(self.columns, self.y, self.row_weights, members, kept, self.gram, self.means, self.cross)

        slopes = self.beta[members]
        minimise(self.gram, self.cross[members], l1 * self.weights[members], l2, slopes)
        self.beta[members] = slopes
        fill_residual(self.columns, self.y, members, self.means, self.beta, self.residual)

    def _enlarge_gram(self, kept: int) -> None:
        room = self.size + int(_SPARE_ROOM * self.size)
        larger = np.empty((room, room))
        larger[:kept, :kept] = self.gram[:kept, :kept]
        self.gram = larger

    def lacks_a_column(self, weighted_residual: Array, products: Array, l1: float) -> bool:
        """Whether any zero slope has a gradient past its threshold. It also updates the gradient.

        `products` holds each column times `weighted_residual`, in single precision.
        """
        return _lacks_a_slope(self.columns, weighted_residual, products, self.beta, self.weights, l1, self.gradient)


@kernel
def _choose_members(
    members: Array, size: int, gram: Array, beta: Array, gradient: Array, weights: Array, l1: float
) -> tuple[int, int]:
    """Drop the members that are far from getting a slope, and add the columns that have one or are near it.

    Return how many members were kept, which come first, and the new size.
    """
    is_member = np.zeros(len(beta), np.bool_)
    for place in range(size - 1, -1, -1):
        column = members[place]
        if beta[column] != 0 or gradient[column] > _STAYING * l1 * weights[column]:
            is_member[column] = True
        else:
            size -= 1
            _move_member(members, gram, size, place)
    kept = size

    near = np.empty(len(beta), np.int64)
    nearness = np.empty(len(beta))
    near_count = 0
    for column in range(len(beta)):
        threshold = l1 * weights[column]
        if is_member[column]:
            continue
        if beta[column] != 0:
            members[size] = column
            size += 1
        elif gradient[column] > _JOINING * threshold:
            near[near_count] = column
            nearness[near_count] = gradient[column] / threshold
            near_count += 1

    for _ in range(min(near_count, _NEWCOMERS + size // 2)):
        nearest = 0
        for at in range(1, near_count):
            if nearness[at] > nearness[nearest]:
                nearest = at
        members[size] = near[nearest]
        size += 1
        nearness[nearest] = 0
    return kept, size


@borrowing
def _move_member(members: Array, gram: Array, last: int, place: int) -> None:
    """Put the last member, with its covariances, in the place of another."""
    members[place] = members[last]
    gram[last, place] = gram[last, last]
    for other in range(last):
        gram[place, other] = gram[last, other]
        gram[other, place] = gram[last, other]


@kernel
def _add_moments(
    columns: Array, y: Array, row_weights: Array, members: Array, kept: int, gram: Array, means: Array, cross: Array
) -> None:
    """Fill in `gram`, `means` and `cross` for the members after the first `kept`."""
    # A covariance needs only one of its two columns centred and weighted.
    centred = np.empty((_NEWCOMERS_AT_ONCE, len(y)))
    for first in range(kept, len(members), _NEWCOMERS_AT_ONCE):
        end = min(first + _NEWCOMERS_AT_ONCE, len(members))
        for place in range(first, end):
            column = members[place]
            mean = dot(columns[column], row_weights)
            for row in range(len(y)):
                centred[place - first, row] = (columns[column, row] - mean) * row_weights[row]
            means[column] = mean
            cross[column] = dot(centred[place - first], y)

        write_chosen_products(columns, members[:end], centred[: end - first], gram[first:end])
        for other in range(end):
            for place in range(max(first, other + 1), end):
                gram[other, place] = gram[place, other]


@kernel
def fill_residual(columns: Array, y: Array, members: Array, means: Array, beta: Array, residual: Array) -> None:
    """Write every row's residual from the slopes of the `members`."""
    fitted_mean = 0.0
    for column in members:
        fitted_mean += beta[column] * means[column]
    for row in range(len(y)):
        residual[row] = y[row] + fitted_mean
    for column in members:
        if beta[column] != 0:
            subtract_multiple(residual, beta[column], columns[column])


@kernel
def _lacks_a_slope(
    columns: Array, weighted_residual: Array, products: Array, beta: Array, weights: Array, l1: float, gradient: Array
) -> bool:
    # A product of n terms is off by at most n + 2 roundings of the two vectors' lengths, and a column's length is √n.
    rows = len(weighted_residual)
    lengths = np.sqrt(rows * dot(weighted_residual, weighted_residual))
    greatest_error = (rows + 2) * _SINGLE_ROUNDING * lengths

    is_lacking = False
    for column in range(len(beta)):
        gradient[column] = abs(products[column])
        limit = l1 * weights[column] + TOLERANCE
        if (gradient[column] + greatest_error > limit) & (beta[column] == 0):
            gradient[column] = abs(dot(columns[column], weighted_residual))
            is_lacking |= gradient[column] > limit
    return is_lacking
