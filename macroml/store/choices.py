"""What a run chose from its data where the spec was silent: the test period, codes, and what a bare target means.

A results folder keeps these, so that new data does not move them. They are not kept for another series that has the
same name, which a sketch of each series tells.
"""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from macroml.data.panel import Panel
from macroml.data.quoting import Quoted

_SKETCH_POINTS = 16
_FEWEST_SHARED_POINTS = 4
_SMALL_REVISION = 0.02  # of the series' standard deviation
_MOVING_TOGETHER = 0.7  # the correlation of two sketches' changes, beyond which they are of one series
_MOST_ROWS_LOST = 1 / 6  # of the sample, which is half of its test period
_MOST_KEPT = 8  # sets of choices in a folder

Sketch = dict[int, float]  # a few values of a series, by period


def _sketch(panel: Panel, name: str) -> Sketch:
    values = panel.values_of(name)
    rows = np.flatnonzero(np.isfinite(values))
    spacing = max(len(rows) // _SKETCH_POINTS, 1)
    return {panel.first + int(row): float(values[row]) for row in rows[::spacing]}


def _is_same_series(sketch: Sketch, panel: Panel, name: str) -> bool:
    """Whether the panel has the sketched series under this name, be it revised or on another base."""
    periods = np.array([period for period in sketch if panel.first <= period <= panel.last], dtype=int)
    old = np.array([sketch[period] for period in periods])
    new = panel.values[periods - panel.first, panel.names.index(name)]
    old = old[np.isfinite(new)]
    new = new[np.isfinite(new)]
    if len(old) < _FEWEST_SHARED_POINTS:
        return False
    if np.median(np.abs(new - old)) <= _SMALL_REVISION * old.std():
        return True
    if min(old.min(), new.min()) > 0:  # any two growing series have growing changes, but not in logs
        old = np.log(old)
        new = np.log(new)
    with np.errstate(divide="ignore", invalid="ignore"):
        return bool(np.corrcoef(np.diff(old), np.diff(new))[0, 1] > _MOVING_TOGETHER)


class Choices(BaseModel):
    model_config = ConfigDict(frozen=True)

    settings: str  # a hash of the keys of the spec that bear on them
    first: int  # the ends of the sample when they were made, from which the test period follows
    last: int
    codes: dict[str, int] = {}  # those that were proposed, by series
    quoted: dict[str, Quoted] = {}  # by the series of each bare target
    sketches: dict[str, Sketch] = {}

    def with_sketches(self, panel: Panel, targets: Iterable[str]) -> Self:
        """These choices with today's sketch of the targets, of the first series, and of all that they are about."""
        names = dict.fromkeys([panel.names[0], *targets, *self.codes, *self.quoted])
        sketches = {name: _sketch(panel, name) for name in names if name in panel.names}
        return self.model_copy(update={"sketches": self.sketches | sketches})

    def _for_data(self, panel: Panel) -> Self | None:
        """These choices less those for series that have been replaced. There are none if most have."""
        shared = [name for name in self.sketches if name in panel.names]
        replaced = {name for name in shared if not _is_same_series(self.sketches[name], panel, name)}
        if not shared or 2 * len(replaced) > len(shared):
            return None
        codes = {name: code for name, code in self.codes.items() if name not in replaced}
        quoted = {name: figure for name, figure in self.quoted.items() if name not in replaced}
        return self.model_copy(update={"codes": codes, "quoted": quoted})

    def or_remembered(self, remembered: Sequence[Self], panel: Panel) -> Self:
        """Of the `remembered` choices, those that were made for this spec and data. Failing that, these."""
        for earlier in sorted(remembered, key=lambda choices: -choices.last):
            shortest = earlier.last - _MOST_ROWS_LOST * (earlier.last - earlier.first)
            if earlier.settings == self.settings and self.last >= shortest and (kept := earlier._for_data(panel)):
                return kept
        return self

    def added_to(self, remembered: Sequence[Self]) -> list[Self]:
        """What the folder is to remember from now on, starting with these."""
        own = (self.settings, self.first, self.last)
        others = [each for each in remembered if (each.settings, each.first, each.last) != own]
        return [self, *others][:_MOST_KEPT]
