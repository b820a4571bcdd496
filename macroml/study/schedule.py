"""When forecasts are made, and when models are refitted and retuned."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from macroml.arrays import Array
from macroml.forecasters.question import Sample
from macroml.releases.base import NO_LIMIT

Periods = TypeVar("Periods", int, Array)


class Span(NamedTuple):
    """The periods from `first` to `last`, both included."""

    first: int
    last: int


class Refit(NamedTuple):
    """The origins at which the model behind a forecast is fitted, and at which its settings are chosen."""

    origin: int
    tuned_at: int


def _last_up_to(origin: int, origins: Sequence[int]) -> int:
    return max((each for each in origins if each <= origin), default=-NO_LIMIT)


@dataclass(frozen=True)
class Schedule:
    """Refits and retunings are counted from `anchor` in both directions, so they do not depend on the horizons."""

    sample: Sample
    anchor: int
    refit_every: int
    retune_every: int
    test_origins: Span  # a forecast is in the test period if both its origin
    test_dates: Span  # and the date that it is for are
    earliest: Mapping[int, int] = field(default_factory=dict)  # by horizon, where earlier origins have too few rows
    skipped: tuple[int, ...] = ()  # in real time, the origins of the test period that lack a vintage
    extra_tunings: tuple[int, ...] = ()  # in real time, the origins at which a new base calls for a tuning and a fit
    extra_fits: tuple[int, ...] = ()  # and those at which it calls for a fit

    def starting_after(self, anchor: int) -> "Schedule":
        """The schedule with the start of its test period moved, be that a first origin or a first date."""
        if self.test_dates.first == -NO_LIMIT:
            return replace(self, anchor=anchor, test_origins=self.test_origins._replace(first=anchor))
        return replace(self, anchor=anchor, test_dates=self.test_dates._replace(first=anchor + 1))

    def origins(self, horizon: int) -> Array:
        """The origins of the backtest at one horizon."""
        first = max(self.test_origins.first, self.test_dates.first - horizon)
        last = min(self.test_origins.last, self.test_dates.last - horizon)
        origins = np.arange(first, last + 1)
        return origins[~np.isin(origins, self.skipped)] if self.skipped else origins

    def all_origins(self, horizons: Sequence[int]) -> list[int]:
        """The origins of the backtest at any of these horizons, in order."""
        return sorted({origin for horizon in horizons for origin in self.origins(horizon).tolist()})

    def fit_origin(self, origin: Periods) -> Periods:
        """The last refit that is due at or before `origin`."""
        return origin - (origin - self.anchor) % self.refit_every

    def tune_origin(self, origin: Periods) -> Periods:
        """The last tuning that is due at or before that refit."""
        fitted = self.fit_origin(origin)
        return fitted - (fitted - self.anchor) % self.retune_every

    def refit(self, origin: int, horizon: int) -> Refit:
        """The refit behind one forecast. One that is due before there are enough training rows waits for them."""
        earliest_tuning = max(self.earliest.get(horizon, -NO_LIMIT), _last_up_to(origin, self.extra_tunings))
        earliest_fit = max(earliest_tuning, _last_up_to(origin, self.extra_fits))
        return Refit(max(self.fit_origin(origin), earliest_fit), max(self.tune_origin(origin), earliest_tuning))

    def identity(self, tunes: bool) -> dict[str, object]:
        """All of this that can change a forecast. The test period only decides which forecasts there are."""
        steps = [self.refit_every, self.retune_every] if tunes else [self.refit_every]
        rhythm = [(step, self.anchor % step) for step in steps]
        return asdict(self.sample) | {"rhythm": rhythm}
