"""When forecasts are made, and when models are refitted and retuned."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from macroml.arrays import Array

Periods = TypeVar("Periods", int, Array)
NO_LIMIT = 10**7


class Refit(NamedTuple):
    """The origins at which the model behind a forecast is fitted, and at which its settings are chosen."""

    origin: int
    tuned_at: int


@dataclass(frozen=True)
class Schedule:
    """Refits and retunings are counted from `anchor` in both directions, so they do not depend on the horizons."""

    start: int  # of the estimation sample
    size: int | None  # of a rolling window
    anchor: int
    refit_every: int
    retune_every: int
    excluded: tuple[int, ...]
    origin_range: tuple[int, int]
    date_range: tuple[int, int]
    fill: bool = False  # whether excluded values are hidden as regressors too
    earliest: Mapping[int, int] = field(default_factory=dict)  # by horizon, where earlier origins have too few rows

    def origins(self, horizon: int) -> Array:
        first = max(self.origin_range[0], self.date_range[0] - horizon)
        return np.arange(first, min(self.origin_range[1], self.date_range[1] - horizon) + 1)

    def fit_origin(self, origin: Periods) -> Periods:
        return origin - (origin - self.anchor) % self.refit_every

    def tune_origin(self, origin: Periods) -> Periods:
        """Where the settings were chosen that the fit for `origin` uses."""
        fitted = self.fit_origin(origin)
        return fitted - (fitted - self.anchor) % self.retune_every

    def refit(self, origin: int, horizon: int) -> Refit:
        """A fit or a tuning that is due before there are enough training rows waits until there are."""
        earliest = self.earliest.get(horizon, -NO_LIMIT)
        return Refit(max(self.fit_origin(origin), earliest), max(self.tune_origin(origin), earliest))

    def window_start(self, origin: int) -> int:
        return max(self.start, origin - self.size + 1) if self.size else self.start

    def identity(self, tunes: bool) -> dict[str, object]:
        """All of this that can change a forecast. The test period only decides which forecasts there are."""
        steps = (self.refit_every, self.retune_every) if tunes else (self.refit_every,)
        rhythm = [(step, self.anchor % step) for step in steps]
        return {"start": self.start, "size": self.size, "excluded": self.excluded, "rhythm": rhythm} | (
            {"fill": True} if self.fill else {}
        )
