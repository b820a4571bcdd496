"""Cells in rows and columns, whatever file they came from, and the limits on how many there may be.

A row's *number* counts from 1, as an editor or a spreadsheet shows it. A *position* in a list counts from 0.
"""

import datetime
import decimal
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import on_calendar
from macroml.errors import InputError

Cell = str | float  # an empty cell is ""

_INVISIBLE = re.compile(
    r"[\u00ad\u200b\u2060-\u2064\ufeff]"  # a soft hyphen, spaces of no width and a byte-order mark
    r"|[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]"  # marks of the direction of writing
    r"|(?<![^ -~])[\u200c\u200d]|[\u200c\u200d](?![^ -~])"  # joiners, unless they shape a script such as Persian
)
_HYPHEN = re.compile(r"[\u2010\u2011]")  # these look like the keyboard's

MAX_BYTES = 500_000_000
MAX_SERIES = 20_000
MAX_DATES = 100_000
BYTES_PER_FIGURE = 8  # in memory, as a float


class Row(NamedTuple):
    """A row that is not blank."""

    number: int
    cells: list[Cell]

    def text(self, position: int) -> str:
        """The cell at this position as text, which is empty past the end of the row."""
        if position < len(self.cells):
            return text_of(self.cells[position])
        return ""

    def texts(self, count: int) -> list[str]:
        """The first `count` cells as text."""
        return [self.text(position) for position in range(count)]

    @property
    def width(self) -> int:
        """The number of cells up to the last that is not empty."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width

    def is_between(self, first: int, last: int | None) -> bool:
        """Whether the row's number is from `first` to `last`. Without `last`, there is no end."""
        return first <= self.number and (not last or self.number <= last)


class Factor(NamedTuple):
    """A column of text that holds each text once, like a factor in R. Row i has `texts[of_row[i]]`."""

    of_row: Array
    texts: list[str]

    def by_row(self) -> list[str]:
        """The text of each row."""
        return [self.texts[position] for position in self.of_row]

    def first_row_with(self, position: int) -> int:
        """The first row that has the text at this position of `texts`."""
        return int(np.argmax(self.of_row == position))

    def merged(self) -> "Factor":
        """The same column, where texts that have become equal are held once again."""
        new_position, texts = pd.factorize(np.array(self.texts, dtype=object))
        return Factor(new_position[self.of_row], list(texts))


class Column(NamedTuple):
    """A column of floats with NaN for a gap, or of any cells.

    A long column may hold each cell once, so that it is parsed once. Row i then has `cells[cell_of_row[i]]`.
    """

    cells: Array
    cell_of_row: Array | None = None
    is_factor: bool = False  # whether `cells` are distinct texts, all used, in order of appearance

    @classmethod
    def of_texts(cls, texts: Sequence[str]) -> "Column":
        return cls(np.array(texts, dtype=object))

    @property
    def parsed(self) -> bool:
        """Whether the cells are floats already."""
        return self.cells.dtype != object

    @property
    def length(self) -> int:
        return len(self.cells if self.cell_of_row is None else self.cell_of_row)

    def by_row(self, values: Array) -> Array:
        """Turn `values`, which has an entry for each of `cells`, into an array with an entry for each row."""
        return values if self.cell_of_row is None else values[self.cell_of_row]

    def are_filled(self) -> Array:
        """For each row, whether its cell is not empty."""
        return self.by_row(~np.isnan(self.cells) if self.parsed else self.cells != "")

    def is_used(self, position: int) -> bool:
        """Whether any row has the cell at this position of `cells`. None may, once rows have been left out."""
        return self.cell_of_row is None or bool((self.cell_of_row == position).any())

    def first_row_with(self, position: int) -> int:
        """The first row that has the cell at this position of `cells`."""
        if self.cell_of_row is None:
            return position
        return int(np.argmax(self.cell_of_row == position))

    def take(self, rows: Array | slice) -> "Column":
        """The column with only these rows."""
        if self.cell_of_row is None:
            return Column(self.cells[rows])
        taken = self.cell_of_row[rows]
        is_whole = isinstance(rows, slice) and len(taken) == self.length
        return Column(self.cells, taken, self.is_factor and is_whole)

    def listed(self, rows: Array | slice = slice(None)) -> list[Cell]:
        """The cells of these rows, with a gap as an empty cell."""
        part = self.take(rows)
        return _nan_as_empty(part.by_row(part.cells))

    def factor(self) -> Factor:
        """The column as text, with its distinct texts in order of appearance."""
        if self.cell_of_row is None:
            of_row, cells = pd.factorize(self.cells, use_na_sentinel=False)
        elif self.is_factor:
            return Factor(self.cell_of_row, list(self.cells))
        else:
            of_row, used = pd.factorize(self.cell_of_row, use_na_sentinel=False)
            cells = self.cells[used]
        written = [text_of(cell) for cell in _nan_as_empty(cells)]
        new_position, texts = pd.factorize(np.array(written, dtype=object))  # 1.0 and "1" are one text
        return Factor(new_position.astype(np.int32)[of_row], list(texts))


class Body(NamedTuple):
    """Consecutive rows of a grid, by column."""

    row_numbers: Array
    columns: list[Column]
    lengths: Array | None = None  # the number of cells in each row, where rows can differ in that
    widths: Array | None = None  # the same without each row's last empty cells
    decimal: str | None = None  # the decimal mark with which the parsed columns were read
    has_dashes: bool = False  # whether some gaps in the parsed columns were written as `-`

    def take(self, rows: Array) -> "Body":
        """The body with only these rows."""
        return self._replace(
            row_numbers=self.row_numbers[rows],
            columns=[column.take(rows) for column in self.columns],
            lengths=None if self.lengths is None else self.lengths[rows],
            widths=None if self.widths is None else self.widths[rows],
        )

    def has_cells_from(self, first_column: int) -> Array:
        """For each row, whether it has a cell that is not empty in this column or a later one."""
        has_cells = np.zeros(len(self.row_numbers), dtype=bool)
        for column in self.columns[first_column:]:
            has_cells |= column.are_filled()
            if has_cells.all():
                break
        return has_cells


def _nan_as_empty(cells: Array) -> list[Cell]:
    return [cell if cell == cell else "" for cell in cells.tolist()]  # only NaN differs from itself


def text_of(cell: Cell) -> str:
    """A cell as text, with a whole number written without decimals."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def clean(text: str) -> str:
    """The text as it would be typed, so that cells which look the same are the same.

    It has one plain space between its words, no invisible marks, and each accent joined to its letter.
    """
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
        text = _HYPHEN.sub("-", text)
        text = unicodedata.normalize("NFC", text)
    return " ".join(text.split())


def cell_of(value: Any) -> Cell:
    """The cell for a value from a workbook or a DataFrame: a float for a number, and text for anything else."""
    if isinstance(value, int | float | decimal.Decimal | np.number) and not isinstance(value, bool):
        is_nan = value != value
        return "" if is_nan else float(value)
    if isinstance(value, pd.Period):
        return str(on_calendar(value))
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return clean(str(value))


def rows_of(records: Iterable[Iterable[Any]], start: int = 1) -> Iterator[Row]:
    """The records that are not blank, as rows. The first record has the number `start`."""
    for number, record in enumerate(records, start):
        cells = [cell_of(value) for value in record]
        if any(cell != "" for cell in cells):
            yield Row(number, cells)


def _body_of(rows: list[Row], width: int) -> Body:
    """The rows by column, each cut or padded to `width` cells."""
    cells = np.full((width, len(rows)), "", dtype=object)
    for position, row in enumerate(rows):
        cells[: len(row.cells), position] = row.cells[:width]
    return Body(
        row_numbers=np.array([row.number for row in rows], dtype=int),
        columns=[Column(column) for column in cells],
        lengths=np.array([len(row.cells) for row in rows], dtype=int),
        widths=np.array([row.width for row in rows], dtype=int),
    )


class Grid:
    """The rows of a file. A layout is detected from `sample`, and the data is then fetched with `body`.

    In this class the sample is every row. A subclass for files that may be large shows only the first and the last.
    """

    row_word = "row"  # what a message calls a row
    ragged = True  # whether the format leaves out a row's last empty cells
    ends_cleanly = True  # whether the last row is known to be whole
    usual_decimal: str | None = None  # the decimal mark that the format implies
    advice = ""  # added to any refusal of the table
    hidden = range(0)  # the numbers of the rows in the middle that `sample` leaves out

    def __init__(self, sample: list[Row], notes: Iterable[str] = (), **settled: Any) -> None:
        self.sample = sample
        self.notes = list(notes)
        self.settled = settled  # the keys of the layout that opening the file decided

    def place(self, number: int) -> str:
        """A row as a message names it, such as `line 7`."""
        return f"{self.row_word} {number}"

    def widen(self) -> None:
        """Show more of the `hidden` rows in `sample`."""

    def value_labels(self) -> dict[int, Column]:
        """By a column's position, the words that stand for its numbers in each row, where the format has them."""
        return {}

    def rows(self, first: int, last: int | None) -> list[Row]:
        """The rows with the numbers `first` to `last` that are not blank."""
        return [row for row in self.sample if row.is_between(first, last)]

    def body(self, first: int, last: int | None, width: int, as_text: Collection[int], decimal: str | None) -> Body:
        """The rows with the numbers `first` to `last`, as `width` columns.

        The columns `as_text` keep their spelling. The others may come as floats, read with the mark `decimal`.
        """
        return _body_of(self.rows(first, last), width)


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a file with more than `limit` of something."""
    if count > limit:
        raise InputError(f"it has {count:,} {what} or more, and the limit is {limit:,}", "Save a smaller extract.")
