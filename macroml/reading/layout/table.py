"""A grid cut to a layout: the header, the data rows under it, and its dates, with notes on any unusual spelling."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import TRIPLE, Date
from macroml.data.period_names import TOTAL, titles_a
from macroml.errors import InputError
from macroml.reading.cells.grid import MAX_DATES, MAX_SERIES, Body, Factor, Grid, Row, check_limit
from macroml.reading.cells.numbers import CellPlace
from macroml.reading.dates.fiscal_years import WrittenYears, choose_fiscal_year, in_calendar_years
from macroml.reading.dates.marks import choose_marks, month_label, moved_into_periods
from macroml.reading.dates.spellings import WRITTEN, Spelling, choose_spelling
from macroml.reading.dates.split import is_year, join_pieces
from macroml.reading.keys import Layout, find_column, letter

_MEANING_OF_MARKS = {
    "end": "each day is taken to close the period whose end is nearest",
    "start": "each date is taken to open the period whose start is nearest",
}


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


def _has_short_year(text: str) -> bool:
    """Whether this is a date such as 01/02/59, whose last number has two digits."""
    triple = TRIPLE.match(text)
    return triple is not None and len(triple[3]) == 2


def _spelling_notes(spelling: Spelling, texts: list[str], dates: list[Date]) -> list[str]:
    """A note with an example, unless the dates are in English and usual writing, or are like 1/31/1960."""
    example = f"'{texts[0]}' is {dates[0]}"
    if spelling.order and (spelling.order != "mdy" or any(map(_has_short_year, texts))):
        return [f"dates are in the order {spelling.order}: {example}"]
    if spelling.format != WRITTEN or spelling.language:
        return [f"dates are spelt as {spelling.language or spelling.format}: {example}"]
    return []


def _marks_notes(marks: str | None, texts: list[str], written: list[Date], moved: list[Date]) -> list[str]:
    """A note if days stand for the edges of periods. Its example is the first that is moved to another month."""
    if marks not in _MEANING_OF_MARKS:
        return []
    changed = (position for position in range(len(texts)) if written[position].months != moved[position].months)
    example = next(changed, 0)
    return [f"{_MEANING_OF_MARKS[marks]}, so '{texts[example]}' is in {month_label(moved[example])}"]


def _is_in_order(table: Table) -> bool:
    """Whether the order of the dates is the author's own. In a long table it also depends on the series."""
    return table.across or table.row_count == len(table.dates.texts)


def _fiscal_notes(texts: list[str], dates: list[Date]) -> list[str]:
    """A note with the first month or quarter as its example, and the first that is in another calendar year."""
    periods = [(text, date) for text, date in zip(texts, dates, strict=True) if date.unit != TOTAL]
    first_year = periods[0][1].year
    in_other_years = [(text, date) for text, date in periods if date.year != first_year]
    examples = [f"'{text}' is {date}" for text, date in [periods[0], *in_other_years[:1]]]
    return [f"the years are fiscal: {', and '.join(examples)}"]


def read_dates(table: Table, layout: Layout) -> tuple[Layout, list[Date]]:
    """The layout with its keys for dates filled in, and the date for each of `table.date_texts`."""
    figure_columns = table.figure_columns(layout) if table.across else []
    texts = table.date_texts(figure_columns)
    distinct = list(dict.fromkeys(texts))

    def place(position: int) -> str:
        return table.date_place(texts.index(distinct[position]), figure_columns)

    years = WrittenYears.of(distinct, place)
    spelling, written = choose_spelling(years.texts, place, layout)
    fiscal_year = layout.fiscal_year or choose_fiscal_year(years, written, is_in_order=_is_in_order(table))
    if fiscal_year:
        written = in_calendar_years(years, written, fiscal_year)
        table.notes += _fiscal_notes(distinct, written)
    title = " ".join(table.names[position] for position in table.date_columns)
    marks = layout.date_marks or choose_marks(distinct, written, title)
    moved = moved_into_periods(written, marks)
    table.notes += _spelling_notes(spelling, distinct, written)
    table.notes += _marks_notes(marks, distinct, written, moved)

    date_of_text = dict(zip(distinct, moved, strict=True))
    dates = [date_of_text[text] for text in texts]
    return layout.filled(**spelling.keys(), date_marks=marks, fiscal_year=fiscal_year), dates
