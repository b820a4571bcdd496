"""The weighted elastic net on a few columns, solved exactly by an active-set method.

The objective is ‖y − a − Xβ‖²/2n + Σ l1ⱼ|βⱼ| + l2‖β‖²/2. The method is that of Osborne, Presnell and Turlach (2000, "A
new approach to variable selection in least squares problems"). A column is active if its coefficient may be non-zero.

1. Given the active columns and their signs, the minimum solves one linear system. Move towards it.
2. If a coefficient reaches zero on the way, stop there, drop its column, and go back to 1.
3. Otherwise add the columns that most violate the conditions for a minimum, and go back to 1. If none does, stop.

The arrays go by column:

    gram   the columns' covariances with one another, in its top left corner
    cross  their covariances with y
    l1     their penalties
    beta   their coefficients

It is fast because it starts from the solution at the last penalty, which is a few steps away, and because the system's
factor is updated as columns enter and leave. Unlike coordinate descent, it does not slow down on the nearly collinear
columns that moving averages make.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel
from macroml.kernels.simd import borrowing
from macroml.kernels.vectors import dot
from macroml.models.penalised.cholesky import (
    add_to_factor,
    factor_space,
    factorise,
    remove_from_factor,
    solve_backwards,
    solve_forwards,
)

TOLERANCE = 1e-8  # on the conditions for a minimum, for standardised columns and response
_JITTER = 1e-10  # added to the ridge, to make the system definite where columns are linearly dependent
_STEPS_PER_COLUMN = 20  # the solver gives up after this many steps for each column, and the spare ones
_SPARE_STEPS = 100

# Other violators enter beside the worst, if their violation is this share of its own, and if the standard deviation
# that the active columns leave unexplained in them is this much. So two copies of a column never enter together.
_COMPANION_SHARE = 0.1
_COMPANION_DEVIATION = 0.1

_NONE = -1  # in place of a position


@kernel
def minimise(gram: Array, cross: Array, l1: Array, l2: float, beta: Array) -> None:
    """Move `beta` to the minimum."""
    width = len(beta)
    ridge = l2 + _JITTER
    goal = np.empty(width)
    violations = np.empty(width)

    active = np.empty(width, np.int64)  # the first `size` entries are the active columns, in the order of the factor
    signs = np.empty(width)  # zero for a column that is not active
    size = 0
    for column in range(width):
        signs[column] = np.sign(beta[column])
        active[size] = column
        size += beta[column] != 0
    upper = factor_space(width)
    factorise(upper, size, gram, active, ridge)

    for _ in range(_STEPS_PER_COLUMN * width + _SPARE_STEPS):
        for i in range(size):
            column = active[i]
            goal[i] = cross[column] - l1[column] * signs[column]
        solve_forwards(upper, size, goal)
        solve_backwards(upper, size, goal)

        leaving = _move_towards(goal, active, size, signs, beta)
        if leaving != _NONE:
            beta[active[leaving]] = 0
            signs[active[leaving]] = 0
            remove_from_factor(upper, size, leaving)
            size -= 1
            for i in range(leaving, size):
                active[i] = active[i + 1]
            continue

        worst = _find_violations(gram, cross, l1, signs, beta, violations)
        if worst == _NONE:
            return
        active[size] = worst
        add_to_factor(upper, size, gram, active, ridge, goal)
        signs[worst] = np.sign(violations[worst])
        size += 1

        least_violation = _COMPANION_SHARE * abs(violations[worst])
        for column in range(width):
            if signs[column] == 0 and abs(violations[column]) > least_violation:
                active[size] = column
                add_to_factor(upper, size, gram, active, ridge, goal)
                if upper[size, size] > _COMPANION_DEVIATION:
                    signs[column] = np.sign(violations[column])
                    size += 1
    raise RuntimeError("the elastic net's active set did not settle")


@borrowing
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


@borrowing
def _find_violations(gram: Array, cross: Array, l1: Array, signs: Array, beta: Array, violations: Array) -> int:
    """Write by how much each inactive column's covariance with the residuals lies beyond its penalty, with its sign.

    Return the column for which that is most, or `_NONE` if `beta` is the minimum.
    """
    worst_excess = TOLERANCE / 2  # stricter than the caller's own check, so that rounding cannot fail that
    worst_column = _NONE
    for column in range(len(beta)):
        if signs[column] == 0:
            covariance = cross[column] - dot(beta, gram[column])
            excess = max(abs(covariance) - l1[column], 0.0)
            violations[column] = np.sign(covariance) * excess
            if excess > worst_excess:
                worst_excess = excess
                worst_column = column
    return worst_column
