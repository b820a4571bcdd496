"""The one way in for a data file: bytes, grid, table, series, panel."""

from pathlib import Path

from macroml.data.panel import Panel
from macroml.data.reading.columns import read_series
from macroml.data.reading.frequency import to_panel
from macroml.data.reading.grid import read_grid
from macroml.data.reading.layout import find_table
from macroml.data.reading.options import MAX_BYTES, ReadOptions, check_limit
from macroml.errors import InputError


def read_bytes(raw: bytes, name: str, options: ReadOptions | None = None) -> Panel:
    """The panel in a file's content. `name` opens any error message."""
    options = options or ReadOptions()
    try:
        grid = read_grid(raw, options)
        table = find_table(grid, options)
        return to_panel(read_series(table, options, grid.decimal), options, table.notes)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_file(path: Path, options: ReadOptions | None = None) -> Panel:
    """The panel in a CSV, TSV, Excel or Parquet file."""
    try:
        check_limit(path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)  # a pipe has no size
        check_limit(len(raw), MAX_BYTES, "bytes")
    except OSError as error:
        raise InputError(f"cannot read the data file {path}: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return read_bytes(raw, str(path), options)
