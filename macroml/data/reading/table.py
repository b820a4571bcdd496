"""A grid cut to a layout: the header, the data rows under it, and the dates as they are written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from macroml.arrays import Array
from macroml.data.period_names import titles_a
from macroml.data.reading.column_references import find_column, letter
from macroml.data.reading.decimal_mark import CellPlace
from macroml.data.reading.grid import Body, Factor, Grid, Row
from macroml.data.reading.layout import Layout
from macroml.data.reading.limits import MAX_DATES, MAX_SERIES, check_limit
from macroml.data.reading.split_dates import is_year, join_pieces
from macroml.errors import InputError


@dataclass
class Table:
    """The part of a grid that holds data. It has one of three shapes.

    - The dates run down the `date_columns`. The table is *wide* with a column for each series, or *long* with columns
      that name each row's series.
    - The dates run `across` the header, and there are no `date_columns`. Each row is a series.
    - Both: a date column has the years and the header their periods, or the other way round.
    """

    grid: Grid
    across: bool
    header: Row
    names: list[str]  # of the columns
    body: Body
    date_columns: list[int]
    dates: Factor  # what the date columns spell in each row; empty text where there are none
    notes: list[str]

    @property
    def row_count(self) -> int:
        return len(self.dates.of_row)

    def find(self, key: str, references: Iterable[str] | None) -> list[int]:
        """The positions of the columns that the layout's `key` refers to."""
        return [find_column(key, reference, self.names) for reference in references or ()]

    def title(self, column: int) -> str:
        """A column's name, or its letter if it has none."""
        return self.names[column] or letter(column)

    def place(self, row: int) -> str:
        """The row at this position of the body, as a message names it."""
        return self.grid.place(int(self.body.row_numbers[row]))

    def cell_place(self, columns: Sequence[int]) -> CellPlace:
        """A function that names a cell by its row and its position among `columns`."""

        def place(row: int, position: int) -> str:
            column = columns[position]
            if self.across:
                return f"{self.place(row)}, column {letter(column)}"
            return f"{self.place(row)}, series '{self.names[column]}'"

        return place

    def code_columns(self, layout: Layout) -> list[int]:
        """The column of transformation codes, in a list that is empty if there is none."""
        return self.find("code_column", [layout.code_column]) if layout.code_column else []

    def figure_columns(self, layout: Layout) -> list[int]:
        """The columns of figures: those of `value_column`, or else each named column that has no other role."""
        if layout.value_column:
            return self.find("value_column", layout.value_column)
        taken = set(self.date_columns)
        taken.update(self.find("series_column", layout.series_column))
        taken.update(self.find("skip_columns", layout.skip_columns))
        taken.update(self.code_columns(layout))
        columns = [position for position, name in enumerate(self.names) if name and position not in taken]
        if not columns:
            raise InputError("it has dates but no column of figures", "Give each series a named column.")
        if self.across:
            check_limit(len(columns), MAX_DATES, "dates")
        else:
            check_limit(len(columns), MAX_SERIES, "series")
        return columns

    def date_texts(self, figure_columns: Sequence[int]) -> list[str]:
        """The text of each date. Across, there is one for each of `figure_columns` under each of `dates.texts`."""
        if not self.across:
            return self.dates.texts
        in_header = [self.names[column] for column in figure_columns]
        if not self.date_columns:
            return in_header
        title = self.names[self.date_columns[0]]
        counts_quarters = bool(title) and not is_year(self.dates.texts[0]) and titles_a("Q", title)
        texts: list[str] = []
        for in_column in self.dates.texts:
            texts.extend(join_pieces([in_column, piece], counts_quarters) for piece in in_header)
        return texts

    def date_place(self, position: int, figure_columns: Sequence[int]) -> str:
        """Where the date at this position of `date_texts` is first written."""
        if not self.across:
            return self.place(self.dates.first_row_with(position))
        in_column, in_header = divmod(position, len(figure_columns))
        column_place = f"column {letter(figure_columns[in_header])}"
        if not self.date_columns:
            return column_place
        return f"{self.place(self.dates.first_row_with(in_column))}, {column_place}"

    def tells_rows_apart(self, label_of_row: Array) -> bool:
        """Whether no two rows have both the same date and the same label. A label is a position in some list."""
        seen = np.zeros((label_of_row.max() + 1, self.dates.of_row.max() + 1), dtype=bool)
        seen[label_of_row, self.dates.of_row] = True
        return int(np.count_nonzero(seen)) == self.row_count
