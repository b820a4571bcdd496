"""A long file of vintages, with a row for each figure that a vintage states: `2019Q4,2020-01-30,GDP,19219.8`.

A row may also have a last day, after which its figure is withdrawn.
"""

import datetime
import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.bases import base_factor, first_break
from macroml.data.dates import TIME, Date
from macroml.data.panel import NO_CODE
from macroml.data.units import in_other_units
from macroml.data.vintages import name_of_vintage, vintage_day
from macroml.errors import InputError, listing
from macroml.reading.cells.grid import MAX_SERIES, Factor, Grid, check_limit
from macroml.reading.cells.numbers import MISSING_MARKS, bare
from macroml.reading.dates.spellings import choose_spelling, is_date
from macroml.reading.formats.frames import use_value_labels
from macroml.reading.keys import Layout
from macroml.reading.layout.cutting import cut_table, propose_short_rows
from macroml.reading.layout.header import VALUE_TITLE
from macroml.reading.layout.table import Table, read_dates
from macroml.reading.reader import propose_decimal
from macroml.reading.series.figures import dash_notes, read_figures
from macroml.reading.series.from_table import (
    apply_suffixes,
    codes_from_column,
    refuse_repeated_names,
    row_labels,
    skipped_column_notes,
)
from macroml.reading.vintages.columns import (
    expiry_position,
    outline_long,
    propose_roles,
    unit_columns,
    vintage_position,
)
from macroml.reading.vintages.revisions import Changes, Revisions

_FAR_FUTURE = re.compile(r"(?<!\d)(9999|2262)(?!\d)")  # the last year of ALFRED's calendar, and of pandas'
_DAYS_BETWEEN_DOWNLOADS = 366  # the most that is believed, where every figure has a last day
_DAYS_BESIDE_OPEN_ENDS = 31  # and where other series have figures with none

_SHOWN_VINTAGES = 3


def _dates_of(texts: list[str], place: Callable[[int], str], layout: Layout) -> list[Date]:
    for position, text in enumerate(texts):
        if not is_date(text):
            cure = "Write vintages like 2018-01-26, 2018-01 or 2018Q1, or set data.vintage_column."
            cause = f"'{text[:40]}' is not the date of a vintage"
            raise InputError(cause, cure, key="data.vintage_column", place=place(position))
    if not texts:
        return []
    return choose_spelling(texts, place, Layout(date_order=layout.date_order))[1]


def _names(table: Table, column: Factor, wanted: list[int], layout: Layout) -> list[str]:
    """The vintage of each of the column's texts. It is empty for those at other positions than the `wanted`."""

    def place(position: int) -> str:
        return table.place(column.first_row_with(wanted[position]))

    names = [""] * len(column.texts)
    dates = _dates_of([column.texts[position] for position in wanted], place, layout)
    for position, date in zip(wanted, dates, strict=True):
        names[position] = name_of_vintage(date)
    return names


def _vintage_names(table: Table, column: Factor, layout: Layout) -> list[str]:
    """The name of the vintage for each of the column's texts, or the empty text where the cell is empty."""
    filled = [position for position, text in enumerate(column.texts) if text]
    return _names(table, column, filled, layout)


def _time_of_day(text: str) -> str:
    """The time in a vintage's text, which sorts the vintages of one day. It is empty if there is none."""
    found = TIME.search(text.lower())
    return f"{int(found[1]):02}:{found[2]}{found[3] or ''}" if found else ""


def _next_vintage(name: str) -> str:
    """The day after a day, or the month after a month."""
    day = vintage_day(name) + datetime.timedelta(days=1)
    return day.isoformat()[: len(name)]


def _is_open_ended(last_day: str) -> bool:
    return bare(last_day) in MISSING_MARKS or bool(_FAR_FUTURE.search(last_day))


def _days_of(names: list[str]) -> Array:
    """The ordinal of each vintage's day, with 0 for the empty text."""
    return np.array([vintage_day(name).toordinal() if name else 0 for name in names])


def _withdrawal_names(table: Table, position: int, vintages: set[str], layout: Layout) -> Factor:
    """For each row, the first vintage in which the file no longer vouches for its figure, or else the empty text.

    `realtime_end` is the last day on which a figure held, but `valid_to` may be the moment at which the next came.
    """
    column = table.body.columns[position].factor()
    ended = [at for at, text in enumerate(column.texts) if not _is_open_ended(text)]
    names = _names(table, column, ended, layout)
    is_moment = table.names[position].casefold().startswith("valid")
    for at, name in enumerate(names):
        if name and not (is_moment and name in vintages):
            names[at] = _next_vintage(name)
    return Factor(column.of_row, names)


def _ends_with_download(ends: Array, series: Array, newest_vintage: int) -> Array:
    """Which rows end only because their series was fetched on that day. `ends` has 0 for a figure that still holds.

    That is a series' last day, unless it is long before the file's newest vintage. Then the series was given up.
    """
    is_open = ends == 0
    last_of_series = pd.Series(np.where(is_open, np.inf, ends)).groupby(series).transform("max").to_numpy()
    allowance = _DAYS_BESIDE_OPEN_ENDS if is_open.any() else _DAYS_BETWEEN_DOWNLOADS
    return (ends == last_of_series) & (ends >= newest_vintage - allowance)


class _Moment(NamedTuple):
    """When some rows were published. Moments sort in the order of time."""

    day: datetime.date
    time: str
    vintage: str

    @classmethod
    def of(cls, vintage: str, time: str) -> "_Moment":
        return cls(vintage_day(vintage), time, vintage)


class _Batch(NamedTuple):
    """The rows that are published at one moment, or whose figures are withdrawn then."""

    moment: _Moment
    rows: Array
    withdraws: bool = False


def _rows_by_text(column: Factor) -> list[Array]:
    """The rows that have each of the column's texts."""
    narrow = column.of_row.astype(np.min_scalar_type(len(column.texts)))  # small numbers are sorted much sooner
    counts = np.bincount(column.of_row, minlength=len(column.texts))
    return np.split(np.argsort(narrow, kind="stable"), np.cumsum(counts)[:-1])


def _published(table: Table, vintages: Factor, names: list[str], has_figure: Array) -> list[_Batch]:
    """The rows of each moment, oldest first. A row without a vintage is refused if it has a figure."""
    parts: dict[_Moment, list[Array]] = {}
    for text, name, rows in zip(vintages.texts, names, _rows_by_text(vintages), strict=True):
        if name:
            parts.setdefault(_Moment.of(name, _time_of_day(text)), []).append(rows)
        elif has_figure[rows].any():
            place = table.place(rows[has_figure[rows]][0])
            raise InputError("the figure has no vintage", "Fill in the day on which it was published.", place=place)
    return [_Batch(moment, np.concatenate(parts[moment])) for moment in sorted(parts)]


class _Figures(NamedTuple):
    """What each row of the file states."""

    cells: Array  # a number for its date and label
    labels: Factor
    days: Array  # of its vintage, or 0 if it has none
    values: Array  # by row and column of figures


def _lists_first_releases(figures: _Figures, expires: Array, ends: Array) -> Array:
    """Which rows are of a series whose figures expire one after another, and are never replaced."""
    rows = pd.DataFrame({"series": figures.labels.of_row, "end": ends})
    restated = rows["series"][pd.Series(figures.cells).duplicated()]
    last_days = rows[expires].groupby("series")["end"].nunique()
    return np.isin(rows["series"], last_days.index[last_days > 1].difference(restated.unique()))


def _refuse_steps(table: Table, dates: list[Date], figures: _Figures, rows: Array, expiry: int) -> None:
    """Refuse first releases with a step that may be a new base, since no vintage has both bases to chain them."""
    starts = np.array([date.days for date in dates])[table.dates.of_row]
    rows = rows[np.argsort(starts[rows], kind="stable")]
    for label in np.unique(figures.labels.of_row[rows]):
        own = rows[figures.labels.of_row[rows] == label]
        for levels in figures.values[own].T:
            step = first_break(levels)
            if step is not None:
                raise InputError(
                    "it has initial releases only, and they jump here, as they would at a new base year",
                    f"Download all vintages. If the jump is real, set data.skip_columns to {table.names[expiry]}.",
                    key="data.skip_columns",
                    place=table.place(own[step]),
                )


def _withdrawn(
    table: Table, dates: list[Date], figures: _Figures, ends: Factor, expiry: int
) -> tuple[list[_Batch], list[str]]:
    """The rows whose figures expire without having been replaced, and notes."""
    end_days = _days_of(ends.texts)[ends.of_row]
    next_day = pd.Series(figures.days).sort_values(kind="stable")
    next_day = next_day.groupby(figures.cells[next_day.index]).shift(-1).sort_index().to_numpy()
    only_withdraws = figures.days == 0
    is_replaced = (next_day <= end_days) & ~only_withdraws
    expires = (end_days > 0) & ~is_replaced & ~_ends_with_download(end_days, figures.labels.of_row, figures.days.max())

    notes = []
    is_first_release = _lists_first_releases(figures, expires, end_days)
    if is_first_release.any():
        _refuse_steps(table, dates, figures, np.flatnonzero(is_first_release), expiry)
        notes.append(
            f"it lists initial releases without their revisions, so each figure holds after its {table.names[expiry]}"
        )
        expires &= ~is_first_release
    batches = []
    for name, rows in zip(ends.texts, _rows_by_text(ends), strict=True):
        if expires[rows].any():
            batches.append(_Batch(_Moment.of(name, ""), rows[expires[rows]], withdraws=True))
    return batches, notes


def _refuse_two_units(table: Table, column: int, figures: _Figures) -> None:
    """Refuse a series whose figures in one unit would be revised by others that are no multiple of them."""
    units = table.body.columns[column].factor()
    if len(units.texts) == 1:
        return
    rows = pd.DataFrame({"unit": units.of_row, "date": table.dates.of_row, "value": figures.values[:, 0]})
    in_order = np.argsort(figures.days, kind="stable")
    for _, own in rows.iloc[in_order].groupby(figures.labels.of_row[in_order]):
        latest = own.groupby(["date", "unit"])["value"].last().unstack()
        for earlier, later in pairwise(own["unit"].unique()):
            old, new = latest[[earlier, later]].dropna().to_numpy().T
            if in_other_units(old, new) and base_factor(old, new) == 1:
                name = table.names[column]
                raise InputError(
                    f"a series is in both '{units.texts[earlier]}' and '{units.texts[later]}', which cannot be chained",
                    f"Set data.series_column to the columns that name the series, with {name} among them.",
                    key="data.series_column",
                )


def _refuse_two_figures(table: Table, batch: _Batch, cells: Array, values: Array, last_row_of_cell: Array) -> None:
    """Refuse two rows of one moment that give a date of a series different figures. `last_row_of_cell` is scratch."""
    own_cells = cells[batch.rows]
    last_row_of_cell[own_cells] = batch.rows
    is_repeated = last_row_of_cell[own_cells] != batch.rows
    for row in batch.rows[is_repeated]:
        other = last_row_of_cell[cells[row]]
        if not np.array_equal(values[row], values[other], equal_nan=True):
            date = table.dates.texts[table.dates.of_row[row]]
            places = f"{table.place(row)} and {table.place(other)}"
            raise InputError(
                f"vintage {batch.moment.vintage} has two figures for {date} ({places})",
                "Set data.series_column to the columns that name the series, or remove one.",
                key="data.series_column",
            )


def _changes_of_day(batches: list[_Batch], table: Table, labels: Factor, values: Array) -> Changes:
    """What these batches state together. Of two figures for one date and series, the later comes last and so holds."""
    rows = np.concatenate([batch.rows for batch in batches])
    stated = values[rows]
    is_withdrawn = np.repeat([batch.withdraws for batch in batches], [len(batch.rows) for batch in batches])
    stated[is_withdrawn] = np.nan
    column_count = values.shape[1]
    series = labels.of_row[rows, None] * column_count + np.arange(column_count)
    dates = np.repeat(table.dates.of_row[rows], column_count)
    return Changes(batches[-1].moment.vintage, dates, series.ravel(), stated.ravel())


def _changes(table: Table, published: list[_Batch], withdrawn: list[_Batch], figures: _Figures) -> list[Changes]:
    last_row_of_cell = np.empty(len(table.dates.texts) * len(figures.labels.texts), dtype=np.int64)
    for batch in published:
        _refuse_two_figures(table, batch, figures.cells, figures.values, last_row_of_cell)

    by_day: dict[datetime.date, list[_Batch]] = {}
    for batch in [*withdrawn, *published]:
        by_day.setdefault(batch.moment.day, []).append(batch)
    crowded = [str(day) for day in sorted(by_day) if sum(not batch.withdraws for batch in by_day[day]) > 1]
    if crowded:
        shown = listing(crowded, _SHOWN_VINTAGES)
        table.notes.append(f"the vintages of one day are taken as one, in which the later figure holds: {shown}")
    return [_changes_of_day(by_day[day], table, figures.labels, figures.values) for day in sorted(by_day)]


def _series_names(table: Table, layout: Layout, columns: list[int], labels: Factor, default_name: str) -> list[str]:
    """A name for each label and column of figures."""
    titles = [table.title(column) for column in columns]
    if layout.series_name and len(labels.texts) == len(columns) == 1:
        return [layout.series_name]
    if not layout.series_column:
        return [default_name if VALUE_TITLE.fullmatch(title) else title for title in titles]
    if len(columns) == 1:
        return labels.texts
    return [f"{label}_{title}" for label in labels.texts for title in titles]


def read_long(grid: Grid, given: Layout, default_name: str) -> Revisions:
    """The revisions in a long file. `default_name` is that of a lone series in a column such as `value`."""
    layout = outline_long(grid, given)
    table = cut_table(grid, layout)
    layout = propose_short_rows(table, layout)
    use_value_labels(table, layout)
    layout, dates = read_dates(table, layout)
    vintages = table.body.columns[vintage_position(layout, table.names)].factor()
    vintage_of_text = _vintage_names(table, vintages, layout)
    days = _days_of(vintage_of_text)[vintages.of_row]
    layout = propose_roles(table, layout, vintages, days)
    if not layout.value_column:
        raise InputError("it has no column of figures", "Set data.value_column.", key="data.value_column")
    layout = propose_decimal(table, layout)

    columns = table.figure_columns(layout)
    figures = read_figures([table.body.columns[column] for column in columns], table.cell_place(columns), layout)
    labels = row_labels(table, layout)
    names = _series_names(table, layout, columns, labels, default_name)
    check_limit(len(names), MAX_SERIES, "series")
    refuse_repeated_names(names)
    codes = [NO_CODE] * len(names)
    if layout.code_column:
        codes = codes_from_column(table, table.code_columns(layout)[0], labels, len(names))

    expiry = expiry_position(table.names)
    table.notes += skipped_column_notes(table, layout, columns if expiry is None else [*columns, expiry])
    table.notes += dash_notes(table.body, columns, layout)
    table.notes += apply_suffixes(figures, [table.title(column) for column in columns], layout)

    cells = table.dates.of_row.astype(np.int64) * len(labels.texts) + labels.of_row
    stated = _Figures(cells, labels, days, figures.values)
    for column in unit_columns(table, layout):
        _refuse_two_units(table, column, stated)
    published = _published(table, vintages, vintage_of_text, np.isfinite(figures.values).sum(axis=1) > 0)
    withdrawn: list[_Batch] = []
    if expiry is not None and expiry not in table.find("skip_columns", layout.skip_columns):
        ends = _withdrawal_names(table, expiry, set(vintage_of_text), layout)
        withdrawn, notes = _withdrawn(table, dates, stated, ends, expiry)
        table.notes += notes
    changes = _changes(table, published, withdrawn, stated)

    def place(position: int) -> str:
        return table.date_place(position, columns)

    return Revisions(names, codes, dates, place, changes, layout, table.notes, has_last_days=expiry is not None)
