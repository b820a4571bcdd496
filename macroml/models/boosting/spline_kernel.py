"""Component-wise boosting of cubic P-splines.

The method is that of Schmid and Hothorn (2008, "Boosting additive models using component-wise P-splines"). Each step
fits a penalised spline in every column to the residuals r, and takes the learning rate times the best of those curves
off them. With B a column's matrix of B-splines, the curve has the coefficients b = (B'B + λD'D)⁻¹B'r.

`lanes` describes the runs. B is never stored. Between two knots, four B-splines are not zero, and each is a cubic in
the share u of the way from one knot to the next. So B'r and B'B follow from each interval's sums of powers of u.

It is fast because a step fits few of the columns. Call the root of the squared error that a column's curve saves its
strength. No strength can have risen by more than the distance that r has moved since the column was last fitted. So a
column that was weak then cannot be the best for many steps, and leaving it out changes nothing.
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel, vectorised
from macroml.kernels.lanes import Lanes
from macroml.kernels.simd import borrowing, filled, load, store, where

OVERLAP = 4  # the cubic B-splines that are not zero at any one value
JITTER = 1e-8  # added to a diagonal, since a B-spline may have no rows under it
REMEMBERED_STEPS = 32  # whose residuals are kept; a column is fitted at least this often
_POWERS = np.arange(OVERLAP)

# Between two knots, the four B-splines are (1, u, u², u³) times this matrix.
CUBICS = (
    np.array(
        [
            [1, 4, 1, 0],
            [-3, 0, 3, 0],
            [3, -6, 3, 0],
            [-1, 3, -3, 1],
        ]
    )
    / 6
)


class Places(NamedTuple):
    """Where the values lie among their column's knots. Both arrays go by column and row."""

    interval: Array  # which is also the position of the first B-spline that is not zero there
    share: Array  # u, which is below zero or above one for a value beyond the outer knots


class Smoothers(NamedTuple):
    """Each column's penalised regression."""

    penalty_weights: Array  # λ, by column
    roots: Array  # of B'B + λD'D, by lane and column, as `banded_roots` leaves them


class Memory(NamedTuple):
    """What each lane knows from its earlier steps. A step's slot is its remainder by `REMEMBERED_STEPS`."""

    residuals: Array  # by lane, slot and row: r on the rows that the lane learns from, and elsewhere zero
    strengths: Array  # by lane and column: at the column's last fit
    slots: Array  # by lane and column: that of the step of its last fit, or of the first step


@kernel
def power_sums(places: Places, weight: Array, intervals: int) -> Array:
    """The weighted sums of u⁰ to u⁶, by column, interval and power."""
    columns, length = places.share.shape
    sums = np.zeros((columns, intervals, 2 * OVERLAP - 1))
    for column in range(columns):
        for row in range(length):
            interval = places.interval[column, row]
            u = places.share[column, row]
            term = weight[row]
            for power in range(2 * OVERLAP - 1):
                sums[column, interval, power] += term
                term *= u
    return sums


@kernel
def banded_roots(bands: Array) -> None:
    """Turn each matrix of `bands` into its lower Cholesky factor L, with the reciprocals of L's diagonal.

    Entry (i, k) of a band is that of its matrix in row i and column i − k.
    """
    for band in bands:
        for i in range(len(band)):
            reach = min(i, OVERLAP - 1)
            for k in range(reach, -1, -1):
                entry = band[i, k]
                for farther in range(k + 1, reach + 1):
                    entry -= band[i, farther] * band[i - k, farther - k]
                band[i, k] = entry * band[i - k, 0] if k > 0 else 1 / np.sqrt(entry)


@vectorised
def boost_splines(
    places: Places, smoothers: Smoothers, memory: Memory, lanes: Lanes, start: int, stop: Array, errors: Array
) -> None:
    """Take each lane from step `start` to its own `stop`, and write its held-out `errors` after each step."""
    length = places.share.shape[1]
    size = smoothers.roots.shape[2]
    distances = np.empty(REMEMBERED_STEPS)
    sums = np.empty((size, OVERLAP))
    coefficients = np.empty(size)
    best_coefficients = np.zeros(size)

    for lane in range(len(stop)):
        residual = lanes.residual[lane]
        remembered = memory.residuals[lane]
        strengths = memory.strengths[lane]
        slots = memory.slots[lane]
        for step in range(start, stop[lane]):
            slot = step % REMEMBERED_STEPS
            learning_residual = remembered[slot]
            for row in range(length):
                learning_residual[row] = residual[row] * lanes.weight[lane, row]
            for earlier in range(REMEMBERED_STEPS):
                squares = 0.0
                for row in range(length):
                    squares += (learning_residual[row] - remembered[earlier, row]) ** 2
                distances[earlier] = np.sqrt(squares)
            distances[slot] = np.inf  # the step that had this slot is forgotten

            # The best column is at least as strong as any other has stayed.
            mark = 0.0
            for column in range(len(strengths)):
                mark = max(mark, strengths[column] - distances[slots[column]])

            best = 0
            best_strength = -1.0
            for column in range(len(strengths)):
                if strengths[column] + distances[slots[column]] < mark:
                    continue
                strengths[column] = _fit(places, smoothers, lane, column, learning_residual, sums, coefficients)
                slots[column] = slot
                if strengths[column] > best_strength:
                    best = column
                    best_strength = strengths[column]
                    mark = max(mark, best_strength)
                    coefficients, best_coefficients = best_coefficients, coefficients

            _write_cubics(best_coefficients, sums)
            squared_error = 0.0
            for row in range(length):
                residual[row] -= lanes.rate[lane] * _height(sums, places.interval[best, row], places.share[best, row])
                squared_error += lanes.held_out[lane, row] * residual[row] * residual[row]
            errors[lane, step] = squared_error


@borrowing
def _fit(
    places: Places, smoothers: Smoothers, lane: int, column: int, residual: Array, sums: Array, coefficients: Array
) -> float:
    """Write the `coefficients` b of one column's curve, and return its strength. `sums` is working space.

    With LL' = B'B + λD'D, the curve saves the squared error ‖L⁻¹B'r‖² + λ‖Db‖².
    """
    size = len(coefficients)
    for interval in range(size):
        coefficients[interval] = 0
        for power in range(OVERLAP):
            sums[interval, power] = 0
    is_odd = load(_POWERS, 0, OVERLAP) & 1 > 0
    is_high = load(_POWERS, 0, OVERLAP) > 1
    for row in range(len(residual)):
        interval = places.interval[column, row]
        u = filled(places.share[column, row], OVERLAP)
        terms = where(is_odd, u, 1.0) * where(is_high, u * u, 1.0)  # 1, u, u² and u³
        store(sums, (interval, 0), load(sums, (interval, 0), OVERLAP) + terms * residual[row])
    for interval in range(size - OVERLAP + 1):
        for spline in range(OVERLAP):
            for power in range(OVERLAP):
                coefficients[interval + spline] += sums[interval, power] * CUBICS[power, spline]

    # The coefficients now hold B'r. Solve with L, and then with L'.
    root = smoothers.roots[lane, column]
    saving = 0.0
    for i in range(size):
        entry = coefficients[i]
        for k in range(min(i, OVERLAP - 1), 0, -1):
            entry -= root[i, k] * coefficients[i - k]
        coefficients[i] = entry * root[i, 0]
        saving += coefficients[i] * coefficients[i]
    for i in range(size - 1, -1, -1):
        entry = coefficients[i]
        for k in range(min(size - 1 - i, OVERLAP - 1), 0, -1):
            entry -= root[i + k, k] * coefficients[i + k]
        coefficients[i] = entry * root[i, 0]
        saving += JITTER * coefficients[i] * coefficients[i]

    for i in range(size - 2):
        bend = coefficients[i] - 2 * coefficients[i + 1] + coefficients[i + 2]
        saving += smoothers.penalty_weights[column] * bend * bend
    return np.sqrt(saving)


@borrowing
def _write_cubics(coefficients: Array, cubics: Array) -> None:
    """Write the spline with these `coefficients` as a cubic in u for each interval, by interval and power."""
    for interval in range(len(coefficients) - OVERLAP + 1):
        for power in range(OVERLAP):
            cubics[interval, power] = 0
            for spline in range(OVERLAP):
                cubics[interval, power] += CUBICS[power, spline] * coefficients[interval + spline]


@borrowing
def _height(cubics: Array, interval: int, share: float) -> float:
    """The value of a spline at one place. Beyond the outer knots it goes on in a straight line."""
    u = min(max(share, 0.0), 1.0)
    linear = cubics[interval, 1]
    square = cubics[interval, 2]
    cube = cubics[interval, 3]
    value = cubics[interval, 0] + u * (linear + u * (square + u * cube))
    slope = linear + u * (2 * square + 3 * u * cube)
    return value + slope * (share - u)
