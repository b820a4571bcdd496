"""The Gibbs sampler of the unobserved-components model with stochastic volatility (UCSV).

The model is that of Stock and Watson (2007, "Why has U.S. inflation become harder to forecast?"). The series is a trend
plus noise, and the trend is a random walk. The log variances of the noise and of the trend's steps are random walks
too. Each sweep of the sampler draws three paths in turn, all of them arrays by period:

1. The trend, given both variances.
2. The log variance of the noise, given the series less the trend.
3. The log variance of the trend's steps, given those steps.

The log of a squared residual is its log variance plus the log of a squared normal. Kim, Shephard and Chib (1998,
"Stochastic volatility", Review of Economic Studies) approximate that last term by a mixture of seven normals. Once each
period's component is drawn, 2 and 3 are random walks seen through normal noise, just as 1 is, and share its routine.

It is fast because each path takes one pass forwards and one back, with no matrices, and because the components'
probabilities are read from a table.
"""

from functools import cache
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, kernel, uncached

# Kim, Shephard and Chib's mixture. Their table gives the means around that of the log of a squared normal.
_MEAN_LOG_SQUARE = -1.2704
WEIGHTS = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) + _MEAN_LOG_SQUARE
VARIANCES = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])
_COMPONENTS = len(WEIGHTS)

OFFSET = 1e-4  # added to a squared residual of the standardised series, so that its log is finite
DIFFUSE = 10.0  # the variance of each path's first value, around zero
_FIRST_LOG_VARIANCE = -1.0  # where the sampler starts both log variances

# The table's grid of gaps, where a gap is the log of a squared residual less its log variance.
_LOWEST_GAP = -30.0
_HIGHEST_GAP = 15.0
_CELLS_PER_UNIT = 50


@cache
def mixture_table() -> Array:
    """The components' cumulative probabilities, by gap and component. It saves seven exponentials in each period."""
    # One cell lies past the highest gap, for the interpolation to read.
    cells = np.arange(_LOWEST_GAP * _CELLS_PER_UNIT, _HIGHEST_GAP * _CELLS_PER_UNIT + 2)
    gaps = cells[:, None] / _CELLS_PER_UNIT
    log_peaks = np.log(WEIGHTS / np.sqrt(VARIANCES))
    log_densities = log_peaks - (gaps - MEANS) ** 2 / (2 * VARIANCES)
    odds = np.exp(log_densities - log_densities.max(axis=1, keepdims=True))
    probabilities = odds / odds.sum(axis=1, keepdims=True)
    return np.cumsum(probabilities, axis=1)


@kernel
def sample(g: Array, gamma: float, draws: int, burn: int, table: Array, random: Any) -> Array:
    """A row for each draw of the last period's trend, log variance of the noise, and log variance of the trend's step.

    `g` is the standardised series, which may have NaN. `gamma` is the standard deviation of a log variance's step. The
    first `burn` sweeps are thrown away. `table` is the `mixture_table`, and `random` a NumPy generator.
    """
    periods = len(g)
    trend = np.empty(periods)
    log_noise_variance = np.full(periods, _FIRST_LOG_VARIANCE)
    log_step_variance = np.full(periods, _FIRST_LOG_VARIANCE)
    log_variance_steps = np.full(periods, gamma**2)  # the variance of each step of either log variance
    residuals = np.empty(periods)
    readings = np.empty(periods)
    reading_variances = np.empty(periods)
    space = np.empty(periods)
    kept = np.empty((draws, 3))

    for draw in range(-burn, draws):
        shocks = random.standard_normal(periods)
        draw_walk(g, np.exp(log_noise_variance), np.exp(log_step_variance), shocks, trend, space)

        for t in range(periods):
            residuals[t] = g[t] - trend[t]
        _read_log_variances(residuals, log_noise_variance, table, random, readings, reading_variances)
        shocks = random.standard_normal(periods)
        draw_walk(readings, reading_variances, log_variance_steps, shocks, log_noise_variance, space)

        residuals[0] = np.nan  # the first period has no step
        for t in range(1, periods):
            residuals[t] = trend[t] - trend[t - 1]
        _read_log_variances(residuals, log_step_variance, table, random, readings, reading_variances)
        shocks = random.standard_normal(periods)
        draw_walk(readings, reading_variances, log_variance_steps, shocks, log_step_variance, space)

        if draw >= 0:
            kept[draw, 0] = trend[-1]
            kept[draw, 1] = log_noise_variance[-1]
            kept[draw, 2] = log_step_variance[-1]
    return kept


@uncached
def draw_walk(
    y: Array, noise_variances: Array, step_variances: Array, shocks: Array, walk: Array, filtered_variances: Array
) -> None:
    """Fill `walk` with a draw of a random walk, given its noisy readings `y`, of which any may be NaN.

    It runs the Kalman filter forwards and samples backwards (Carter and Kohn 1994). `shocks` are standard normals, and
    with zeros in their place the result is the smoothed mean. `filtered_variances` is working space.
    """
    mean = 0.0
    variance = DIFFUSE
    for t in range(len(y)):
        if t > 0:
            variance += step_variances[t]
        if not np.isnan(y[t]):
            gain = variance / (variance + noise_variances[t])
            mean += gain * (y[t] - mean)
            variance = gain * noise_variances[t]
        walk[t] = mean
        filtered_variances[t] = variance

    walk[-1] += np.sqrt(variance) * shocks[-1]
    for t in range(len(y) - 2, -1, -1):
        next_step_variance = step_variances[t + 1]
        gain = filtered_variances[t] / (filtered_variances[t] + next_step_variance)
        pull_of_next = gain * (walk[t + 1] - walk[t])
        deviation = np.sqrt(gain * next_step_variance)
        walk[t] += pull_of_next + deviation * shocks[t]


@helper
def _read_log_variances(
    residuals: Array, log_variances: Array, table: Array, random: Any, readings: Array, reading_variances: Array
) -> None:
    """Turn each residual into a reading of its log variance with normal noise, by drawing a component of the mixture.

    A residual that is NaN gives a reading that is NaN.
    """
    for t in range(len(log_variances)):
        log_square = np.log(residuals[t] ** 2 + OFFSET)
        if np.isnan(log_square):
            readings[t] = np.nan
            continue
        gap = min(max(log_square - log_variances[t], _LOWEST_GAP), _HIGHEST_GAP)
        position = (gap - _LOWEST_GAP) * _CELLS_PER_UNIT
        cell = int(position)
        fraction = position - cell

        # The component is the number of cumulative probabilities that lie below a uniform draw.
        uniform = random.random()
        component = 0
        for at in range(_COMPONENTS - 1):
            rise = table[cell + 1, at] - table[cell, at]
            cumulative = table[cell, at] + fraction * rise
            component += uniform > cumulative
        readings[t] = log_square - MEANS[component]
        reading_variances[t] = VARIANCES[component]
