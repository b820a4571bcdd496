"""The one way in for data: bytes, a grid of cells, a layout, a panel."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from macroml.data.dates import TRIPLE, Date
from macroml.data.panel import Panel
from macroml.data.reading.columns import propose_columns, use_value_labels
from macroml.data.reading.delimited import Delimited
from macroml.data.reading.frames import FrameGrid, is_stata, read_parquet, stata_grid
from macroml.data.reading.frequency import to_panel
from macroml.data.reading.grid import Grid
from macroml.data.reading.layout import Layout
from macroml.data.reading.limits import MAX_BYTES, check_limit
from macroml.data.reading.numbers import choose_decimal, guess_holds
from macroml.data.reading.outline import propose_outline
from macroml.data.reading.series import Series, cell_place, read_series, value_columns
from macroml.data.reading.spellings import WRITTEN, choose_marks, choose_spelling, marked
from macroml.data.reading.table import Table, cut, with_short_rows
from macroml.data.reading.workbooks import workbook_grid
from macroml.errors import InputError

Source: TypeAlias = Path | pd.DataFrame
_MARKS_NOTES = {
    "end": "each day is taken to close the period whose end is nearest",
    "start": "each date is taken to open the period whose start is nearest",
}


def open_grid(raw: bytes, given: Layout) -> Grid:
    """The format is told by the content, not by the file's name."""
    if raw.startswith(b"PAR1"):
        return FrameGrid(read_parquet(raw))
    if is_stata(raw):
        return stata_grid(raw)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_grid(raw, given.sheet)
    if raw.startswith(b"\x1f\x8b"):
        raise InputError("it is compressed with gzip. Unpack it first.")
    return Delimited(raw, given)


def _with_dates(table: Table, layout: Layout, columns: list[int]) -> tuple[Layout, list[Date]]:
    texts = table.dates(columns)
    distinct = list(dict.fromkeys(texts))
    spelling, found = choose_spelling(distinct, lambda at: table.date_place(texts.index(distinct[at]), columns), layout)
    title = " ".join(table.names[at] for at in table.date_columns)
    layout = layout.filled(**spelling.keys(), date_marks=layout.date_marks or choose_marks(distinct, found, title))
    dates = dict(zip(distinct, marked(found, layout.date_marks), strict=True))
    example = f"'{distinct[0]}' is {found[0]}"
    if spelling.order and (
        spelling.order != "mdy" or any((t := TRIPLE.match(text)) and len(t[3]) == 2 for text in distinct)
    ):
        table.notes.append(f"dates are in the order {spelling.order}: {example}")
    elif spelling.format != WRITTEN or spelling.language:
        table.notes.append(f"dates are spelt as {spelling.language or spelling.format}: {example}")
    if layout.date_marks in _MARKS_NOTES:
        at = next(
            (text for text, date in zip(distinct, found, strict=True) if date.months != dates[text].months), distinct[0]
        )
        table.notes.append(f"{_MARKS_NOTES[layout.date_marks]}, so '{at}' is in {str(dates[at])[:7]}")
    return layout, [dates[text] for text in texts]


def _outline(grid: Grid, given: Layout) -> Layout:
    """The rows of the layout. A large file's sample is widened until it shows where the data starts and stops."""
    stated = [*(given.header_row or ()), given.code_row, given.first_row]
    while any(number and number in grid.hidden for number in stated):
        grid.widen()
    while True:
        layout = propose_outline(grid, given)
        starts_unseen = not given.first_row and (layout.first_row or 0) >= grid.hidden.stop
        stops_unseen = not given.last_row and layout.last_row and layout.last_row < grid.hidden.start
        if not (grid.hidden and (starts_unseen or stops_unseen)):
            return layout
        grid.widen()


def read_grid(grid: Grid, given: Layout) -> tuple[Series, Layout]:
    """Each step fills in what the layout still lacks, so that a complete layout is only applied."""
    layout = _outline(grid, given.filled(**grid.settled))
    table = cut(grid, layout)
    layout = with_short_rows(table, layout)
    use_value_labels(table, layout)
    if table.across:
        layout = propose_columns(table, layout, given, [])
        layout, dates = _with_dates(table, layout, value_columns(table, layout))
    else:
        layout, dates = _with_dates(table, layout, [0])
        layout = propose_columns(table, layout, given, dates)
    columns = value_columns(table, layout)
    if not layout.decimal and not guess_holds(grid, table.body, columns):
        table.body = cut(grid, layout, as_written=True).body
    figures = [table.body.columns[at] for at in columns]
    if not (layout.decimal or table.body.decimal):
        layout = layout.replace(decimal=choose_decimal(figures, cell_place(table, columns), grid.decimal))
    layout = layout.filled(decimal=table.body.decimal)
    return read_series(table, layout, dates), layout


@contextmanager
def naming(source: object, keys: str = "") -> Iterator[None]:
    """Opens any refusal with the source's name. `keys` is added to one whose cure is a key of `data`.

    The libraries' warnings are about styles and extensions, not data.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError as error:
        name = "the DataFrame" if isinstance(source, pd.DataFrame) else source
        keyed = keys and any(f"data.{key}" in str(error) for key in Layout.model_fields)
        named = error.within(name)
        if keyed:
            named = named.with_advice(keys) if named.cure else InputError(f"{named} {keys}")
        raise named from None


def grid_of(source: Source, given: Layout) -> Grid:
    if isinstance(source, pd.DataFrame):
        return FrameGrid(source)
    try:
        check_limit(size := source.stat().st_size, MAX_BYTES, "bytes")
        with source.open("rb") as file:
            raw = file.read(size or MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read the data file: {error.strerror}. Check the path.") from None
    check_limit(len(raw), MAX_BYTES, "bytes")
    return open_grid(raw, given)


def _panel(series: Series, layout: Layout, mixed: bool) -> Panel:
    return replace(to_panel(series, layout, mixed), layout=layout.keys())


def read_bytes(raw: bytes, name: str, given: Layout | None = None, mixed: bool = False) -> Panel:
    """The panel in a file's content. `name` opens any refusal."""
    given = given or Layout()
    with naming(name):
        return _panel(*read_grid(open_grid(raw, given), given), mixed)


def read_file(source: Source, given: Layout | None = None, mixed: bool = False) -> Panel:
    """The panel in a CSV, TSV, Excel, Parquet or Stata file, or in a DataFrame. See `to_panel` for `mixed`."""
    given = given or Layout()
    with naming(source):
        return _panel(*read_grid(grid_of(source, given), given), mixed)
