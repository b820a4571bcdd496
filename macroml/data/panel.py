"""The panel: series in columns, consecutive periods in rows. A period is a pandas ordinal."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.codes import ROWS_LOST, transformed
from macroml.errors import InputError, match

FREQUENCIES = {"monthly": "M", "quarterly": "Q", "annual": "Y"}
MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
NO_CODE = 0


def label(period: int, freq: str) -> str:
    """A period as it is printed: 1960-01, 1960Q1 or 1960."""
    return str(pd.Period(ordinal=int(period), freq=freq))


def periods(ordinals: Array, freq: str) -> pd.PeriodIndex:
    """Ordinals as pandas periods."""
    return pd.PeriodIndex.from_ordinals(np.asarray(ordinals, dtype=np.int64), freq=freq)


class Timing(NamedTuple):
    """Where the values of a realigned panel came from."""

    series: tuple[str, ...]  # by column; a blocked series has several
    steps: Array  # by column, the months in its series' period
    months: Array  # by row and column, the last month of the value's period
    earlier: Array  # by lag (two, then one), row and column: the series' values before it, which its code needs

    def take(self, rows: slice, columns: Array | slice = slice(None)) -> "Timing":
        series = tuple(np.array(self.series, dtype=object)[columns])
        return Timing(series, self.steps[columns], self.months[rows][:, columns], self.earlier[:, rows][:, :, columns])


@dataclass(frozen=True, eq=False)
class Panel:
    """Untransformed data, with NaN for a missing value."""

    values: Array
    names: tuple[str, ...]
    codes: tuple[int, ...]
    freq: str
    first: int
    notes: tuple[str, ...] = ()  # how the file was read and what was skipped
    left_out: dict[str, str] = field(default_factory=dict)  # series of the file that are not here, with the reason
    layout: dict[str, Any] = field(default_factory=dict)  # the `data` keys that read the file in this way
    steps: tuple[int, ...] = ()  # in a monthly panel of mixed frequencies, the months in each series' period
    timing: Timing | None = None

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    @property
    def frequency(self) -> str:
        return next(name for name, freq in FREQUENCIES.items() if freq == self.freq)

    @property
    def per_year(self) -> int:
        return 12 // MONTHS_IN[self.freq]

    @property
    def series(self) -> tuple[str, ...]:
        """The series behind each column."""
        return self.timing.series if self.timing else self.names

    def label(self, period: int) -> str:
        return label(period, self.freq)

    def column(self, name: str) -> int:
        """The position of a series, matched without regard to case."""
        for other, reason in self.left_out.items():
            if other.casefold() == name.casefold():
                raise InputError(f"series '{other}' was left out: {reason}.")
        return self.names.index(match("series", name, self.names))

    def through(self, period: int) -> "Panel":
        """The panel without the rows after `period`."""
        rows = slice(max(period - self.first + 1, 0))
        return replace(self, values=self.values[rows], timing=self.timing and self.timing.take(rows))

    def only(self, columns: Array) -> "Panel":
        names, codes, steps = (
            tuple(each[at] for at in columns) if each else () for each in (self.names, self.codes, self.steps)
        )
        values, timing = (
            np.ascontiguousarray(self.values[:, columns]),
            self.timing and self.timing.take(slice(None), columns),
        )
        return replace(self, values=values, names=names, codes=codes, steps=steps, timing=timing)

    def aligned(self, other: "Panel") -> "Panel":
        """These rows under the columns and codes of `other`. A series that this panel lacks is all missing."""
        if self.names == other.names and self.codes == other.codes:
            return self
        found = pd.Index(self.names).get_indexer(other.names)
        panel = self.only(found)
        panel.values[:, found < 0] = np.nan
        timing = other.timing and panel.timing and panel.timing._replace(series=other.timing.series)
        return replace(panel, names=other.names, codes=other.codes, timing=timing)

    def stationary(self, rows: int, series: Array, codes: Sequence[int]) -> Array:
        """The last rows of these columns, each under its code at its own frequency, less those that it loses."""
        if not self.timing:
            return transformed(self.values[-rows - ROWS_LOST :, series], codes)[ROWS_LOST:]
        rows = min(rows, len(self.values) - ROWS_LOST)
        stacked = np.concatenate([self.timing.earlier[:, -rows:], self.values[None, -rows:]])[:, :, series]
        return transformed(stacked.reshape(3, -1), np.tile(codes, rows))[-1].reshape(rows, -1)

    def without(self, periods: Sequence[int]) -> "Panel":
        """With every value that is dated in one of these periods missing."""
        if not (timing := self.timing):
            hidden = np.isin(np.arange(self.first, self.last + 1), periods)
            return replace(self, values=np.where(hidden[:, None], np.nan, self.values))
        months = timing.months - np.array([2, 1, 0])[:, None, None] * timing.steps
        stacked = np.concatenate([timing.earlier, self.values[None]])
        stacked[np.isin(months // MONTHS_IN[self.freq], periods)] = np.nan
        return replace(self, values=stacked[-1], timing=timing._replace(earlier=stacked[:-1]))

    def frame(self) -> pd.DataFrame:
        index = periods(np.arange(self.first, self.last + 1), self.freq).rename("date")
        return pd.DataFrame(self.values, index=index, columns=list(self.names))

    @cached_property
    def _stamps(self) -> list[str]:
        running = hashlib.sha256(repr((self.names, self.codes, self.freq, self.first)).encode())
        stamps = []
        values = np.hstack([self.values, self.timing.months, *self.timing.earlier]) if self.timing else self.values
        for row in np.where(np.isnan(values), np.nan, values):  # NaN has many bit patterns
            running.update(row.tobytes())
            stamps.append(running.hexdigest()[:16])
        return stamps

    def stamp(self, period: int) -> str:
        """A hash of the names, the codes and every row up to `period`. Later rows do not change it."""
        return self._stamps[min(period, self.last) - self.first]
