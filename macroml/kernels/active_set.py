"""The weighted elastic net on a working set of columns, solved exactly by an active-set method.

The objective is ‖y − a − Xβ‖²/2n + Σ l1ⱼ|βⱼ| + l2‖β‖²/2. Given the signs, the solution is one linear system, whose
Cholesky factor is updated as columns enter and leave (Osborne, Presnell and Turlach 2000). Unlike coordinate descent,
this does not slow down on the nearly collinear columns that moving averages make.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import dot, helper, kernel, subtract_multiple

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
def moments_of(columns: Array, y: Array, rows: Array, working: Array, earlier: Array, known: Array) -> Array:
    """On `rows`: the covariances of the `working` columns, then a row of those with y, and a row of their means.

    `known` is the same for the columns `earlier`. Along a path few columns change, and only theirs are worked out.
    """
    width, place = len(working), np.full(len(columns), -1)
    place[earlier] = np.arange(len(earlier))
    was, out = place[working], np.empty((width + 2, width))
    kept, new = np.flatnonzero(was >= 0), np.flatnonzero(was < 0)
    for i in range(width + 2):
        if i >= width or was[i] >= 0:
            source, row = known[was[i] if i < width else len(earlier) + i - width], out[i]
            for j in kept:
                row[j] = source[was[j]]
    if len(new):
        centred, means = np.zeros((len(new), len(y))), out[width + 1]
        for at, j in enumerate(new):
            means[j] = _centre(columns[working[j]], rows, centred[at])
            out[width, j] = dot(centred[at], y)
        products = np.dot(centred, _rows_of(columns, working).T)
        for at, j in enumerate(new):
            for i in range(width):
                out[i, j] = out[j, i] = products[at, i]
    return out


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
    """Solve with the `working` columns, non-zero ones first, and update `beta` and every row's residual.

    `level` is the mean of y on the rows of the `moments`.
    """
    width, local, penalties = len(working), beta[working], l1[working]
    gram, cross, means, size = moments[:width], moments[width], moments[width + 1], np.count_nonzero(local)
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


@helper
def _rows_of(matrix: Array, picked: Array) -> Array:
    out = np.empty((len(picked), matrix.shape[1]))
    for at in range(len(picked)):
        source, row = matrix[picked[at]], out[at]
        for i in range(len(row)):
            row[i] = source[i]
    return out


@helper
def _centre(values: Array, rows: Array, out: Array) -> float:
    """On `rows`, the values less their mean, which is returned, over their number."""
    mean = 0.0
    for at in rows:
        mean += values[at]
    mean /= len(rows)
    for at in rows:
        out[at] = (values[at] - mean) / len(rows)
    return mean
