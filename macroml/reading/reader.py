"""The one way in for data: bytes, a grid of cells, a layout, a panel."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from macroml.data.panel import Panel
from macroml.errors import InputError
from macroml.files import denied
from macroml.reading.cells.grid import MAX_BYTES, Grid, check_limit
from macroml.reading.cells.numbers import choose_decimal, parsed_with_right_decimal
from macroml.reading.formats.archives import is_archive, side_by_side, unpack
from macroml.reading.formats.delimited import DelimitedGrid
from macroml.reading.formats.frames import FrameGrid, is_stata, parquet_grid, stata_grid, use_value_labels
from macroml.reading.formats.workbooks import is_workbook, workbook_grid
from macroml.reading.keys import Ambiguous, Layout, is_layout_key
from macroml.reading.layout.columns import propose_columns_across, propose_columns_down
from macroml.reading.layout.cutting import cut_table, propose_short_rows
from macroml.reading.layout.outline import propose_outline
from macroml.reading.layout.table import Table, read_dates
from macroml.reading.series.frequency import at_frequency
from macroml.reading.series.from_table import read_series
from macroml.reading.series.named import Series
from macroml.reading.series.panels import to_panel

PathOrFrame: TypeAlias = Path | pd.DataFrame

_PARQUET_OPENING = b"PAR1"
_GZIP_OPENING = b"\x1f\x8b"


def _grid_of_one_file(raw: bytes, given: Layout, brief: bool) -> Grid:
    if raw.startswith(_PARQUET_OPENING):
        return parquet_grid(raw, brief)
    if is_stata(raw):
        return stata_grid(raw)
    if is_workbook(raw):
        return workbook_grid(raw, given.sheet)
    if raw.startswith(_GZIP_OPENING):
        raise InputError("it is compressed with gzip", "Unpack it first.")
    return DelimitedGrid(raw, given, brief)


def grid_of_bytes(raw: bytes, given: Layout, brief: bool = False) -> Grid:
    """The grid in a file's content, which may be zipped. Its format is told by its first bytes, not by its name.

    A `brief` grid has only a few rows in its sample, which is quicker where little is left to be detected.
    """
    if not is_archive(raw):
        return _grid_of_one_file(raw, given, brief)
    unpacked = unpack(raw, given.sheet)
    inner = given.replace(sheet=unpacked.sheet)
    parts = [_grid_of_one_file(part, inner, brief) for part in unpacked.parts]
    grid = parts[0] if len(parts) == 1 else side_by_side(parts)
    grid.notes += unpacked.notes
    return grid


def content_of(path: Path) -> bytes:
    """The bytes of a file that is within the limit on size."""
    try:
        size = path.stat().st_size
        check_limit(size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            raw = file.read(size or MAX_BYTES + 1)  # a pipe has no size
    except PermissionError as error:
        raise denied(path, error) from None
    except OSError as error:
        raise InputError(f"cannot read the data file: {error.strerror}", "Check the path.") from None
    check_limit(len(raw), MAX_BYTES, "bytes")
    return raw


def grid_of(source: PathOrFrame, given: Layout) -> Grid:
    """The cells of a file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return FrameGrid(source)
    raw = content_of(source)
    if source.suffix.lower() == ".tsv" and b"\t" in raw:
        given = given.filled(delimiter="\t")
    return grid_of_bytes(raw, given)


def propose_decimal(table: Table, layout: Layout) -> Layout:
    """The layout with its decimal mark. A large file that was parsed with a doubtful one is cut again, as text."""
    if layout.decimal:
        return layout
    positions = table.figure_columns(layout)
    if not parsed_with_right_decimal(table.grid, table.body, positions):
        table.body = cut_table(table.grid, layout, all_as_text=True).body
    columns = [table.body.columns[position] for position in positions]
    decimal = table.body.decimal or choose_decimal(columns, table.cell_place(positions), table.grid.usual_decimal)
    return layout.replace(decimal=decimal)


def read_grid(grid: Grid, given: Layout, is_outlined: bool = False) -> tuple[Series, Layout]:
    """The series in a grid, and the complete layout that gave them.

    Each step fills in what the layout still lacks, so a layout that is given complete is only applied. If it
    `is_outlined`, it is known to have the right rows and date columns, and they are not looked for.
    """
    layout = given.filled(**grid.settled)
    if not is_outlined:
        layout = propose_outline(grid, layout)
    table = cut_table(grid, layout)
    layout = propose_short_rows(table, layout)
    use_value_labels(table, layout)
    if table.across:  # the roles of the columns say which cells of the header are dates
        layout = propose_columns_across(table, layout, given)
        layout, dates = read_dates(table, layout)
    else:  # the dates say which columns only repeat them
        layout, dates = read_dates(table, layout)
        layout = propose_columns_down(table, layout, dates)
    layout = propose_decimal(table, layout)
    return read_series(table, layout, dates), layout


@contextmanager
def naming(source: object, key_advice: str = "") -> Iterator[None]:
    """Open any refusal with the source's name, and add `key_advice` to one that a key of the layout would cure.

    It also silences the libraries' warnings, which are about styles and extensions, not data.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError as error:
        name = "the DataFrame" if isinstance(source, pd.DataFrame) else source
        named = error.within(name)
        if key_advice and is_layout_key(error.key):
            named = named.with_advice(key_advice)
        raise named from None


@contextmanager
def naming_plain_file(path: Path, cure: str) -> Iterator[None]:
    """Like `naming`, for a file that takes no keys of a layout. A refusal that would suggest one gets this cure."""
    try:
        with naming(path):
            yield
    except Ambiguous as error:
        raise InputError(error.doubt, cure, place=error.place) from None
    except InputError as error:
        if is_layout_key(error.key):
            raise InputError(error.cause, cure, place=error.place) from None
        raise


def panel_in(grid: Grid, given: Layout, mixed: bool, is_outlined: bool = False) -> Panel:
    """The panel in a grid, with the keys of the layout that gave it."""
    try:
        series, layout = read_grid(grid, given, is_outlined)
    except InputError as error:
        raise error.with_advice(grid.advice) from None
    panel = to_panel(series, layout, mixed)
    return replace(panel, layout=layout.keys())


def read_bytes(raw: bytes, name: str, given: Layout | None = None, mixed: bool = False) -> Panel:
    """The panel in a file's content. `name` opens any refusal."""
    given = given or Layout()
    with naming(name):
        return panel_in(grid_of_bytes(raw, given), given, mixed)


def read_file(source: PathOrFrame, given: Layout | None = None, mixed: bool = False) -> Panel:
    """The panel in a CSV, TSV, Excel, Parquet or Stata file, or in a DataFrame. See `to_panel` for `mixed`."""
    given = given or Layout()
    with naming(source):
        return panel_in(grid_of(source, given), given, mixed)


def read_list(path: Path, given: Layout, freq: str) -> Panel:
    """The panel in a file that has rows for only some periods of this frequency. The others are gaps."""
    with naming(path):
        series, _ = read_grid(grid_of(path, given), given)
        frame, _ = at_frequency(series, freq, given.resample, gaps=True)
    frame = frame.reindex(range(frame.index[0], frame.index[-1] + 1))
    panel = Panel(frame.to_numpy(float), tuple(series.names), tuple(series.codes), freq, int(frame.index[0]))
    return panel.only(np.flatnonzero(frame.notna().any()))
