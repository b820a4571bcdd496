"""The Gibbs sampler of a local level whose two variances wander (Stock and Watson 2007)."""

from functools import cache
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import helper, kernel

# Kim, Shephard and Chib's (1998) seven normals for the log of a squared normal
WEIGHTS = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) - 1.2704
VARIANCES = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])
OFFSET = 1e-4  # added to a squared residual of the standardised series before its log
DIFFUSE = 10.0  # the variance of each first state, around zero
_LOWEST, _HIGHEST, _CELLS = -30.0, 15.0, 50  # the table's range, and its cells in each unit


@cache
def mixture_table() -> Array:
    """The components' cumulative probabilities on a grid of residuals, which saves seven exponentials a period."""
    grid = np.arange(_LOWEST * _CELLS, _HIGHEST * _CELLS + 2)[:, None] / _CELLS
    logs = np.log(WEIGHTS / np.sqrt(VARIANCES)) - (grid - MEANS) ** 2 / (2 * VARIANCES)
    odds = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.cumsum(odds / odds.sum(axis=1, keepdims=True), axis=1)


@helper
def draw_walk(y: Array, noise: Array, steps: Array, shocks: Array, out: Array, spread: Array) -> None:
    """A random walk given y, by filtering forwards and sampling back. With no shocks it is the smoothed mean."""
    mean, variance = 0.0, DIFFUSE
    for t in range(len(y)):
        variance += steps[t] if t else 0.0
        if y[t] == y[t]:
            gain = variance / (variance + noise[t])
            mean, variance = mean + gain * (y[t] - mean), gain * noise[t]
        out[t], spread[t] = mean, variance
    out[-1] += np.sqrt(variance) * shocks[-1]
    for t in range(len(y) - 2, -1, -1):
        gain = spread[t] / (spread[t] + steps[t + 1])
        out[t] += gain * (out[t + 1] - out[t]) + np.sqrt(gain * steps[t + 1]) * shocks[t]


@helper
def _observe(residuals: Array, logs: Array, table: Array, random: Any, y: Array, noise: Array) -> None:
    """Each residual as a noisy reading of its log variance."""
    for t in range(len(logs)):
        y[t] = np.log(residuals[t] ** 2 + OFFSET)
        if y[t] == y[t]:
            place = (min(max(y[t] - logs[t], _LOWEST), _HIGHEST) - _LOWEST) * _CELLS
            cell, u, component = int(place), random.random(), 0
            for at in range(6):
                component += u > table[cell, at] + (place - cell) * (table[cell + 1, at] - table[cell, at])
            y[t], noise[t] = y[t] - MEANS[component], VARIANCES[component]


@kernel
def sample(g: Array, gamma: float, draws: int, burn: int, table: Array, random: Any) -> Array:
    """For each draw, the last period's trend, its log variance of noise, and that of the trend's steps."""
    count = len(g)
    logs, out = np.full((2, count), -1.0), np.empty((draws, 3))
    trend, y, noise, spread, residuals = np.empty((5, count))
    steps = np.full(count, gamma**2)
    for draw in range(-burn, draws):
        draw_walk(g, np.exp(logs[0]), np.exp(logs[1]), random.standard_normal(count), trend, spread)
        for which in range(2):
            for t in range(count):
                residuals[t] = g[t] - trend[t] if which == 0 else trend[t] - trend[t - 1] if t else np.nan
            _observe(residuals, logs[which], table, random, y, noise)
            draw_walk(y, noise, steps, random.standard_normal(count), logs[which], spread)
        if draw >= 0:
            out[draw, 0], out[draw, 1], out[draw, 2] = trend[-1], logs[0, -1], logs[1, -1]
    return out
