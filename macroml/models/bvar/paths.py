"""The future of a VAR: simulated paths, and the same paths made to pass through given values.

A path is y = b + Rz, where z are its standard normal shocks. The least change in z that meets the conditions gives a
draw from the conditional distribution (Jarociński 2010, "Conditional forecasts and uncertainty about forecast
revisions in vector autoregressions").
"""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array

_MOST_NUMBERS = 4_000_000  # in the responses of the paths that are worked on together


class Dynamics(NamedTuple):
    """The parameters of some paths of a VAR."""

    coefficients: Array  # by path, regressor and series
    shock_roots: Array  # by path, the lower Cholesky factor of the shocks' covariance
    scales: Array  # by step ahead, of the shocks

    def of_paths(self, paths: slice) -> "Dynamics":
        return Dynamics(self.coefficients[paths], self.shock_roots[paths], self.scales)


class Places(NamedTuple):
    """Some values of a path. Each field has an entry for each."""

    steps: Array  # counted from 0
    series: Array


def simulate(dynamics: Dynamics, start: Array, random: np.random.Generator | None, kept: list[int]) -> Array:
    """The `kept` series by step, path and series, from the regressors `start`. Without `random` there are no shocks."""
    path_count, _, series_count = dynamics.coefficients.shape
    regressors = np.tile(start, (path_count, 1))
    future = np.empty((len(dynamics.scales), path_count, len(kept)))
    for step, scale in enumerate(dynamics.scales):
        new_levels = (regressors[:, None] @ dynamics.coefficients)[:, 0]
        if random is not None:
            normals = random.standard_normal((path_count, series_count, 1))
            new_levels = new_levels + ((scale * dynamics.shock_roots) @ normals)[:, :, 0]
        future[step] = new_levels[:, kept]

        constant = regressors[:, :1]
        all_but_oldest_lag = regressors[:, 1:-series_count]
        regressors = np.hstack([constant, new_levels, all_but_oldest_lag])
    return future


def _impulse_responses(dynamics: Dynamics, series: Array) -> Array:
    """By path, periods since the shock, series and shock: the response to one standard deviation."""
    path_count, regressor_count, series_count = dynamics.coefficients.shape
    slopes = dynamics.coefficients[:, 1:].transpose(0, 2, 1)  # [B₁ .. Bₚ]
    rows = np.zeros((path_count, len(series), regressor_count - 1))  # of a power of the companion matrix
    rows[:, np.arange(len(series)), series] = 1
    responses = []
    for _ in dynamics.scales:
        responses.append(rows[:, :, :series_count] @ dynamics.shock_roots)
        later = rows[:, :, :series_count] @ slopes
        later[:, :, :-series_count] += rows[:, :, series_count:]
        rows = later
    return np.stack(responses, axis=1)


def shock_weights(dynamics: Dynamics, places: Places) -> Array:
    """R: by path, place and shock, how that value moves with each standard normal shock of each step."""
    series, positions = np.unique(places.series, return_inverse=True)
    responses = _impulse_responses(dynamics, series)
    periods_since = places.steps[:, None] - np.arange(len(dynamics.scales))  # by place and step of the shock
    scales = np.where(periods_since >= 0, dynamics.scales, 0)
    weights = responses[:, np.maximum(periods_since, 0), positions[:, None]] * scales[:, :, None]
    path_count, place_count, step_count, shock_count = weights.shape
    return weights.reshape(path_count, place_count, step_count * shock_count)


def moves(dynamics: Dynamics, fixed: Places, surprises: Array, wanted: Places) -> Array:
    """By path and wanted place, how far it moves when the `fixed` places move by that path's `surprises`."""
    fixed_count = len(fixed.steps)
    both = Places(np.append(fixed.steps, wanted.steps), np.append(fixed.series, wanted.series))
    numbers_in_path = len(both.steps) * len(dynamics.scales) * dynamics.coefficients.shape[2]
    batch = max(_MOST_NUMBERS // numbers_in_path, 1)
    moved = np.empty((len(surprises), len(wanted.steps)))
    for first in range(0, len(surprises), batch):
        paths = slice(first, first + batch)
        weights = shock_weights(dynamics.of_paths(paths), both)
        covariances = weights @ weights[:, :fixed_count].transpose(0, 2, 1)  # of every place with the fixed ones
        standardised = np.linalg.solve(covariances[:, :fixed_count], surprises[paths, :, None])
        moved[paths] = (covariances[:, fixed_count:] @ standardised)[:, :, 0]
    return moved
