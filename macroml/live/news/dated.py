"""Forecasts from different origins, put in terms that belong to the date that is forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import LOG_CODES
from macroml.data.history import Snapshot
from macroml.features.implied import ImpliedLevels
from macroml.features.target import Target
from macroml.outside.bases import rebased


def target_series(at: Snapshot, target: Target) -> Array:
    """The target's untransformed series up to a snapshot's origin."""
    return at.panel.values_of(target.series)


class Measure(NamedTuple):
    """What news is told in. Parts add up in the models' units, or in the level's log, and are then converted."""

    target: Target
    in_levels: bool

    @property
    def _is_log_level(self) -> bool:
        return self.in_levels and self.target.code in LOG_CODES

    def reported(self, values: Array) -> Array:
        if self._is_log_level:
            return np.exp(values)
        return values if self.in_levels else self.target.reported(values)

    def additive(self, reported: Array) -> Array:
        """The inverse of `reported`."""
        if self._is_log_level:
            return np.log(reported)
        return reported if self.in_levels else self.target.in_models_units(reported)

    def rebased(self, values: Array, factor: float) -> Array:
        """Additive values as they would be if the target's series were multiplied by `factor`."""
        if self._is_log_level:
            return values + np.log(factor)
        if self.in_levels:
            return values * factor
        return rebased(values, factor, self.target, horizon=1)  # what belongs to a date is alike at every horizon


@dataclass(frozen=True, eq=False)
class SharedDates:
    """The dates that two rounds both forecast."""

    measure: Measure
    spec_horizons: Sequence[int]
    dates: list[int]

    @classmethod
    def of(cls, target: Target, spec_horizons: Sequence[int], asked: Sequence[int], old: int, new: int) -> Self:
        """`old` and `new` are the rounds' origins, and `asked` are some of today's horizons.

        A mean or a change over several periods is told in the level that it implies. If it implies none, it can be
        told only while the origin stays.
        """
        horizons = [horizon for horizon in asked if horizon + new - old in spec_horizons]
        if not target.counts_from_origin or max(spec_horizons) == 1:
            return cls(Measure(target, False), spec_horizons, [new + horizon for horizon in horizons])
        implied = ImpliedLevels(target, spec_horizons)
        with_level = [each for each in horizons if implied.determines(each) and implied.determines(each + new - old)]
        if old == new and with_level != horizons:
            return cls(Measure(target, False), spec_horizons, [new + horizon for horizon in horizons])
        return cls(Measure(target, True), spec_horizons, [new + horizon for horizon in with_level])

    def horizons_from(self, origin: int) -> list[int]:
        """The horizons that a round must forecast to give these dates."""
        own = [date - origin for date in self.dates]
        return [horizon for horizon in self.spec_horizons if horizon <= max(own)] if self.measure.in_levels else own

    def values(self, at: Snapshot, forecasts: Mapping[int, float] | Mapping[int, Array]) -> Array:
        """By date, what the forecasts from a snapshot say, in the additive units. It is NaN where they are silent.

        If each horizon has a forecast for each of some cases, the values go by case and date.
        """
        by_horizon = np.array(list(forecasts.values())).T
        by_step = dict(zip(forecasts, by_horizon.T, strict=True))
        if self.measure.in_levels and forecasts:
            target = self.measure.target
            levels = ImpliedLevels(target, list(forecasts)).after(target_series(at, target), by_horizon)
            by_step = dict(enumerate(self.measure.additive(levels).T, start=1))
        silent = np.full(by_horizon.shape[:-1], np.nan)
        return np.array([by_step.get(date - at.origin, silent) for date in self.dates]).T
