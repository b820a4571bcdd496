"""Rows with more or fewer cells than the header, which may mean shifted columns or a download that was cut short."""

import numpy as np

from macroml.arrays import Array
from macroml.data.reading.grid import Body, Grid, Row
from macroml.data.reading.layout import Layout
from macroml.data.reading.table import Table
from macroml.errors import InputError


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
