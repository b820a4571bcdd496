"""The weighted elastic net on a working set of columns, solved exactly by an active-set method.

The objective is ‖y − a − Xβ‖²/2n + Σ l1ⱼ|βⱼ| + l2‖β‖²/2. The method is that of Osborne, Presnell and Turlach (2000, "A
new approach to variable selection in least squares problems"). A column is active if its coefficient may be non-zero.

1. Given the active columns and their signs, the minimum solves one linear system. Move towards it.
2. If a coefficient reaches zero on the way, stop there, drop its column, and go back to 1.
3. Otherwise add the column that most violates the conditions for a minimum, and go back to 1. If none does, stop.

The arrays are:

    columns  by column and row: the standardised regressors
    working  the few columns that the caller expects to matter
    moments  for a working set of w columns, w + 2 rows: their covariances with one another (the Gram matrix), then
             their covariances with y, and then their means
    upper    the upper Cholesky factor of the active columns' Gram matrix plus the ridge, in its top left corner

It is fast because it starts from the solution at the last penalty, which is a few steps away, and because the factor
and the moments are updated as columns enter and leave. Unlike coordinate descent, it does not slow down on the nearly
collinear columns that moving averages make.

`working_columns` chooses the working set, and `lacks_a_slope` says whether a column that was left out belongs in it.
They take these arrays of one problem:

    beta      by column: the slopes
    gradient  by column: the size of the squared error's gradient, |Z′r|/n
    weights   by column: its share of the L1 penalty. A slope is zero while the gradient is within `l1` times this.

The caller takes the gradients in single precision, which halves the time of its largest product. The few that rounding
could have put on the wrong side of their thresholds are taken again here, so no solution depends on that rounding.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, kernel
from macroml.kernels.vectors import dot, subtract_multiple

_TOLERANCE = 1e-8  # on the conditions for a minimum, for standardised columns and response
_JITTER = 1e-10  # added to the ridge, to make the system definite where columns are linearly dependent
_STEPS_PER_COLUMN = 20  # the solver gives up after this many steps for each working column, and the spare ones
_SPARE_STEPS = 100
_NONE = -1  # in place of a position


_NEWCOMERS = 20  # a pass may add this many columns to a working set, and one more for every two non-zero slopes
_SINGLE_ROUNDING = 2.0**-24  # the relative error of one operation in single precision


@kernel
def moments_of(columns: Array, y: Array, rows: Array, working: Array, earlier: Array, known: Array) -> Array:
    """The moments of the `working` columns over `rows`, laid out as the module describes.

    `known` holds the moments of the columns `earlier`. Along a path of penalties few columns change, so only those of
    the new ones are worked out.
    """
    width = len(working)
    earlier_place = np.empty(len(columns), np.int64)  # only the working columns' entries are read
    for column in working:
        earlier_place[column] = _NONE
    for place in range(len(earlier)):
        earlier_place[earlier[place]] = place
    old_places = earlier_place[working]
    kept = np.flatnonzero(old_places != _NONE)
    new = np.flatnonzero(old_places == _NONE)

    moments = np.empty((width + 2, width))
    cross = moments[width]
    means = moments[width + 1]
    for i in kept:
        old_place = old_places[i]
        cross[i] = known[len(earlier), old_place]
        means[i] = known[len(earlier) + 1, old_place]
        known_row = known[old_place]
        row = moments[i]
        for j in kept:
            row[j] = known_row[old_places[j]]
    if len(new) == 0:
        return moments

    # A covariance needs only one of its two columns centred. That one is zero outside `rows`, which drops the others.
    centred = np.zeros((len(new), len(y)))
    for at, j in enumerate(new):
        means[j] = _centre(columns[working[j]], rows, centred[at])
        cross[j] = dot(centred[at], y)
    for other in range(width):
        values = columns[working[other]]
        for at, j in enumerate(new):
            if old_places[other] == _NONE and j > other:  # two new columns meet twice, and once is enough
                break
            covariance = dot(centred[at], values)
            moments[other, j] = covariance
            moments[j, other] = covariance
    return moments


@helper
def _centre(values: Array, rows: Array, out: Array) -> float:
    """Return the mean of the values in `rows`. In those rows of `out`, write each one's deviation over their number."""
    total = 0.0
    for row in rows:
        total += values[row]
    mean = total / len(rows)
    for row in rows:
        out[row] = (values[row] - mean) / len(rows)
    return mean


@kernel
def refine(
    columns: Array,
    y: Array,
    level: float,
    moments: Array,
    working: Array,
    l1: Array,
    l2: float,
    beta: Array,
    residual: Array,
) -> bool:
    """Minimise over the `working` columns, update `beta` and every row's `residual`, and say whether it settled.

    The columns whose `beta` is not zero must come first in `working`. `level` is the mean of y over the rows that the
    `moments` were taken on.
    """
    width = len(working)
    gram = moments[:width]
    cross = moments[width]
    means = moments[width + 1]
    coefficients = beta[working]
    ridge = l2 + _JITTER

    active_count = np.count_nonzero(coefficients)
    system = gram[:active_count, :active_count].copy()
    for j in range(active_count):
        system[j, j] += ridge
    lower = np.linalg.cholesky(system) if active_count > 0 else system
    settled = _minimise(gram, cross, l1[working], ridge, lower, coefficients)

    intercept = level
    for j in range(width):
        beta[working[j]] = coefficients[j]
        intercept -= coefficients[j] * means[j]
    for row in range(len(y)):
        residual[row] = y[row] - intercept
    for j in range(width):
        if coefficients[j] != 0:
            subtract_multiple(residual, coefficients[j], columns[working[j]])
    return settled


@helper
def _minimise(gram: Array, cross: Array, l1: Array, ridge: float, lower: Array, beta: Array) -> bool:
    """Move `beta` to the minimum, and say whether it got there.

    Its non-zero entries come first, and `lower` is the lower Cholesky factor of their Gram matrix plus the ridge.
    """
    width = len(beta)
    size = len(lower)
    active = np.arange(width)  # the first `size` entries are the active columns, in the order of the factor
    signs = np.sign(beta)  # zero for a column that is not active
    goal = np.empty(width)
    upper = np.empty((width, width))
    for i in range(size):
        for j in range(i, size):
            upper[i, j] = lower[j, i]

    for _ in range(_STEPS_PER_COLUMN * width + _SPARE_STEPS):
        for i in range(size):
            column = active[i]
            goal[i] = cross[column] - l1[column] * signs[column]
        _solve_forwards(upper, size, goal)
        _solve_backwards(upper, size, goal)

        leaving = _move_towards(goal, active, size, signs, beta)
        if leaving != _NONE:
            beta[active[leaving]] = 0
            signs[active[leaving]] = 0
            _remove_from_factor(upper, size, leaving)
            size -= 1
            for i in range(leaving, size):
                active[i] = active[i + 1]
            continue

        entering, sign = _worst_violator(gram, cross, l1, signs, beta)
        if entering == _NONE:
            return True
        active[size] = entering
        signs[entering] = sign
        _add_to_factor(upper, size, gram, active, ridge, goal)
        size += 1
    return False


@helper
def _move_towards(goal: Array, active: Array, size: int, signs: Array, beta: Array) -> int:
    """Move the active coefficients in a line towards `goal`, and stop early if one of them reaches zero.

    Return that one's position among the active columns, or `_NONE` if the goal was reached.
    """
    share_of_way = 1.0
    leaving = _NONE
    for i in range(size):
        column = active[i]
        if goal[i] * signs[column] < 0:
            share_at_zero = beta[column] / (beta[column] - goal[i])
            if share_at_zero < share_of_way:
                share_of_way = share_at_zero
                leaving = i
    for i in range(size):
        column = active[i]
        beta[column] += share_of_way * (goal[i] - beta[column])
    return leaving


@helper
def _worst_violator(gram: Array, cross: Array, l1: Array, signs: Array, beta: Array) -> tuple[int, float]:
    """The inactive column whose covariance with the residuals most exceeds its penalty, and that covariance's sign.

    The column is `_NONE` if there is no such excess, which means that `beta` is the minimum.
    """
    worst_excess = _TOLERANCE / 2  # stricter than the caller's own check, so that rounding cannot fail that
    worst_column = _NONE
    sign = 0.0
    for column in range(len(beta)):
        if signs[column] == 0:
            covariance = cross[column] - dot(gram[column], beta)
            excess = abs(covariance) - l1[column]
            if excess > worst_excess:
                worst_excess = excess
                worst_column = column
                sign = np.sign(covariance)
    return worst_column, sign


@helper
def _solve_forwards(upper: Array, size: int, values: Array) -> None:
    """Replace `values` by the x that solves U'x = values. It reads U by rows, as U lies in memory."""
    for i in range(size):
        values[i] /= upper[i, i]
        subtract_multiple(values[i + 1 : size], values[i], upper[i, i + 1 : size])


@helper
def _solve_backwards(upper: Array, size: int, values: Array) -> None:
    """Replace `values` by the x that solves Ux = values."""
    for i in range(size - 1, -1, -1):
        solved_part = dot(upper[i, i + 1 : size], values[i + 1 : size])
        values[i] = (values[i] - solved_part) / upper[i, i]


@helper
def _add_to_factor(upper: Array, size: int, gram: Array, active: Array, ridge: float, space: Array) -> None:
    """Extend the factor of `size` columns by the column `active[size]`. `space` is overwritten."""
    entering = active[size]
    new_column = space[:size]
    for i in range(size):
        new_column[i] = gram[entering, active[i]]
    _solve_forwards(upper, size, new_column)
    for i in range(size):
        upper[i, size] = new_column[i]
    unexplained = gram[entering, entering] + ridge - dot(new_column, new_column)
    upper[size, size] = np.sqrt(max(unexplained, ridge))  # only rounding can take it below the ridge


@helper
def _remove_from_factor(upper: Array, size: int, leaving: int) -> None:
    """Take the column at position `leaving` out of the factor of `size` columns."""
    for i in range(size):
        row = upper[i]
        for j in range(max(leaving, i - 1), size - 1):
            row[j] = row[j + 1]

    # Each later column now has one entry below the diagonal. A Givens rotation of two rows turns it to zero.
    for i in range(leaving, size - 1):
        top = upper[i, i : size - 1]
        bottom = upper[i + 1, i : size - 1]
        radius = np.sqrt(top[0] ** 2 + bottom[0] ** 2)
        cosine = top[0] / radius
        sine = bottom[0] / radius
        for j in range(len(top)):
            above = top[j]
            below = bottom[j]
            top[j] = cosine * above + sine * below
            bottom[j] = cosine * below - sine * above


@kernel
def working_columns(beta: Array, gradient: Array, weights: Array, l1: float, slack: float) -> Array:
    """The columns with non-zero slopes, and after them those whose gradient is within the share `slack` of getting one.

    If there are too many of those, the nearest are taken.
    """
    working = np.empty(len(beta), np.int64)
    near = np.empty(len(beta), np.int64)
    nearness = np.empty(len(beta))
    count = 0
    near_count = 0
    for column in range(len(beta)):
        threshold = l1 * weights[column]
        if beta[column] != 0:
            working[count] = column
            count += 1
        elif gradient[column] > (1 - slack) * threshold:
            near[near_count] = column
            nearness[near_count] = gradient[column] / threshold
            near_count += 1

    for _ in range(min(near_count, _NEWCOMERS + count // 2)):
        nearest = 0
        for at in range(1, near_count):
            if nearness[at] > nearness[nearest]:
                nearest = at
        working[count] = near[nearest]
        count += 1
        nearness[nearest] = 0
    return working[:count].copy()


@kernel
def lacks_a_slope(
    columns: Array, weighted_residual: Array, products: Array, beta: Array, weights: Array, l1: float, gradient: Array
) -> bool:
    """Whether any zero slope has a gradient past its threshold. It also fills `gradient`.

    `products` holds each column times `weighted_residual`, in single precision.
    """
    # A product of n terms is off by at most n + 2 roundings of the two vectors' lengths, and a column's length is √n.
    rows = len(weighted_residual)
    lengths = np.sqrt(rows * dot(weighted_residual, weighted_residual))
    greatest_error = (rows + 2) * _SINGLE_ROUNDING * lengths

    is_lacking = False
    for column in range(len(beta)):
        gradient[column] = abs(products[column])
        limit = l1 * weights[column] + _TOLERANCE
        if gradient[column] + greatest_error > limit and beta[column] == 0:
            gradient[column] = abs(dot(columns[column], weighted_residual))
            is_lacking |= gradient[column] > limit
    return is_lacking
