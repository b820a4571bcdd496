"""The levels of a series that forecasts at several horizons imply together.

Each forecast is a weighted sum of future g, and so is the change in the level up to any step. Where the horizons
together determine a step, its level is a linear function of the forecasts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import GROWTH_DIFF
from macroml.features.target import Response, Target

_ROUNDING = 1e-8


def _padded(responses: Sequence[Response], steps: int) -> Array:
    matrix = np.zeros((len(responses), steps))
    for row, weights in enumerate(responses):
        matrix[row, : len(weights)] = weights
    return matrix


@dataclass(frozen=True, eq=False)
class ImpliedLevels:
    target: Target
    horizons: Sequence[int]

    @cached_property
    def _weights(self) -> Array:
        """By step and horizon, the weights that turn the forecasts into changes in the level; NaN if none do."""
        steps = max(self.horizons)
        responses = _padded([self.target.response(horizon) for horizon in self.horizons], steps)
        changes = _padded([self.target.change_weights(step) for step in range(1, steps + 1)], steps)
        weights = np.linalg.lstsq(responses.T, changes.T)[0].T
        weights[np.abs(weights) < _ROUNDING] = 0
        is_determined = np.abs(weights @ responses - changes).max(axis=1) < _ROUNDING * steps
        if self.target.code == GROWTH_DIFF:  # its level compounds the growth of every step on the way
            is_determined = np.logical_and.accumulate(is_determined)
        weights[~is_determined] = np.nan
        return weights

    def determines(self, step: int) -> bool:
        return step <= len(self._weights) and bool(np.isfinite(self._weights[step - 1]).all())

    def after(self, raw: Array, forecasts: Array) -> Array:
        """The levels by step ahead, given the series up to the origin. The last axis of `forecasts` is the horizon."""
        g = self.target.g(self.target.bridged(raw))
        known = [self.target.known(raw, g, horizon) for horizon in self.horizons]
        return self.target.levels_ahead(raw, (forecasts - known) @ self._weights.T)
