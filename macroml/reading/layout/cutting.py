"""Cutting a grid to the table that a layout outlines, and saying which rows that leaves out.

Rows are checked against the header, since another length may mean shifted columns or a download that was cut short.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import not_a_date
from macroml.errors import InputError, listing
from macroml.reading.cells.grid import MAX_DATES, Body, Cell, Factor, Grid, Row, check_limit, text_of
from macroml.reading.cells.numbers import has_number
from macroml.reading.dates.spellings import is_date
from macroml.reading.dates.split import YEAR_DIGITS, dates_spelt_by, is_year, part_in
from macroml.reading.keys import Layout, find_column
from macroml.reading.layout.header import header_names, is_summary
from macroml.reading.layout.table import Table

# The note on skipped rows names the first 4. It quotes 30 letters from the first 20 columns of each.
_SHOWN_ROWS = 4
_SHOWN_LETTERS = 30
_SHOWN_COLUMNS = 20


def check_lengths(grid: Grid, header: Row, body: Body, short_rows: bool | None) -> None:
    """Refuse a row that is longer than the header. Refuse a shorter one too, if `short_rows` is False."""
    if body.lengths is None or body.widths is None:
        return
    the_header = f"the header ({grid.place(header.number)})"
    too_long = np.flatnonzero(body.widths > len(header.cells))
    if len(too_long):
        row = too_long[0]
        raise InputError(
            f"{the_header} has {len(header.cells)} cells but {grid.place(body.row_numbers[row])} has "
            f"{body.widths[row]}, so columns would get the wrong names",
            "Add the missing name, or remove the extra cell.",
        )
    too_short = np.flatnonzero(body.lengths < header.width)
    if len(too_short) and short_rows is False and not grid.ragged:
        last_row = len(body.lengths) - 1
        row = last_row if too_short[-1] == last_row else too_short[0]
        raise InputError(
            f"{grid.place(body.row_numbers[row])} has {body.lengths[row]} cells but {the_header} has {header.width}",
            "The file may be cut short. Mend the line, or set data.short_rows=true if its last cells are only empty.",
            key="data.short_rows",
        )


def _fit_late_and_early_series(lengths: Array, full: int, ends_cleanly: bool) -> bool:
    """Whether the lines are short only because series start late or end early: 2, 2, 3, 3, 2, 2 of 3 cells.

    Their lengths must rise to the `full` one and then fall. A last line that alone is short may have been cut.
    """
    lengths = np.minimum(lengths, full)
    peak = int(lengths.argmax())
    if lengths[peak] != full:
        return False
    rises = (np.diff(lengths[: peak + 1]) >= 0).all()
    falls = (np.diff(lengths[peak:]) <= 0).all()
    last_is_whole = lengths[-1] == full or (lengths[-1] == lengths[-2] and ends_cleanly)
    return bool(rises and falls and last_is_whole)


def propose_short_rows(table: Table, layout: Layout) -> Layout:
    """The layout with `short_rows` set, if some lines are short for a good reason. Other short lines are refused."""
    lengths = table.body.lengths
    if layout.short_rows is not None or table.grid.ragged or lengths is None:
        return layout
    full = table.header.width
    if lengths.min() >= full:
        return layout
    allowed = _fit_late_and_early_series(lengths, full, table.grid.ends_cleanly)
    check_lengths(table.grid, table.header, table.body, allowed)
    table.notes.append("some lines stop before their last cells, which are taken as empty")
    return layout.replace(short_rows=allowed)


class _SkippedRow(NamedTuple):
    number: int
    opening: str  # its first cell that is not empty

    @classmethod
    def of(cls, number: int, cells: Iterable[Cell]) -> "_SkippedRow":
        filled = (text_of(cell) for cell in cells if cell != "")
        return cls(number, next(filled, ""))


def undated_row(grid: Grid, number: int, label: str, cure: str, key: str) -> InputError:
    """The error for a row that has figures, and a `label` in place of a date."""
    reason = not_a_date(label).removesuffix(".")
    return InputError(f"{grid.place(number)} has figures, but {reason}", cure, key=key)


def first_date_column(names: Sequence[str]) -> int:
    """The position of the first date in a header that the dates run across, or 0 if it has none."""
    return next((position for position, name in enumerate(names) if is_date(name)), 0)


def _header_row(grid: Grid, number: int) -> Row:
    for row in grid.sample:
        if row.number == number:
            return row
    cause = f"{grid.place(number)} is empty, or too far down"
    raise InputError(cause, "Check data.header_row.", key="data.header_row")


def _after_year(label: str) -> str:
    """What follows the year and its space in a date that was joined from pieces."""
    return label[YEAR_DIGITS + 1 :]


def _yearly_labels(table: Table, undated: Iterable[str]) -> set[str]:
    """The words that stand in the column of periods in several years, as in `2018,Outturn` and `2019,Outturn`."""
    if len(table.date_columns) < 2:
        return set()
    counts = Counter(_after_year(label) for label in undated if is_year(label[:YEAR_DIGITS]))
    return {words for words, years in counts.items() if years > 1 and not re.search(r"\d", words)}


def _refuse_lost_figures(table: Table, is_dated: Array) -> None:
    """Refuse a row with figures and no date, unless it is a total, recurs each year, or repeats the header.

    `is_dated` has an entry for each of the table's distinct date texts.
    """
    texts = table.dates.texts
    yearly = _yearly_labels(table, [texts[position] for position in np.flatnonzero(~is_dated)])
    after_first_date = range(min(table.date_columns) + 1, len(table.body.columns))
    figure_columns = [column for column in after_first_date if column not in table.date_columns]
    for row in np.flatnonzero(~is_dated[table.dates.of_row]):
        label = texts[table.dates.of_row[row]]
        if _after_year(label) in yearly or is_summary(label):
            continue
        cells = [column.listed(slice(row, row + 1))[0] for column in table.body.columns]
        if cells != table.header.cells and has_number(cells[column] for column in figure_columns):
            cure = "Or set data.first_row and data.last_row to leave it out."
            raise undated_row(table.grid, int(table.body.row_numbers[row]), label, cure, "data.first_row")


def _dated_rows(table: Table) -> Array:
    """For each row, whether it has a date, or a part of one if the header has the other."""

    def dates_a_row(text: str) -> bool:
        return is_date(text) or (table.across and part_in(text) is not None and not is_summary(text))

    is_dated = np.array([dates_a_row(text) for text in table.dates.texts], dtype=bool)
    if is_dated.all():
        return np.ones(table.row_count, dtype=bool)
    _refuse_lost_figures(table, is_dated)
    return is_dated[table.dates.of_row]


def _series_rows(table: Table) -> Array:
    """For each row under dates that run across, whether it is more than a heading or a footnote.

    A row with nothing under the dates is an empty series only if it is as long, and as fully labelled, as the others.
    """
    body = table.body
    first_date = max(first_date_column(table.names), 1)
    reaches_the_dates = body.has_cells_from(first_date)
    is_like_a_series = np.ones(table.row_count, dtype=bool)
    if body.lengths is not None:
        is_like_a_series = body.lengths >= table.header.width
    for column in body.columns[:first_date]:
        is_labelled = column.are_filled()
        if is_labelled[reaches_the_dates].all():
            is_like_a_series &= is_labelled
    return reaches_the_dates | is_like_a_series


def _keep_rows(table: Table, kept: Array) -> list[_SkippedRow]:
    """Narrow the table to the rows that `kept` marks, and return the others that are not blank."""
    if not kept.any():
        cause = "it has no data rows under its header"
        raise InputError(cause, "Check data.first_row and data.date_column.", key="data.first_row")
    if kept.all():
        return []
    dropped = np.flatnonzero(~kept)
    numbers = table.body.row_numbers[dropped]
    shown_columns = [column.listed(dropped) for column in table.body.columns[:_SHOWN_COLUMNS]]
    shown_rows = zip(*shown_columns, strict=True)
    skipped = [_SkippedRow.of(number, cells) for number, cells in zip(numbers, shown_rows, strict=True) if any(cells)]

    used_texts, text_of_row = np.unique(table.dates.of_row[kept], return_inverse=True)
    table.dates = Factor(text_of_row, [table.dates.texts[position] for position in used_texts])
    table.body = table.body.take(kept)
    return skipped


def _rows_outside(grid: Grid, layout: Layout) -> list[_SkippedRow]:
    """The rows above and below the data that are neither the header nor the codes."""
    used = {*(layout.header_row or ()), layout.code_row}
    outside = [row for row in grid.sample if not row.is_between(layout.first_row or 1, layout.last_row)]
    return [_SkippedRow.of(row.number, row.cells) for row in outside if row.number not in used]


def _skipped_notes(grid: Grid, skipped: list[_SkippedRow]) -> list[str]:
    shown = [f"{grid.place(row.number)} ('{row.opening[:_SHOWN_LETTERS]}')" for row in sorted(skipped)]
    return [f"skipped {listing(shown, _SHOWN_ROWS)}"] if shown else []


def _dates_in(body: Body, date_columns: list[int], names: list[str]) -> Factor:
    """What the date columns spell in each row. Without any, every row has the empty text."""
    row_count = len(body.row_numbers)
    if not date_columns or not row_count:
        return Factor(np.zeros(row_count, int), [""])
    columns = [body.columns[position] for position in date_columns]
    titles = [names[position] for position in date_columns]
    return dates_spelt_by(columns, titles)


def cut_table(grid: Grid, layout: Layout, all_as_text: bool = False) -> Table:
    """The table that the layout outlines. With `all_as_text`, no column of a text file is parsed on the way."""
    assert layout.header_row and layout.first_row, "the layout has not met its file"
    across = layout.orientation == "across"
    header_rows = [_header_row(grid, number) for number in layout.header_row]
    names = header_names(header_rows, across)
    header = header_rows[0] if len(header_rows) == 1 else Row(header_rows[-1].number, list(names))
    date_columns = [find_column("date_column", reference, names) for reference in layout.date_column or ()]
    series_columns = [find_column("series_column", reference, names) for reference in layout.series_column or ()]

    as_text = range(len(names)) if all_as_text else {*date_columns, *series_columns}
    body = grid.body(layout.first_row, layout.last_row, len(names), as_text, layout.decimal)
    dates = _dates_in(body, date_columns, names)
    check_limit(len(dates.texts), MAX_DATES, "dates")

    table = Table(grid, across, header, names, body, date_columns, dates, notes=list(grid.notes))
    holds_data = _dated_rows(table) if date_columns else _series_rows(table)
    skipped_inside = _keep_rows(table, holds_data)
    check_lengths(grid, header, table.body, layout.short_rows)
    table.notes += _skipped_notes(grid, _rows_outside(grid, layout) + skipped_inside)
    return table
