"""Which base year each forecast of a target is on: that of the vintage which it reads."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from macroml.arrays import Array
from macroml.data.vintage_names import vintage_day
from macroml.features.target import Target
from macroml.forecasters.rebasing import bases_of
from macroml.releases.base import Releases


@dataclass(frozen=True, eq=False)
class TargetBases:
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

    def first_origins(self, as_of: int) -> list[int]:
        """For each change of base, the first origin that reads the new one."""
        readers = self.releases.first_readers(as_of)
        return [readers[position + 1] for position in np.flatnonzero(np.diff(self.scales))]
