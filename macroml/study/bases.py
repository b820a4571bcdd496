"""The base years of a real-time study: which one each forecast is on, and where a series gets a new one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from macroml.arrays import Array
from macroml.data.bases import base_scales
from macroml.data.vintages import vintage_day
from macroml.features.target import Target
from macroml.outside.bases import bases_of
from macroml.releases.base import Releases, Today


@dataclass(frozen=True, eq=False)
class TargetBases:
    """The bases of a target's forecasts. Each is on that of the vintage which it reads."""

    releases: Releases
    scales: Array  # for each release of the outturns, its base as a multiple of the first one's

    @classmethod
    def of(cls, releases: Releases, target: Target) -> Self:
        history = releases.outturns
        if not history.real_time:
            return cls(releases, np.ones(1))
        days = np.array([vintage_day(name).toordinal() for name in history.vintages])
        return cls(releases, bases_of(history, target).scale_on(days))

    def of_origins(self, origins: Array, as_of: int) -> Array:
        """The base of the backtest's forecast from each origin."""
        releases_known = np.searchsorted(self.releases.first_readers(as_of), origins, side="right")
        return self.scales[np.maximum(releases_known - 1, 0)]

    def of_releases(self, positions: Array) -> Array:
        """The base of the release at each position. Past the last, it is the newest one's."""
        return self.scales[np.minimum(positions, len(self.scales) - 1)]

    def of_vintage(self, vintage: str | None) -> float:
        position = self.releases.outturns.vintages.index(vintage) if vintage else 0
        return float(self.scales[position])

    @property
    def changes(self) -> list[int]:
        """The positions of the releases that put the forecasts on a new base."""
        return _changes_in(self.scales)


class Rebasings:
    """The releases in which any series, whatever its code, gets a new base. Each series is searched once."""

    def __init__(self, releases: Releases) -> None:
        self._history = releases.at_own_dates
        self._by_series: dict[str, list[int]] = {}
        self.names = self._history.names

    def of(self, names: Iterable[str]) -> set[int]:
        """The positions of the releases that bring a new base for any of these series."""
        positions = set()
        for name in names:
            if name not in self._by_series:
                self._by_series[name] = _changes_in(base_scales(self._history.versions(name)))
            positions.update(self._by_series[name])
        return positions


def _changes_in(scales: Array) -> list[int]:
    return (1 + np.flatnonzero(np.diff(scales))).tolist()


def first_to_read(releases: Releases, positions: Iterable[int], as_of: int, today: Today | None) -> tuple[int, ...]:
    """The origins that first read these releases. A live forecast may read a newer vintage than its origin's first."""
    readers = releases.first_readers(as_of)
    origins = {readers[position] for position in positions}
    if today is not None and today.as_of == as_of:
        origins = {min(origin, today.origin) for origin in origins}
    return tuple(sorted(origins))
