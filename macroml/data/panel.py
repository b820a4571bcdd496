"""The panel: series in columns, consecutive periods in rows. A period is a pandas ordinal."""

import datetime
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
from macroml.files import DIGEST_LENGTH

FREQUENCIES = {"monthly": "M", "quarterly": "Q", "annual": "Y"}  # a spec's word for a frequency, and pandas' letter
MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
PER_YEAR = {"M": 12, "Q": 4, "Y": 1}
NO_CODE = 0  # the transformation code of a series whose file gives it none

_FREQUENCY_NAMES = {freq: name for name, freq in FREQUENCIES.items()}
_STACKED_LAGS = np.array([2, 1, 0])  # of the layers of `Timing.earlier`, and then of the values themselves


def label(period: int, freq: str) -> str:
    """A period as it is printed: 1960-01, 1960Q1 or 1960."""
    return str(pd.Period(ordinal=int(period), freq=freq))


def last_day_of(period: int, freq: str) -> datetime.date:
    """The day on which a period ends."""
    return pd.Period(ordinal=int(period), freq=freq).end_time.date()


def periods(ordinals: Array, freq: str) -> pd.PeriodIndex:
    """Ordinals as pandas periods."""
    return pd.PeriodIndex.from_ordinals(np.asarray(ordinals, dtype=np.int64), freq=freq)


class Timing(NamedTuple):
    """Where the values of a realigned panel came from.

    In such a panel a row holds the values that were the latest on some day, so the row above need not hold a series'
    previous value. The two previous values, which a transformation code may need, are therefore kept here.
    """

    series: tuple[str, ...]  # by column; a series that is finer than the panel has several columns
    steps: Array  # by column, the months in its series' period
    months: Array  # by row and column, the last month of the value's period
    earlier: Array  # by lag (two, then one), row and column: the series' values before it

    def take(self, rows: slice, columns: Array | slice = slice(None)) -> "Timing":
        """The timing of these rows and columns alone."""
        series = np.array(self.series, dtype=object)
        return Timing(
            series=tuple(series[columns]),
            steps=self.steps[columns],
            months=self.months[rows][:, columns],
            earlier=self.earlier[:, rows][:, :, columns],
        )


class Cut(NamedTuple):
    """The day at which `partial` ends each period of a daily or weekly series."""

    day: int  # of the month
    months_early: int  # from that day's month to the last month of the period


class Days(NamedTuple):
    """A daily or weekly series as its file has it, from which `partial` makes its periods."""

    days: Array  # ordinals, in order
    values: Array
    how: str  # a period is their mean, last or sum


def _at_columns(by_column: tuple[Any, ...], columns: Array) -> tuple[Any, ...]:
    """The entries of these columns, or none if the panel keeps no such entries."""
    if not by_column:
        return ()
    return tuple(by_column[column] for column in columns)


@dataclass(frozen=True, eq=False)
class Panel:
    """Untransformed data, with NaN for a missing value."""

    values: Array  # by period and column
    names: tuple[str, ...]  # by column
    codes: tuple[int, ...]  # by column, the transformation code
    freq: str  # M, Q or Y
    first: int  # the period of the first row
    notes: tuple[str, ...] = ()  # how the file was read and what was skipped
    left_out: dict[str, str] = field(default_factory=dict)  # series of the file that are not here, with the reason
    layout: dict[str, Any] = field(default_factory=dict)  # the `data` keys that read the file in this way
    steps: tuple[int, ...] = ()  # in a monthly panel of mixed frequencies, the months in each series' period
    timing: Timing | None = None  # only in a panel that is realigned for publication delays
    cuts: dict[str, Cut] = field(default_factory=dict)  # for the series that are read with `partial`
    days: dict[str, Days] = field(default_factory=dict)  # of those series, until the panel is realigned

    @property
    def last(self) -> int:
        """The period of the last row."""
        return self.first + len(self.values) - 1

    @property
    def frequency(self) -> str:
        """The frequency as a spec writes it: monthly, quarterly or annual."""
        return _FREQUENCY_NAMES[self.freq]

    @property
    def per_year(self) -> int:
        """The number of periods in a year."""
        return PER_YEAR[self.freq]

    @property
    def series(self) -> tuple[str, ...]:
        """The series behind each column."""
        return self.timing.series if self.timing else self.names

    def label(self, period: int) -> str:
        """A period of this panel's frequency as it is printed."""
        return label(period, self.freq)

    def column(self, name: str) -> int:
        """The position of a series, matched without regard to case."""
        for absent, reason in self.left_out.items():
            if absent.casefold() == name.casefold():
                raise InputError(f"series '{absent}' was left out: {reason}.")
        return self.names.index(match("series", name, self.names))

    def values_of(self, name: str) -> Array:
        """One column, by period. The name must be spelt as it is here, which `column` finds out for a user's."""
        return self.values[:, self.names.index(name)]

    def through(self, period: int) -> "Panel":
        """The panel without the rows after `period`."""
        row_count = max(period - self.first + 1, 0)
        rows = slice(row_count)
        timing = self.timing.take(rows) if self.timing else None
        return replace(self, values=self.values[rows], timing=timing)

    def tail(self, row_count: int) -> "Panel":
        """The panel with up to this many last rows."""
        dropped = max(len(self.values) - row_count, 0)
        rows = slice(dropped, None)
        timing = self.timing.take(rows) if self.timing else None
        return replace(self, values=self.values[rows], first=self.first + dropped, timing=timing)

    def only(self, columns: Array) -> "Panel":
        """The panel with the columns at these positions, in this order."""
        return replace(
            self,
            values=np.ascontiguousarray(self.values[:, columns]),
            names=_at_columns(self.names, columns),
            codes=_at_columns(self.codes, columns),
            steps=_at_columns(self.steps, columns),
            timing=self.timing.take(slice(None), columns) if self.timing else None,
        )

    def with_prefix(self, prefix: str) -> "Panel":
        """The panel with this text before the name of each series."""
        names = tuple(prefix + name for name in self.names)
        cuts = {prefix + name: cut for name, cut in self.cuts.items()}
        days = {prefix + name: rows for name, rows in self.days.items()}
        return replace(self, names=names, cuts=cuts, days=days)

    def aligned(self, other: "Panel") -> "Panel":
        """These rows under the columns and codes of `other`. A series that this panel lacks is all missing."""
        if self.names == other.names and self.codes == other.codes:
            return self
        columns = pd.Index(self.names).get_indexer(other.names)  # −1 for a series that is lacking
        panel = self.only(columns)
        panel.values[:, columns < 0] = np.nan
        timing = None
        if panel.timing and other.timing:
            timing = panel.timing._replace(series=other.timing.series)
        return replace(panel, names=other.names, codes=other.codes, timing=timing)

    def stationary(self, rows: int, series: Array, codes: Sequence[int]) -> Array:
        """The last `rows` rows of the columns at the positions `series`, each under its code at its own frequency.

        The panel's first ROWS_LOST rows are never among them, so there may be fewer rows than were asked for.
        """
        if not self.timing:
            raw = self.values[-rows - ROWS_LOST :, series]
            return transformed(raw, codes)[ROWS_LOST:]
        # Each value and the two before it make a short series of their own, which is transformed and gives its last.
        rows = min(rows, len(self.values) - ROWS_LOST)
        stacked = np.concatenate([self.timing.earlier[:, -rows:], self.values[None, -rows:]])
        short_series = stacked[:, :, series].reshape(len(_STACKED_LAGS), -1)
        latest = transformed(short_series, np.tile(codes, rows))[-1]
        return latest.reshape(rows, -1)

    @property
    def months_in_period(self) -> Array:
        """By column, the months in a period of its series."""
        if self.timing:
            return self.timing.steps
        if self.steps:
            return np.array(self.steps)
        return np.full(len(self.names), MONTHS_IN[self.freq])

    def dated_values(self) -> tuple[Array, Array]:
        """By layer, row and column: every value, and the last month of its period.

        The last layer is `values`. A realigned panel has the two of `Timing.earlier` before it.
        """
        if self.timing:
            layers = np.concatenate([self.timing.earlier, self.values[None]])
            return layers, self.timing.months - _STACKED_LAGS[:, None, None] * self.timing.steps
        months = (np.arange(self.first, self.last + 1) + 1) * MONTHS_IN[self.freq] - 1
        return self.values[None], np.broadcast_to(months[:, None], (1, *self.values.shape))

    def with_layers(self, layers: Array) -> "Panel":
        """The panel with other values, which are laid out like those of `dated_values`."""
        timing = self.timing._replace(earlier=layers[:-1]) if self.timing else None
        return replace(self, values=layers[-1], timing=timing)

    def without(self, periods: Sequence[int]) -> "Panel":
        """The panel with every value that is dated in one of these periods made missing."""
        layers, months = self.dated_values()
        if not self.timing:
            months = months[..., :1]  # which every column shares
        is_hidden = np.isin(months // MONTHS_IN[self.freq], periods)
        return self.with_layers(np.where(is_hidden, np.nan, layers))

    def frame(self) -> pd.DataFrame:
        """The values as a DataFrame, with the periods as its index."""
        ordinals = np.arange(self.first, self.last + 1)
        index = periods(ordinals, self.freq).rename("date")
        return pd.DataFrame(self.values, index=index, columns=list(self.names))

    @cached_property
    def _stamps(self) -> list[str]:
        """The stamp of each row, from one running hash."""
        header = (self.names, self.codes, self.freq, self.first)
        running = hashlib.sha256(repr(header).encode())
        values = self.values
        if self.timing:
            values = np.hstack([values, self.timing.months, *self.timing.earlier])
        values = np.where(np.isnan(values), np.nan, values)  # NaN has many bit patterns
        stamps = []
        for row in values:
            running.update(row.tobytes())
            stamps.append(running.hexdigest()[:DIGEST_LENGTH])
        return stamps

    def stamp(self, period: int) -> str:
        """A hash of the names, the codes and every row up to `period`. Later rows do not change it."""
        row = min(period, self.last) - self.first
        return self._stamps[row]
