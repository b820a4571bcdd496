"""Cells in rows and columns, whatever file they came from."""

import datetime
import decimal
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import on_calendar

Cell = str | float


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: list[Cell]

    def text(self, at: int) -> str:
        return text_of(self.cells[at]) if at < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells up to the last that is not empty."""
        return next((at for at in range(len(self.cells), 0, -1) if self.cells[at - 1] != ""), 0)


class Column(NamedTuple):
    """Floats with NaN for a gap, or any cells. With `codes`, each row has the cell at its code."""

    cells: Array
    codes: Array | None = None
    tidy: bool = False  # whether `cells` are distinct texts, all used, in order of appearance

    @property
    def parsed(self) -> bool:
        return self.cells.dtype != object

    @property
    def length(self) -> int:
        return len(self.cells if self.codes is None else self.codes)

    def by_row(self, values: Array) -> Array:
        """`values`, which has an entry for each of `cells`, with one for each row."""
        return values if self.codes is None else values[self.codes]

    def take(self, rows: Array | slice) -> "Column":
        return Column(self.cells[rows]) if self.codes is None else Column(self.cells, self.codes[rows])

    def listed(self, rows: Array | slice = slice(None)) -> list[Cell]:
        part = self.take(rows)
        return [cell if cell == cell else "" for cell in part.by_row(part.cells).tolist()]

    def distinct(self) -> tuple[Array, list[str]]:
        """Each row's position among the column's distinct texts, which are in order of appearance."""
        if self.codes is not None and self.tidy:
            return self.codes, list(self.cells)
        codes, found = pd.factorize(self.cells if self.codes is None else self.codes, use_na_sentinel=False)
        cells = (found if self.codes is None else self.cells[found]).tolist()
        merged, texts = pd.factorize(np.array([text_of(cell) if cell == cell else "" for cell in cells], dtype=object))
        return merged.astype(np.int32)[codes], list(texts)


class Body(NamedTuple):
    """Consecutive rows of a grid, by column."""

    numbers: Array
    columns: list[Column]
    lengths: Array | None = None  # of the rows, where they differ
    widths: Array | None = None  # without their last empty cells
    decimal: str | None = None  # the mark that parsed columns were written with
    dashed: bool = False  # whether some gaps in parsed columns were written as `-`

    def take(self, rows: Array) -> "Body":
        lengths, widths = (None if each is None else each[rows] for each in (self.lengths, self.widths))
        columns = [column.take(rows) for column in self.columns]
        return self._replace(numbers=self.numbers[rows], columns=columns, lengths=lengths, widths=widths)


def text_of(cell: Cell) -> str:
    """A cell as text, with a whole number written without decimals."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def clean(text: str) -> str:
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text).strip().strip("\u200b\ufeff")


def cell_of(value: Any) -> Cell:
    if isinstance(value, int | float | decimal.Decimal | np.number) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, pd.Period):
        return str(on_calendar(value))
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return value.isoformat().removesuffix("T00:00:00") if isinstance(value, datetime.date) else clean(str(value))


def rows_of(records: Iterable[Iterable[Any]], start: int = 1) -> Iterator[Row]:
    for number, record in enumerate(records, start):
        cells = [cell_of(value) for value in record]
        if any(cell != "" for cell in cells):
            yield Row(number, cells)


def body_of(rows: list[Row], width: int) -> Body:
    cells = np.full((width, len(rows)), "", dtype=object)
    for at, row in enumerate(rows):
        cells[: len(row.cells), at] = row.cells[:width]
    numbers, lengths, widths = np.array([(row.number, len(row.cells), row.width) for row in rows], int).reshape(-1, 3).T
    return Body(numbers, [Column(column) for column in cells], lengths, widths)


class Grid:
    """Rows that are all in memory. A kind of grid that may be large shows only its first and last in `sample`."""

    unit = "row"
    ragged = True  # whether the format leaves out a row's last empty cells
    ends_cleanly = True  # whether the last row is known to be whole
    decimal: str | None = None  # the decimal mark that the format implies
    hidden = range(0)  # the numbers of the rows between the first and the last of `sample`

    def __init__(self, sample: list[Row], notes: Iterable[str] = (), **settled: Any) -> None:
        self.sample, self.notes = sample, list(notes)
        self.settled = settled  # the keys of the layout that opening the file decided

    def place(self, number: int) -> str:
        return f"{self.unit} {number}"

    def widen(self) -> None:
        """Show more of the `hidden` rows in `sample`."""

    def labels(self) -> dict[int, Column]:
        """By position, the words that stand for a column's numbers in each row, where the format has them."""
        return {}

    def rows(self, first: int, last: int | None) -> list[Row]:
        """Those that are not blank."""
        return [row for row in self.sample if first <= row.number <= (last or row.number)]

    def body(self, first: int, last: int | None, width: int, texts: Collection[int], decimal: str | None) -> Body:
        """The columns `texts` must keep their spelling. Others may come as floats, read with this `decimal`."""
        return body_of(self.rows(first, last), width)

    def check_dates(self, first: int, column: int) -> None:
        """Refuse too many dates, where that is quicker than reading the body."""
