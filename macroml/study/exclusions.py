"""The periods that scores and bands leave out: those that the spec lists, and the pandemic where it was wild.

Each origin decides for its own fit. The scores follow the first origin at which the matter is settled. The origins
before that cannot know what the scores will leave out, so their bands and weights learn from none of its outcomes.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from macroml.arrays import Array
from macroml.data.history import History
from macroml.data.pandemic import first_wave
from macroml.features.target import Target
from macroml.forecasters.question import Sample
from macroml.releases.base import Releases
from macroml.study.cell import Cell


class Exclusions(NamedTuple):
    """What is left out for one target."""

    sample: Sample
    pandemic: range  # the periods of `exclude: auto`
    in_doubt: range  # the origins, from the pandemic's onset on, that could not yet tell which those would be

    @classmethod
    def of(cls, history: History, sample: Sample, target: Target) -> Self:
        last = history.latest.last
        wave = first_wave(history.latest.freq)
        if last < wave.start or not sample.may_exclude_pandemic(target, history.latest.freq):
            return cls(sample, pandemic=range(0), in_doubt=range(0))
        for origin in range(min(wave.stop, last), last + 1):
            verdict = sample.verdict(history.snapshot(origin), target)
            if verdict.is_settled:
                return cls(sample, verdict.periods, in_doubt=range(wave.start, origin))
        return cls(sample, verdict.periods, in_doubt=range(wave.start, last + 1))

    @property
    def periods(self) -> tuple[int, ...]:
        """All that are left out, in order."""
        return tuple(sorted({*self.sample.excluded, *self.pandemic}))

    def known_from(self, dates: Array) -> Array:
        """The first origin that may learn from an outcome of each date. One in doubt waits until that is settled."""
        return np.where(np.isin(dates, self.in_doubt), self.in_doubt.stop, dates)

    def sample_at(self, origin: int) -> Sample:
        """The sample, with a list of all the periods that the bands of this origin leave out."""
        left_out = self.in_doubt if origin in self.in_doubt else self.pandemic
        periods = sorted({*self.sample.excluded, *left_out})
        return replace(self.sample, excluded=tuple(periods), excludes_pandemic=False)


def exclusions_by_target(releases: Releases, cells: Sequence[Cell]) -> dict[str, Exclusions]:
    """As the first of each target's days of forecast sees the data."""
    one_cell_each = {cell.target_name: cell for cell in cells}
    exclusions = {}
    for name, cell in one_cell_each.items():
        first_day = releases.rounds(cell.target.series)[0]
        exclusions[name] = Exclusions.of(releases.history(first_day), cell.schedule.sample, cell.target)
    return exclusions
