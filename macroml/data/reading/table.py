"""A grid cut to a layout: the header, the data rows under it, and the dates as they are written."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import not_a_date
from macroml.data.period_names import is_total, titles_a
from macroml.data.reading.grid import Body, Grid, Row, text_of
from macroml.data.reading.layout import Layout, find_column, letter
from macroml.data.reading.limits import MAX_DATES, check_limit
from macroml.data.reading.numbers import is_number
from macroml.data.reading.spellings import is_date
from macroml.data.reading.split_dates import column_of, dates_of, is_year, joined, part_in
from macroml.errors import InputError, listing

ACROSS = "across"


@dataclass
class Table:
    grid: Grid
    across: bool
    header: Row
    names: list[str]
    body: Body
    date_columns: list[int]
    date_codes: Array  # each row's position in `date_texts`
    date_texts: list[str]  # what the date columns hold
    notes: list[str]

    def find(self, key: str, references: Iterable[str] | None) -> list[int]:
        return [find_column(key, reference, self.names) for reference in references or ()]

    def place(self, row: int) -> str:
        return self.grid.place(int(self.body.numbers[row]))

    def dates(self, columns: Sequence[int]) -> list[str]:
        """The texts of the dates. Across, there is one for each of `columns` under each of `date_texts`."""
        if not self.across or not self.date_columns:
            return [self.names[at] for at in columns] if self.across else self.date_texts
        title = self.names[self.date_columns[0]]
        quarters = bool(title) and not is_year(self.date_texts[0]) and titles_a("Q", title)
        return [joined([text, self.names[at]], quarters) for text in self.date_texts for at in columns]

    def date_place(self, at: int, columns: Sequence[int]) -> str:
        """Where the date at this position of `dates` is first written."""
        row, column = divmod(at, len(columns)) if self.across else (at, 0)
        places = [self.place(int(np.argmax(self.date_codes == row)))] if self.date_columns else []
        return ", ".join(places + [f"column {letter(columns[column])}"] * self.across)


def _row(grid: Grid, key: str, number: int) -> Row:
    for row in grid.sample:
        if row.number == number:
            return row
    raise InputError(f"{grid.place(number)} is empty, or too far down. Check data.{key}.")


def header_names(rows: Sequence[Row], across: bool) -> list[str]:
    """In a header of several rows, a cell also stands above the empty ones to its right."""
    width = max(len(row.cells) for row in rows)
    lines = [[" ".join(row.text(at).split()) for at in range(width)] for row in rows]
    if across:
        codes, texts = dates_of([column_of(line) for line in lines])
        return [texts[code] for code in codes]
    for line in lines[:-1]:
        for at in range(1, width):
            line[at] = line[at] or (line[at - 1] if lines[-1][at] else "")
    return ["_".join(filter(None, pieces)) for pieces in zip(*lines, strict=True)]


def _skipped(grid: Grid, rows: Iterable[tuple[int, Iterable[object]]]) -> list[str]:
    shown = [f"{grid.place(n)} ('{next((str(c) for c in cells if c != ''), '')[:30]}')" for n, cells in sorted(rows)]
    return [f"skipped {listing(shown, 4)}"] if shown else []


def check_lengths(grid: Grid, header: Row, body: Body, short_rows: bool | None) -> None:
    if body.lengths is None or body.widths is None:
        return
    title = f"the header ({grid.place(header.number)})"
    for at in np.flatnonzero(body.widths > len(header.cells))[:1]:
        raise InputError(
            f"{title} has {len(header.cells)} cells but {grid.place(body.numbers[at])} has {body.widths[at]}, so "
            "columns would get the wrong names. Add the missing name, or remove the extra cell."
        )
    short = np.flatnonzero(body.lengths < header.width)
    if len(short) and short_rows is False and not grid.ragged:
        at = short[-1] if short[-1] == len(body.lengths) - 1 else short[0]
        raise InputError(
            f"{grid.place(body.numbers[at])} has {body.lengths[at]} cells but {title} has {header.width}. The file may "
            "be cut short. Mend the line, or set data.short_rows=true if its last cells are only empty."
        )


def is_summary(label: str) -> bool:
    """Whether a row without a date is labelled as an average or a total."""
    return any(map(is_total, re.findall(r"[^\W\d]{3,}", label)))


def refuse_undated(grid: Grid, row: Row, label: str, cure: str) -> None:
    if any(map(is_number, row.cells[1:])):
        raise InputError(f"{grid.place(row.number)} has figures, but {not_a_date(label)} {cure}".strip())


def _dated_rows(table: Table) -> Array:
    """A row with figures and no date is data that would be lost, unless it is a total or repeats the header."""
    texts, body = table.date_texts, table.body
    dated = np.array([is_date(text) or (table.across and bool(part_in(text))) for text in texts], dtype=bool)
    yearly = Counter(text[5:] for text, known in zip(texts, dated, strict=True) if not known and is_year(text[:4]))
    if dated.all():
        return np.ones(len(table.date_codes), dtype=bool)
    for at in np.flatnonzero(~dated[table.date_codes]):
        label, cells = texts[table.date_codes[at]], [column.listed(slice(at, at + 1))[0] for column in body.columns]
        recurs = len(table.date_columns) > 1 and yearly[label[5:]] > 1 and not re.search(r"\d", label[5:])
        if not (recurs or is_summary(label) or cells == table.header.cells):
            figures = [
                cell for j, cell in enumerate(cells) if j > min(table.date_columns) and j not in table.date_columns
            ]
            cure = "Or set data.first_row and data.last_row to leave it out."
            refuse_undated(table.grid, Row(int(body.numbers[at]), ["", *figures]), label, cure)
    return dated[table.date_codes]


def is_series_row(row: Row, header: Row, first_date: int) -> bool:
    """Under dates that run across: whether a row is more than a heading or a footnote."""
    return row.width > max(first_date, 1) or len(row.cells) >= header.width


def _series_rows(table: Table) -> Array:
    body, first = table.body, next((at for at, name in enumerate(table.names) if is_date(name)), 0)
    if body.lengths is None or body.widths is None:
        return np.ones(len(body.numbers), dtype=bool)
    return (body.widths > max(first, 1)) | (body.lengths >= table.header.width)


def _keep(table: Table, kept: Array) -> list[tuple[int, Iterable[object]]]:
    """Narrow the table to these rows, and return the others that are not blank."""
    if not kept.any():
        raise InputError("it has no data rows under its header. Check data.first_row and data.date_column.")
    body, others = table.body, np.flatnonzero(~kept)
    if not len(others):
        return []
    cells = zip(*(column.listed(others) for column in body.columns[:20]), strict=True)
    used, codes = np.unique(table.date_codes[kept], return_inverse=True)
    table.body, table.date_codes, table.date_texts = body.take(kept), codes, [table.date_texts[at] for at in used]
    return [(n, list(map(text_of, row))) for n, row in zip(body.numbers[others], cells, strict=True) if any(row)]


def cut(grid: Grid, layout: Layout, as_written: bool = False) -> Table:
    """The table that the layout outlines. With `as_written`, no column of a text file is parsed on the way."""
    assert layout.header_row and layout.first_row, "the layout has not met its file"
    rows, across = [_row(grid, "header_row", number) for number in layout.header_row], layout.orientation == ACROSS
    names = header_names(rows, across)
    header = Row(rows[-1].number, rows[0].cells if len(rows) == 1 else list(names))
    dates = [find_column("date_column", reference, names) for reference in layout.date_column or ()]
    texts = dates + [find_column("series_column", reference, names) for reference in layout.series_column or ()]
    if as_written:
        texts = list(range(len(names)))
    if len(dates) == 1:
        grid.check_dates(layout.first_row, dates[0])
    body = grid.body(layout.first_row, layout.last_row, len(names), set(texts), layout.decimal)
    dated = dates and len(body.numbers)
    spelt = dates_of([body.columns[at] for at in dates], [names[at] for at in dates]) if dated else None
    table = Table(grid, across, header, names, body, dates, *(spelt or (np.zeros(len(body.numbers), int), [""])), [])
    check_limit(len(table.date_texts), MAX_DATES, "dates")
    inner = _keep(table, _dated_rows(table) if dated else _series_rows(table))
    check_lengths(grid, header, table.body, layout.short_rows)
    used = {*layout.header_row, layout.code_row}
    outside = (row for row in grid.sample if not layout.first_row <= row.number <= (layout.last_row or row.number))
    outer = [(row.number, list(map(text_of, row.cells))) for row in outside if row.number not in used]
    table.notes = grid.notes + _skipped(grid, [*outer, *inner])
    return table


def with_short_rows(table: Table, layout: Layout) -> Layout:
    """Lines may be short where that fits series that start late or end early, and the last is not alone in it."""
    lengths = table.body.lengths
    if layout.short_rows is not None or table.grid.ragged or lengths is None or lengths.min() >= table.header.width:
        return layout
    lengths = np.minimum(lengths, table.header.width)
    top = int(lengths.argmax())
    rises_then_falls = (np.diff(lengths[: top + 1]) >= 0).all() and (np.diff(lengths[top:]) <= 0).all()
    whole_end = lengths[-1] == table.header.width or (len(set(lengths[-2:])) == 1 and table.grid.ends_cleanly)
    allowed = bool(rises_then_falls and whole_end and lengths[top] == table.header.width)
    check_lengths(table.grid, table.header, table.body, allowed)
    table.notes.append("some lines stop before their last cells, which are taken as empty")
    return layout.replace(short_rows=allowed)
