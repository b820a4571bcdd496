"""Telling whether a file's decimal mark is a point or a comma. 1,5 and 1,234.5 prove it, but 1,234 does not."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from macroml.data.reading.ambiguity import Reading, two_readings
from macroml.data.reading.grid import Body, Cell, Column, Grid
from macroml.data.reading.numbers import NUMBER_WITH, bare, value_of

CellPlace = Callable[[int, int], str]  # names the cell at a row and a column, for a message


def _marks_that_fit(cell: Cell) -> list[str]:
    """The decimal marks under which a cell is a number. A cell with no point and no comma gives none."""
    if not isinstance(cell, str) or ("." not in cell and "," not in cell):
        return []
    text = bare(cell)
    return [mark for mark, number in NUMBER_WITH.items() if number.fullmatch(text)]


def proven_decimal(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that only one fits. Any cell that disagrees is refused when it is read."""
    for cell in cells:
        marks = _marks_that_fit(cell)
        if len(marks) == 1:
            return marks[0]
    return None


def _sampled_cells(grid: Grid, body: Body, columns: Sequence[int]) -> Iterator[Cell]:
    """The cells that the grid's sample has in these columns of the body, row by row."""
    for row in grid.sample:
        if row.is_between(body.row_numbers[0], body.row_numbers[-1]):
            yield from (row.cells[position] for position in columns if position < len(row.cells))


def parsed_with_right_decimal(grid: Grid, body: Body, figure_columns: Sequence[int]) -> bool:
    """Whether the decimal mark with which a large file was parsed is the one that its figures call for.

    That mark was guessed from the file's ends, and from every column, of which some may hold codes such as 01.1.
    """
    if body.decimal is None or not len(body.row_numbers):
        return True
    proven = proven_decimal(_sampled_cells(grid, body, figure_columns))
    if proven:
        return proven == body.decimal
    if body.decimal != grid.usual_decimal:
        return False
    for position in figure_columns:
        column = body.columns[position]
        if not column.parsed and any("," in cell for cell in column.cells):
            return False
    return True


def _reading(cell: str, mark: str) -> Reading:
    return Reading(f"{value_of(bare(cell), mark):.12g}", "decimal", mark)


def choose_decimal(columns: Sequence[Column], place: CellPlace, usual: str | None) -> str:
    """The decimal mark of these columns of figures. `usual` is the mark that the file's format implies.

    If no cell proves the mark, a cell such as 1.234 is refused, unless it has the usual one.
    """
    written = {position: column for position, column in enumerate(columns) if not column.parsed}
    cells_by_column = [column.cells for column in written.values()]
    rows = itertools.zip_longest(*cells_by_column, fillvalue="")
    proven = proven_decimal(itertools.chain.from_iterable(rows))
    if proven:
        return proven
    for column_position, column in written.items():
        for cell_position, cell in enumerate(column.cells):
            if not _marks_that_fit(cell) or (usual and usual in cell):
                continue
            where = place(column.first_row_with(cell_position), column_position)
            doubt = f"'{cell}' can be read in two ways"
            raise two_readings(doubt, _reading(cell, "."), _reading(cell, ",")).within(where)
    return "."
