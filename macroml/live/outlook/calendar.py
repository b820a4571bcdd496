"""The headline by calendar year or quarter: the level is rebuilt at every step, joined to the data, and averaged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN, PER_YEAR
from macroml.errors import InputError, listing
from macroml.live.outlook.bands import band_columns
from macroml.live.outlook.levels import LevelPath, bridged_levels
from macroml.live.record import Observed

CALENDARS = {"year": "Y", "quarter": "Q"}
MEASURES = ("mean", "growth", "end", "end_growth")


@dataclass(frozen=True, eq=False)
class Calendar:
    """The calendar periods after one target's origin. Each is known by the step ahead at which it ends."""

    name: str  # year or quarter
    observed: Observed

    @property
    def _months_in_row(self) -> int:
        return MONTHS_IN[self.observed.origin.freqstr[0]]

    @property
    def length(self) -> int:
        """The rows of the data in one calendar period."""
        return MONTHS_IN[CALENDARS[self.name]] // self._months_in_row

    def _end_of_period_holding(self, step: int) -> int:
        row = self.observed.origin.ordinal + step
        return step + self.length - 1 - row % self.length

    def label(self, end: int) -> pd.Period:
        return (self.observed.origin + end).asfreq(CALENDARS[self.name])

    def ends(self, horizons: Sequence[int]) -> list[int]:
        """The periods for which every step has a forecast."""
        unbroken = 0
        while unbroken + 1 in horizons:
            unbroken += 1
        return list(range(self._end_of_period_holding(1), unbroken + 1, self.length))

    def check(self, target: str, horizons: Sequence[int]) -> str | None:
        """Refuses horizons that give no period. It returns a note if they begin one that they do not finish."""
        if not self.length:
            raise InputError(f"{target} is annual, so it has no quarters", "Use --calendar year.")
        needed = self._end_of_period_holding(max(horizons))
        missing = [step for step in range(1, needed + 1) if step not in horizons]
        if not missing:
            return None
        cause = (
            f"{target} in {self.label(needed)} needs every horizon from the origin {self.observed.origin} to its end, "
            f"and {listing(missing, 4)} {'is' if len(missing) == 1 else 'are'} missing"
        )
        if not self.ends(horizons):
            raise InputError(cause, f"Write `horizons: 1-{needed}` in the spec.", key="horizons")
        return f"{cause}; write `horizons: 1-{needed}` to have it"

    @cached_property
    def _past(self) -> Array:
        return bridged_levels(self.observed)

    def measure(self, levels_ahead: Array, end: int, kind: str) -> Array:
        """One of the `MEASURES` of the period that ends at this step, for each path of levels."""
        per_year = 12 // self._months_in_row
        past = self._past[-2 * per_year :]
        past = np.pad(past, (2 * per_year - len(past), 0), constant_values=np.nan)
        past = np.broadcast_to(past, (*levels_ahead.shape[:-1], len(past)))
        levels = np.concatenate([past, levels_ahead[..., :end]], axis=-1)

        rows = 1 if kind.startswith("end") else self.length
        now = levels[..., -rows:].mean(axis=-1)
        if not kind.endswith("growth"):
            return now
        year_earlier = levels[..., -rows - per_year : -per_year].mean(axis=-1)
        return 100 * (now / np.where(year_earlier > 0, year_earlier, np.nan) - 1)

    def past(self, kind: str) -> pd.Series:
        """One of the `MEASURES` of each period that the data has whole."""
        levels = pd.Series(self._past, self.observed.levels.index)
        periods = levels.groupby(levels.index.asfreq(CALENDARS[self.name]))
        figures = (periods.last() if kind.startswith("end") else periods.mean())[periods.count() == self.length]
        if not kind.endswith("growth"):
            return figures
        year_earlier = figures.shift(PER_YEAR[CALENDARS[self.name]])
        return 100 * (figures / year_earlier.where(year_earlier > 0) - 1)

    def rows(self, target: str, path: LevelPath, levels: Sequence[int]) -> Iterator[dict[str, object]]:
        """A row of the calendar table for each period and measure."""
        for end in self.ends(path.horizons):
            for kind in MEASURES:
                measure = partial(self.measure, end=end, kind=kind)
                row = {"target": target, "period": self.label(end), "measure": kind}
                row["forecast"] = float(measure(path.levels))
                row |= zip(band_columns(levels), path.bands(measure, end), strict=True)
                yield row | {"known": max(self.length - end, 0) / self.length}

    def gap_note(self, target: str) -> str | None:
        """A note on the gaps in the data that the first periods rest on."""
        per_year = 12 // self._months_in_row
        rows_read = per_year + self.length - self._end_of_period_holding(1)
        recent = self.observed.levels.tail(rows_read)
        gaps = recent.index[recent.isna()]
        if gaps.empty:
            return None
        return f"{target} has no value for {listing(gaps)}, so the calendar figures take one between its neighbours"
