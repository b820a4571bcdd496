"""The recursion of additive exponential smoothing, and the starting state that fits best.

A state is one array: the level, the slope, and then the effect of each period of the year, the next period's first.
The weights are α, β, γ and φ, as `models/ets/model.py` defines them.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, kernel
from macroml.kernels.vectors import dot

LEVEL = 0
SLOPE = 1
SEASONS = 2

_LEAST_VARIANCE = 1e-14  # for a series that the model fits exactly
_RIDGE = 1e-12  # the share added to each sum of squares, for starts whose effects repeat one another


@kernel
def smooth(y: Array, start: Array, weights: Array) -> tuple[Array, Array]:
    """The one-step errors of `y` from the state `start`, and the state after its last value."""
    alpha = weights[0]
    beta = weights[1]
    gamma = weights[2]
    damping = weights[3]
    level = start[LEVEL]
    slope = start[SLOPE]
    seasons = start[SEASONS:].copy()

    errors = np.empty(len(y))
    season = 0
    for t in range(len(y)):
        damped_slope = damping * slope
        error = y[t] - level - damped_slope - seasons[season]
        level += damped_slope + alpha * error
        slope = damped_slope + beta * error
        seasons[season] += gamma * error
        errors[t] = error
        season = season + 1 if season + 1 < len(seasons) else 0

    end = np.empty(len(start))
    end[LEVEL] = level
    end[SLOPE] = slope
    for ahead in range(len(seasons)):
        end[SEASONS + ahead] = seasons[(season + ahead) % len(seasons)]
    return errors, end


@kernel
def log_variance(y: Array, start: Array, weights: Array) -> float:
    """The log of the mean squared error."""
    errors, _ = smooth(y, start, weights)
    return np.log(dot(errors, errors) / len(errors) + _LEAST_VARIANCE)


@kernel
def best_start(y: Array, estimated: Array, cycle: int, weights: Array) -> Array:
    """The starting state with the least squared errors, of which only the `estimated` positions are not zero.

    The errors are linear in the start, so this is a regression. Its normal equations are solved by Gauss and Jordan.
    """
    count = len(estimated)
    start = np.zeros(SEASONS + cycle)
    from_zero, _ = smooth(y, start, weights)
    effects = _effects_of_starts(estimated, cycle, weights, len(y))
    system = np.empty((count, count + 1))
    for i in range(count):
        for j in range(i + 1):
            system[i, j] = system[j, i] = dot(effects[i], effects[j])
        system[i, i] *= 1 + _RIDGE
        system[i, count] = -dot(effects[i], from_zero)

    for pivot in range(count):
        for i in range(count):
            if i != pivot:
                multiple = system[i, pivot] / system[pivot, pivot]
                for j in range(pivot, count + 1):
                    system[i, j] -= multiple * system[pivot, j]
    for i in range(count):
        start[estimated[i]] = system[i, count] / system[i, i]
    return start


@helper
def _effects_of_starts(estimated: Array, cycle: int, weights: Array, periods: int) -> Array:
    """What a one in each of these positions of the start adds to the errors, by position and period.

    Each later season has the effect of the first, after a delay.
    """
    no_values = np.zeros(periods)
    errors = no_values
    effects = np.zeros((len(estimated), periods))
    for row in range(len(estimated)):
        delay = max(estimated[row] - SEASONS, 0)
        if delay == 0:
            start = np.zeros(SEASONS + cycle)
            start[estimated[row]] = 1
            errors, _ = smooth(no_values, start, weights)
        for t in range(delay, periods):
            effects[row, t] = errors[np.uint64(t - delay)]
    return effects
