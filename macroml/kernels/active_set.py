"""The weighted elastic net on a working set of columns, solved exactly by an active-set method.

The objective is ‖y − a − Xβ‖²/2n + Σ l1ⱼ|βⱼ| + l2‖β‖²/2. Given the signs, the solution is one linear system, whose
Cholesky factor is updated as columns enter and leave (Osborne, Presnell and Turlach 2000). Unlike coordinate descent,
this does not slow down on the nearly collinear columns that moving averages make.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import dot, helper, kernel, subtract_multiple, vectorised

TOLERANCE = 1e-8  # on the optimality conditions, for standardised columns and response
_JITTER = 1e-10  # makes the system definite where columns are linearly dependent


@kernel
def _forward(upper: Array, size: int, values: Array) -> None:
    for i in range(size):
        values[i] /= upper[i, i]
        subtract_multiple(values[i + 1 : size], values[i], upper[i, i + 1 : size])


@helper
def _remove(upper: Array, size: int, at: int) -> None:
    """Take one column out of the factor, and make it triangular again by Givens rotations."""
    for i in range(size):
        row = upper[i]
        for j in range(max(at, i - 1), size - 1):
            row[j] = row[j + 1]
    for i in range(at, size - 1):
        top, bottom = upper[i, i : size - 1], upper[i + 1, i : size - 1]
        radius = np.sqrt(top[0] ** 2 + bottom[0] ** 2)
        cosine, sine = top[0] / radius, bottom[0] / radius
        for j in range(len(top)):
            top[j], bottom[j] = cosine * top[j] + sine * bottom[j], cosine * bottom[j] - sine * top[j]


@kernel
def _minimise(gram: Array, cross: Array, l1: Array, l2: float, start_factor: Array, beta: Array) -> bool:
    """Move `beta` to the minimum, and say whether it got there.

    Its non-zero entries come first, and `start_factor` is the lower Cholesky factor of their block with the ridge.
    """
    width, size = len(beta), len(start_factor)
    upper, active, goal = np.empty((width, width)), np.arange(width), np.empty(width)
    sign = np.sign(beta)
    for i in range(size):
        for j in range(i, size):
            upper[i, j] = start_factor[j, i]
    for _ in range(20 * width + 100):
        for i in range(size):
            goal[i] = cross[active[i]] - l1[active[i]] * sign[active[i]]
        _forward(upper, size, goal)
        for i in range(size - 1, -1, -1):
            goal[i] = (goal[i] - dot(upper[i, i + 1 : size], goal[i + 1 : size])) / upper[i, i]
        reach, leaving = 1.0, -1
        for i in range(size):
            now = beta[active[i]]
            if goal[i] * sign[active[i]] < 0 and now / (now - goal[i]) < reach:
                reach, leaving = now / (now - goal[i]), i
        for i in range(size):
            beta[active[i]] += reach * (goal[i] - beta[active[i]])
        if leaving >= 0:
            beta[active[leaving]] = sign[active[leaving]] = 0
            _remove(upper, size, leaving)
            size -= 1
            for i in range(leaving, size):
                active[i] = active[i + 1]
            continue
        worst, entering, direction = TOLERANCE / 2, -1, 0.0
        for j in range(width):
            if sign[j] == 0:
                slope = cross[j] - dot(gram[j], beta)
                if abs(slope) - l1[j] > worst:
                    worst, entering, direction = abs(slope) - l1[j], j, np.sign(slope)
        if entering < 0:
            return True
        for i in range(size):
            goal[i] = gram[entering, active[i]]
        _forward(upper, size, goal)
        for i in range(size):
            upper[i, size] = goal[i]
        left = gram[entering, entering] + l2 - dot(goal[:size], goal[:size])
        upper[size, size] = np.sqrt(max(left, l2))
        active[size], sign[entering] = entering, direction
        size += 1
    return False


@kernel
def refine(
    columns: Array, y: Array, rows: Array, working: Array, l1: Array, l2: float, beta: Array, residual: Array
) -> bool:
    """Solve on `rows` with the `working` columns, non-zero ones first, and update `beta` and every row's residual."""
    width, count = len(working), len(rows)
    centred, means = np.empty((width, count)), np.empty(width)
    cross, local, penalties = np.empty(width), np.empty(width), np.empty(width)
    response, size = np.empty(count), 0
    for at in range(count):
        response[at] = y[rows[at]]
    level = response.mean()
    for j in range(width):
        source, row = columns[working[j]], centred[j]
        for at in range(count):
            row[at] = source[rows[at]]
        means[j] = _centre(row)
        cross[j], local[j], penalties[j] = dot(row, response) / np.sqrt(count), beta[working[j]], l1[working[j]]
        size += local[j] != 0
    gram = np.dot(centred, centred.T)
    block = gram[:size, :size].copy()
    for j in range(size):
        block[j, j] += l2 + _JITTER
    solved = _minimise(gram, cross, penalties, l2 + _JITTER, np.linalg.cholesky(block) if size else block, local)
    for j in range(width):
        beta[working[j]] = local[j]
        level -= local[j] * means[j]
    for at in range(len(y)):
        residual[at] = y[at] - level
    for j in range(width):
        if local[j]:
            subtract_multiple(residual, local[j], columns[working[j]])
    return solved


@vectorised
def _centre(values: Array) -> float:
    """Take off the mean, which is returned, and divide by the square root of the length."""
    mean, scale = 0.0, 1 / np.sqrt(len(values))
    for at in range(len(values)):
        mean += values[at]
    mean /= len(values)
    for at in range(len(values)):
        values[at] = (values[at] - mean) * scale
    return mean
