"""Minimisation by limited-memory BFGS (Liu and Nocedal 1989), with the line search of Moré and Thuente (1994).

It takes the steps that SciPy's L-BFGS-B takes where there are no bounds. That routine's work on bounds would take
several times as long as a small network's loss and gradient.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel
from macroml.kernels.vectors import dot, subtract_multiple

Objective = Callable[[Array], tuple[float, Array]]
"""Gives the loss at a point, and its gradient."""

_MEMORY = 10  # the steps from which the curvature is estimated
_FLAT_GRADIENT = 1e-4  # the search ends when no derivative is larger, as in scikit-learn
_LEAST_GAIN = 1e7 * np.finfo(float).eps  # or when a step lowers the loss by less, or a large loss by a smaller share

# A step must gain this share of what the first slope promises, and leave at most that share of the slope.
_SUFFICIENT_GAIN = 1e-3
_SUFFICIENT_FLATTENING = 0.9
_MOST_TRIALS = 20
_NARROW_BRACKET = 0.1  # the share of a step's length within which it need not be refined
_SHRINKAGE = 0.66  # a bracket is halved unless two trials have cut it to this share
_LEAST_STRETCH = 1.1  # until there is a bracket, a trial goes on by this many times its last advance,
_MOST_STRETCH = 4.0  # and at most by this many


class _Trial(NamedTuple):
    """A length of step along a line, with the loss and its slope there."""

    length: float
    loss: float
    slope: float

    def tilted(self, slope: float) -> "_Trial":
        """The same trial, of the loss less a line with this slope."""
        return _Trial(self.length, self.loss - self.length * slope, self.slope - slope)


def minimum(objective: Objective, point: Array, iterations: int) -> Array:
    """The point that is reached from this one, after at most so many iterations."""
    moves = np.empty((_MEMORY, len(point)))  # the latest steps, in a ring
    turns = np.empty((_MEMORY, len(point)))  # the change in the gradient over each
    stored = 0
    loss, gradient = objective(point)
    for iteration in range(iterations):
        if np.abs(gradient).max() <= _FLAT_GRADIENT:
            break
        direction = _direction(gradient, moves, turns, stored)
        first_length = 1.0 if iteration else 1 / np.linalg.norm(direction)
        new_point, new_loss, new_gradient = _line_search(objective, point, loss, gradient, direction, first_length)
        if not new_loss < loss:
            break

        move = new_point - point
        turn = new_gradient - gradient
        if move @ turn > 0:
            moves[stored % _MEMORY] = move
            turns[stored % _MEMORY] = turn
            stored += 1
        has_stalled = loss - new_loss <= _LEAST_GAIN * max(abs(loss), 1)
        point, loss, gradient = new_point, new_loss, new_gradient
        if has_stalled:
            break
    return point


@kernel
def _direction(gradient: Array, moves: Array, turns: Array, stored: int) -> Array:
    """Minus the gradient, times the inverse Hessian that the stored steps imply (Nocedal's two loops)."""
    size = len(gradient)
    direction = np.empty(size)
    for at in range(size):
        direction[at] = -gradient[at]
    oldest = max(stored - _MEMORY, 0)
    curvatures = np.empty(_MEMORY)
    shares = np.empty(_MEMORY)

    for step in range(stored - 1, oldest - 1, -1):
        slot = step % _MEMORY
        curvatures[slot] = dot(moves[slot], turns[slot])
        shares[slot] = dot(moves[slot], direction) / curvatures[slot]
        subtract_multiple(direction, shares[slot], turns[slot])
    if stored:
        latest = (stored - 1) % _MEMORY
        scale = curvatures[latest] / dot(turns[latest], turns[latest])
        for at in range(size):
            direction[at] *= scale
    for step in range(oldest, stored):
        slot = step % _MEMORY
        excess = dot(turns[slot], direction) / curvatures[slot] - shares[slot]
        subtract_multiple(direction, excess, moves[slot])
    return direction


def _line_search(
    objective: Objective, point: Array, loss: float, gradient: Array, direction: Array, length: float
) -> tuple[Array, float, Array]:
    """A point along `direction` that is lower and flatter, with its loss and gradient. `length` is tried first."""
    start = _Trial(0.0, loss, gradient.dot(direction))
    promised_slope = _SUFFICIENT_GAIN * start.slope
    best = start
    other = None  # once it is known, a minimum lies between `best` and this trial
    widths = [math.inf, math.inf]  # of that bracket
    reach = (0.0, length + _MOST_STRETCH * length)
    for _ in range(_MOST_TRIALS):
        new_point = point + length * direction
        new_loss, new_gradient = objective(new_point)
        trial = _Trial(length, new_loss, new_gradient.dot(direction))
        gains_enough = trial.loss <= start.loss + length * promised_slope
        is_flat_enough = abs(trial.slope) <= -_SUFFICIENT_FLATTENING * start.slope
        if (gains_enough and is_flat_enough) or length == best.length:
            break

        # A trial that is the lowest yet, but gains too little, is judged by its shortfall.
        tilt = promised_slope if trial.loss <= best.loss and not gains_enough else 0.0
        tilted_best = best.tilted(tilt)
        tilted_trial = trial.tilted(tilt)
        length = _next_length(tilted_best, other and other.tilted(tilt), tilted_trial, reach)
        if tilted_trial.loss > tilted_best.loss:
            other = trial
        elif tilted_trial.slope * tilted_best.slope < 0:
            best, other = trial, best
        else:
            best = trial

        if other is None:
            advance = length - best.length
            reach = (length + _LEAST_STRETCH * advance, length + _MOST_STRETCH * advance)
            continue
        low, high = sorted([best.length, other.length])
        reach = (low, high)
        widths.append(high - low)
        if widths[-1] >= _SHRINKAGE * widths[-3]:
            length = (low + high) / 2
        if not low < length < high or high - low <= _NARROW_BRACKET * high:
            length = best.length
    return new_point, new_loss, new_gradient


def _next_length(best: _Trial, other: _Trial | None, trial: _Trial, reach: tuple[float, float]) -> float:
    """The length to try after `trial`, by Moré and Thuente's four cases."""
    advance = trial.length - best.length
    farthest = max(reach) if advance > 0 else min(reach)
    cubic = _cubic_minimum(best, trial)

    def distance(length: float) -> float:
        return abs(length - trial.length)

    if trial.loss > best.loss:
        mean_slope = (trial.loss - best.loss) / advance
        quadratic = best.length + advance * best.slope / (best.slope - mean_slope) / 2
        is_nearer = abs(cubic - best.length) < abs(quadratic - best.length)
        return cubic if is_nearer else (cubic + quadratic) / 2

    has_turned = trial.slope * best.slope < 0
    if not has_turned and abs(trial.slope) >= abs(best.slope):
        return _cubic_minimum(other, trial) if other else farthest

    secant = trial.length - advance * trial.slope / (trial.slope - best.slope)
    if has_turned:
        return max(secant, cubic, key=distance)

    # The loss still falls, but less steeply.
    if not (cubic - trial.length) * advance > 0:
        cubic = farthest
    if other is None:
        return float(np.clip(max(secant, cubic, key=distance), *reach))
    limit = trial.length + _SHRINKAGE * (other.length - trial.length)
    return min(secant, cubic, limit, key=distance)


def _cubic_minimum(first: _Trial, second: _Trial) -> float:
    """Where the cubic through two trials has its local minimum, or NaN if it has none."""
    advance = second.length - first.length
    bend = first.slope + second.slope - 3 * (second.loss - first.loss) / advance
    discriminant = bend**2 - first.slope * second.slope
    if discriminant <= 0:
        return math.nan
    root = math.copysign(math.sqrt(discriminant), advance)
    return second.length - advance * (second.slope + root - bend) / (second.slope - first.slope + 2 * root)
