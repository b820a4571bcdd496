"""The recursion of additive exponential smoothing.

A state is one array: the level, the slope, and then the effect of each period of the year, the next period's first.
The weights are α, β, γ and φ, as `models/ets/model.py` defines them.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel

LEVEL = 0
SLOPE = 1
SEASONS = 2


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
def effects_of_starts(starts: Array, weights: Array, periods: int) -> Array:
    """What each of these starting states adds to the errors, by start and period."""
    no_values = np.zeros(periods)
    effects = np.empty((len(starts), periods))
    for row in range(len(starts)):
        errors, _ = smooth(no_values, starts[row], weights)
        for t in range(periods):
            effects[row, t] = errors[t]
    return effects
