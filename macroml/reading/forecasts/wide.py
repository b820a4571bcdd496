"""A wide table of forecasts: a row for each round, and a column for each horizon."""

from collections.abc import Mapping
from typing import NamedTuple

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.reading.cells.grid import Grid
from macroml.reading.forecasts.header import check_renamed, folded
from macroml.reading.forecasts.timing import read_made
from macroml.reading.keys import Layout, refer_to
from macroml.reading.layout.cutting import cut_table
from macroml.reading.layout.outline import propose_outline
from macroml.reading.layout.table import Table
from macroml.reading.reader import read_grid
from macroml.reading.series.named import Series


class Rounds(NamedTuple):
    """The rows of a wide table, in the file's order. Several may have one date."""

    series: Series  # a series for each column that was asked for
    made: Array | None  # the day of each row, if the table has the column `made`
    dated_by_made: bool = False  # whether that column is also the one that dates the rows


def _made_column(table: Table, rename: Mapping[str, str]) -> int | None:
    """The position of the column that is renamed `made`, or else of the one that is called so."""
    written = [folded(name) for name in table.names]
    renamed = [folded(old) for old, new in rename.items() if folded(new) == "made"]
    if len(renamed) > 1:
        raise InputError(f"{len(renamed)} columns are renamed made", "Keep one.")
    name = renamed[0] if renamed else "made"
    return written.index(name) if name in written else None


def read_rounds(grid: Grid, given: Layout, columns: list[str], rename: Mapping[str, str]) -> Rounds:
    """The figures in these columns, which may go by their old or their new names."""
    old_names = {folded(new): old for old, new in rename.items()}
    given = given.filled(value_column=tuple(old_names.get(folded(name), name) for name in columns))
    if "date" in old_names:
        given = given.filled(date_column=(old_names["date"],))
    table = cut_table(grid, propose_outline(grid, given.filled(short_rows=True, **grid.settled)), all_as_text=True)
    check_renamed(rename, table.names)
    position = _made_column(table, rename)
    if position is None:
        series, _ = read_grid(grid, given.replace(series_column=given.series_column or _one_series(given)))
        return Rounds(series, None)
    series, _ = read_grid(grid, given.replace(series_column=(), skip_columns=(refer_to(position, table.names),)))
    if len(series.dates) != table.row_count:
        raise InputError("its column made needs a row for each round", "Let its dates run down the rows.")
    made = read_made(table.body.columns[position].factor(), table.place, given)
    return Rounds(series, made, table.date_columns == [position])


def _one_series(given: Layout) -> tuple[str, ...] | None:
    """With `resample`, rows of one date are to be merged, so no column is looked for that tells them apart."""
    return () if given.resample else None
