"""The figures of a file of vintages, whatever its form, and the panel that they give for each vintage.

Where figures hold until they are replaced, each vintage is kept on one base.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.bases import FEWEST_PERIODS, base_factor, stands_out
from macroml.data.dates import Date
from macroml.data.panel import FREQUENCIES, Panel
from macroml.data.vintages import vintage_day
from macroml.errors import InputError, listing
from macroml.reading.cells.grid import BYTES_PER_FIGURE, MAX_BYTES, check_limit
from macroml.reading.keys import Layout
from macroml.reading.series.frequency import at_frequency
from macroml.reading.series.named import Series
from macroml.reading.series.panels import left_out_notes, to_panel, unusable_series

STRAY_SHARE = 0.05  # of the figures, that may be dated after their vintage
_MOST_BYTES = 8 * MAX_BYTES  # of all the panels together
_SHOWN_VINTAGES = 3

_SHOWN = 3


class Changes(NamedTuple):
    """What one vintage states. Each array has an entry for each figure, and NaN withdraws a figure."""

    vintage: str
    dates: Array  # positions in `Revisions.dates`
    series: Array  # positions in `Revisions.names`
    values: Array

    @classmethod
    def joined(cls, parts: list["Changes"]) -> "Changes":
        """What these parts of one vintage state together."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            vintage=parts[0].vintage,
            dates=np.concatenate([part.dates for part in parts]),
            series=np.concatenate([part.series for part in parts]),
            values=np.concatenate([part.values for part in parts]),
        )


@dataclass
class Revisions:
    """A file of vintages. A figure holds until a later vintage states another for its date and series."""

    names: list[str]
    codes: list[int]
    dates: list[Date]
    place: Callable[[int], str]  # where the file first has the date at a position of `dates`
    changes: list[Changes]  # oldest first, with one entry for each vintage
    layout: Layout  # that reads the file
    notes: list[str]
    has_last_days: bool = False  # whether the file says until when each figure held
    drops_series: bool = False  # whether columns of figures were skipped because they name no vintage

    @property
    def cell_count(self) -> int:
        """The figures that there would be if every vintage had every date of every series."""
        return len(self.changes) * len(self.dates) * len(self.names)

    def as_series(self, values: Array) -> Series:
        """The series with these values, which have a row for each date."""
        return Series(self.names, self.codes, values, self.dates, self.place, [])

    def restates_a_figure(self) -> bool:
        """Whether some date of some series is in two vintages, as it is not where each row only has its release day."""
        stated = np.zeros((len(self.dates), len(self.names)), dtype=bool)
        for changes in self.changes:
            if stated[changes.dates, changes.series].any():
                return True
            stated[changes.dates, changes.series] = True
        return False

    def foresees(self) -> bool:
        """Whether more than a stray figure is for a period that had not begun on the day of its vintage."""
        starts = np.array([date.days for date in self.dates])
        early = 0
        total = 0
        for changes in self.changes:
            dates = changes.dates[np.isfinite(changes.values)]
            early += int((starts[dates] > vintage_day(changes.vintage).toordinal()).sum())
            total += len(dates)
        return early > STRAY_SHARE * total

    def states(self, row_of_date: Array, row_count: int) -> Iterator[tuple[str, Array]]:
        """Each vintage with all the figures that hold in it. The array is one, and is changed in place."""
        state = np.full((row_count, len(self.names)), np.nan)
        for changes in self.changes:
            state[row_of_date[changes.dates], changes.series] = changes.values
            yield changes.vintage, state


class _Calendar(NamedTuple):
    """Dates that are consecutive periods as they stand."""

    freq: str
    first: int
    row_of_date: Array


def _calendar_of(revisions: Revisions) -> _Calendar | None:
    """The calendar of the dates, unless rows have to be converted or skipped, which is done for each vintage."""
    layout = revisions.layout
    if layout.partial or len({date.unit for date in revisions.dates}) > 1:
        return None
    positions = np.arange(len(revisions.dates), dtype=float)
    numbered = Series(["position"], [0], positions[:, None], revisions.dates, revisions.place, [])
    try:
        frame, freq = at_frequency(numbered, None, None)
    except InputError:
        if layout.frequency:  # the rows may be days, which `resample` converts
            return None
        raise
    if layout.frequency and FREQUENCIES[layout.frequency] != freq:
        return None
    return _Calendar(freq, int(frame.index[0]), np.argsort(frame[0].to_numpy()))


class _Block:
    """Room for the values of many panels. One large array is filled three times as fast as hundreds of small ones."""

    def __init__(self, cells: int) -> None:
        self._free = np.empty(cells)  # what is never filled takes no memory

    def part(self, rows: int, columns: int) -> Array:
        """An array of this shape that no other part overlaps."""
        part = self._free[: rows * columns]
        self._free = self._free[rows * columns :]
        return part.reshape(rows, columns)


def _cut_out(revisions: Revisions, state: Array, calendar: _Calendar, block: _Block, mixed: bool) -> Panel | None:
    """The rows and the series that have figures, as a panel. None if there are none."""
    observed = np.isfinite(state)
    rows = np.flatnonzero(observed.any(axis=1))
    if not len(rows):
        return None
    has_figures = np.asarray(observed.any(axis=0))
    columns = np.flatnonzero(has_figures)
    span = slice(rows[0], rows[-1] + 1)
    values = block.part(span.stop - span.start, len(columns))
    state[span].take(columns, axis=1, out=values, mode="clip")  # which spares numpy a check of each position
    names = tuple(compress(revisions.names, has_figures.tolist()))
    codes = tuple(compress(revisions.codes, has_figures.tolist()))
    panel = Panel(values, names, codes, calendar.freq, calendar.first + int(rows[0]))
    left_out = unusable_series(values, list(names), calendar.freq, mixed)
    if not left_out:
        return panel
    kept = [column for column, name in enumerate(names) if name not in left_out]
    if not kept:
        return None
    return replace(panel.only(np.array(kept)), left_out=left_out, notes=tuple(left_out_notes(left_out)))


def _converted(revisions: Revisions, state: Array, mixed: bool) -> Panel | None:
    """The figures as a file that had only these would give them. None if there are too few to tell their frequency."""
    observed = np.isfinite(state)
    days = np.array([date.days for date in revisions.dates])
    days_observed = days[observed.any(axis=1)]
    if len(days_observed) < 2:
        return None
    rows = np.flatnonzero((days >= days_observed.min()) & (days <= days_observed.max()))
    in_order = rows[np.argsort(days[rows], kind="stable")]
    columns = np.flatnonzero(observed.any(axis=0))
    series = revisions.as_series(state).take_rows(in_order.tolist()).take_series(columns.tolist())
    return to_panel(series, revisions.layout, mixed)


def _each_panel(revisions: Revisions, mixed: bool) -> Iterator[tuple[str, Panel | None]]:
    date_count = len(revisions.dates)
    calendar = _calendar_of(revisions)
    if calendar:
        block = _Block(revisions.cell_count)
        for vintage, state in revisions.states(calendar.row_of_date, date_count):
            yield vintage, _cut_out(revisions, state, calendar, block, mixed)
        return
    for vintage, state in revisions.states(np.arange(date_count), date_count):
        yield vintage, _converted(revisions, state, mixed)


def _reaching(panel: Panel, last: int) -> Panel:
    """The panel with empty rows up to this period."""
    values = np.pad(panel.values, ((0, last - panel.last), (0, 0)), constant_values=np.nan)
    return replace(panel, values=values)


def vintage_panels(revisions: Revisions, mixed: bool) -> dict[str, Panel]:
    """The panel of each vintage, oldest first. A series is absent from a vintage that has no figure of it."""
    check_limit(BYTES_PER_FIGURE * revisions.cell_count, _MOST_BYTES, "bytes when each vintage is laid out by date")
    panels: dict[str, Panel] = {}
    empty = []
    shortened = []
    before = None
    for vintage, panel in _each_panel(revisions, mixed):
        if panel is None:
            empty.append(vintage)
            continue
        if before and before.freq == panel.freq and panel.last < before.last:
            shortened.append(vintage)
            panel = _reaching(panel, before.last)
        panels[vintage] = panel
        before = panel
    if not panels:
        raise InputError("no vintage has figures that can be used", "Check data.value_column and data.frequency.")

    notes = list(revisions.notes)
    if empty:
        notes.append(f"skipped vintages that have no usable figures: {listing(empty, _SHOWN_VINTAGES)}")
    if shortened:
        shown = listing(shortened, _SHOWN_VINTAGES)
        notes.append(f"some vintages end before an earlier one, so their last dates are missing: {shown}")
    keys = revisions.layout.keys()
    return {vintage: replace(panel, notes=(*notes, *panel.notes), layout=keys) for vintage, panel in panels.items()}


def _accounts_for_every_figure(revisions: Revisions) -> bool:
    """Whether the file lists only changes, and withdrawals among them. What it leaves out was then published again."""
    state = np.full((len(revisions.dates), len(revisions.names)), np.nan)
    withdraws = False
    for changes in revisions.changes:
        before = state[changes.dates, changes.series]
        if (before == changes.values).any():
            return False
        withdraws |= bool((np.isfinite(before) & np.isnan(changes.values)).any())
        state[changes.dates, changes.series] = changes.values
    return withdraws


def _widely_revised(before: Array, changes: Changes, series_count: int) -> Array:
    """The series of which a vintage revises enough figures for a new base. `before` has what each one replaces."""
    is_revised = np.abs(changes.values - before) > 0
    counts = np.bincount(changes.series[is_revised], minlength=series_count)
    return np.flatnonzero(counts >= FEWEST_PERIODS)


def _chained(old: Array, new: Array, is_left_out: Array) -> Array | None:
    """The `old` figures on the base of the `new`, or None if those that are left out need no chaining.

    Each takes the ratio at the nearest date of both, so that growth across the join is that of the old base.
    """
    factor = base_factor(old, new)
    if factor == 1:
        return None
    shared = np.flatnonzero(np.isfinite(old) & np.isfinite(new) & (old * new > 0))
    ratios = np.interp(np.arange(len(old)), shared, new[shared] / old[shared])
    if not stands_out(ratios[np.argmax(is_left_out)], old):
        return None
    return ratios * old


def on_one_base(revisions: Revisions) -> Revisions:
    """The revisions, where a vintage with a new base also restates the figures that it leaves out."""
    if revisions.has_last_days or _accounts_for_every_figure(revisions):
        return revisions
    date_of_row = np.argsort([date.days for date in revisions.dates])
    row_of_date = np.argsort(date_of_row)
    state = np.full((len(revisions.dates), len(revisions.names)), np.nan)
    completed = []
    chained = []
    for changes in revisions.changes:
        rows = row_of_date[changes.dates]
        before = state[rows, changes.series]
        revised = _widely_revised(before, changes, len(revisions.names))
        old = state[:, revised]
        state[rows, changes.series] = changes.values
        is_stated = np.zeros(state.shape, dtype=bool)
        is_stated[rows, changes.series] = True

        parts = [changes]
        for series, old_figures in zip(revised, old.T, strict=True):
            is_left_out = np.isfinite(old_figures) & ~is_stated[:, series]
            if not is_left_out.any():
                continue
            new_figures = np.where(is_stated[:, series], state[:, series], np.nan)
            figures = _chained(old_figures, new_figures, is_left_out)
            if figures is None:
                continue
            state[is_left_out, series] = figures[is_left_out]
            dates = date_of_row[is_left_out]
            parts.append(Changes(changes.vintage, dates, np.full(len(dates), series), figures[is_left_out]))
            chained.append(f"{revisions.names[series]} in {changes.vintage}")
        completed.append(Changes.joined(parts))
    if not chained:
        return revisions
    note = f"a new base came with a shorter history, so the other dates are chained to it: {listing(chained, _SHOWN)}"
    return replace(revisions, changes=completed, notes=[*revisions.notes, note])
