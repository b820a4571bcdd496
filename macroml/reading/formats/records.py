"""Splitting delimited text into rows of cells. Arrow's parser does it, for files of every size.

Arrow wants the same number of cells in each row. The rows that have the usual number stay in its columns. It hands
back the *odd* ones, such as titles and footnotes, which are padded and given to it again.
"""

import re
from collections import Counter, defaultdict
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from macroml.arrays import Array
from macroml.errors import InputError

_OPENING_LETTERS = 1_000_000  # in which the delimiter and the usual number of cells are looked for
_COUNTED_LINES = 50
_LONGEST_CELL = 2**17  # letters, of a cell that runs over several lines
_QUOTED = re.compile(r'"[^"]*"')
_LINE_BREAK = r"\r\n|\r|\n"
_VISIBLE = r"[^\s\pZ\pC]"  # in Arrow's dialect: no space, and no invisible mark


class Records(NamedTuple):
    """The rows of a file that are not blank. Each has the number of the line in which it ends."""

    usual: Any  # an Arrow table of texts
    usual_numbers: Array
    odd: dict[int, list[str]]  # by number, in order

    def numbers(self) -> Array:
        """The numbers of all rows, in order."""
        odd_numbers = list(self.odd)
        if not odd_numbers:
            return self.usual_numbers
        return np.insert(self.usual_numbers, self.usual_numbers.searchsorted(odd_numbers), odd_numbers)

    def between(self, first: int, last: int | None) -> "Records":
        """The rows with the numbers `first` to `last`. Without `last`, there is no end."""
        end = last or np.iinfo(int).max
        start = self.usual_numbers.searchsorted(first)
        numbers = self.usual_numbers[start : self.usual_numbers.searchsorted(end, side="right")]
        odd = {number: cells for number, cells in self.odd.items() if first <= number <= end}
        return Records(self.usual.slice(start, len(numbers)), numbers, odd)

    def by_row(self) -> list[tuple[int, list[str]]]:
        """Each row's number and cells, in order."""
        usual = zip(self.usual_numbers.tolist(), _rows_of(self.usual), strict=True)
        return sorted([*usual, *self.odd.items()])

    def by_column(self, width: int) -> list[Any]:
        """The rows as `width` Arrow arrays. A short row gets empty cells."""
        columns = [_in_one_piece(column) for column in self.usual.columns[:width]]
        columns += [pa.repeat("", len(self.usual))] * (width - len(columns))
        if not self.odd:
            return columns
        order = pa.array(np.argsort(np.append(self.usual_numbers, list(self.odd)), kind="stable"))
        for position, column in enumerate(columns):
            odd_cells = [cells[position] if position < len(cells) else "" for cells in self.odd.values()]
            columns[position] = pa.concat_arrays([column, pa.array(odd_cells)]).take(order)
        return columns


def _in_one_piece(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _rows_of(table: Any) -> list[list[str]]:
    """An Arrow table as a list of texts for each row."""
    cells = pa.concat_arrays(list(map(_in_one_piece, table.columns))).to_numpy(zero_copy_only=False)
    return cells.reshape(table.num_columns, len(table)).T.tolist()


def opening_lines(text: str) -> list[str]:
    """The first lines of a file, without what is in quotation marks."""
    opening = text[:_OPENING_LETTERS]
    if '"' in opening:
        opening = _QUOTED.sub("", opening)
    return opening.splitlines()


def _usual_width(text: str, delimiter: str) -> int:
    """The commonest number of cells in a line. A wrong guess costs only time."""
    lines = [line for line in opening_lines(text) if line] or [""]
    step = len(lines) // _COUNTED_LINES + 1
    widths = Counter(line.count(delimiter) + 1 for line in lines[::step])
    return widths.most_common(1)[0][0]


def _without_leading_spaces(text: str, delimiter: str) -> str:
    """The text without the spaces that open a cell, where they matter: in `2000, "1.5"`, or if spaces part cells."""
    border = rf"\r\n{re.escape(delimiter)}"
    space_before_quote = rf' "(?<![^ {border}] ")'  # but not after a word
    if delimiter != " " and not ('"' in text and re.search(space_before_quote, text)):
        return text
    opening_of_cell = rf'(^|[{border}]) *((?:"[^"]*"?)*)'
    return re.sub(opening_of_cell, r"\1\2", text)


def _parse(text: str, delimiter: str, width: int) -> tuple[Any, list[Any]]:
    """The rows that have `width` cells as a table of texts, and Arrow's account of each other row."""
    others = []

    def set_aside(row: Any) -> str:
        others.append(row)
        return "skip"

    content = text.encode() or b"\n"
    names = [str(position) for position in range(width)]
    table = csv.read_csv(
        pa.BufferReader(content),
        csv.ReadOptions(column_names=names, block_size=len(content) + 1, use_threads=False),
        csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return table, others


def _odd_cells(rows: list[Any], delimiter: str) -> dict[int, list[str]]:
    """The cells of the rows that Arrow set aside, by their position among all rows."""
    by_size = defaultdict(list)  # so that one very long row does not lengthen all
    for row in rows:
        by_size[row.actual_columns.bit_length()].append(row)
    cells_at = {}
    for group in by_size.values():
        width = max(row.actual_columns for row in group) + 1
        # The padding goes in front, where no open quotation mark can swallow it.
        lines = [delimiter * (width - row.actual_columns) + row.text for row in group]
        table, _ = _parse("\n".join(lines), delimiter, width)
        for row, cells in zip(group, _rows_of(table), strict=True):
            cells_at[row.number - 1] = cells[-row.actual_columns :]
    return dict(sorted(cells_at.items()))


def _joined(table: Any) -> Any:
    """Each row of an Arrow table as one text."""
    return pc.binary_join_element_wise(*table.columns, " ")


def _has_line_break(column: Any) -> bool:
    letters = b"".join(chunk.buffers()[2] or b"" for chunk in column.chunks)
    return b"\n" in letters or b"\r" in letters


def _line_numbers(table: Any, is_usual: Array, odd: dict[int, list[str]]) -> Array:
    """The line in which each row ends, where cells may hold line breaks."""
    spans = np.ones(len(is_usual), dtype=int)
    longest = np.zeros(len(is_usual), dtype=int)
    for column in filter(_has_line_break, table.columns):
        spans[is_usual] += pc.count_substring_regex(column, _LINE_BREAK).to_numpy()
        longest[is_usual] = np.maximum(longest[is_usual], pc.utf8_length(column).to_numpy())
    for position, cells in odd.items():
        spans[position] += len(re.findall(_LINE_BREAK, " ".join(cells)))
        longest[position] = max(map(len, cells))
    numbers = spans.cumsum()
    if longest.max() > _LONGEST_CELL:
        row = longest.argmax()
        cause = f"a cell has more than {_LONGEST_CELL:,} letters"
        cure = "Look for a quotation mark that is not closed."
        raise InputError(cause, cure, place=f"line {numbers[row] - spans[row] + 1}")
    return numbers


def _are_visible(texts: Any) -> Array:
    return pc.match_substring_regex(texts, _VISIBLE).to_numpy(zero_copy_only=False)


def _blank_rows(table: Any) -> Array:
    """The positions of the rows that show nothing. One that opens with a sign of the keyboard needs no closer look."""
    first = table.column(0)
    is_doubtful = pc.or_(pc.less(first, "!"), pc.greater(first, "~"))
    doubtful = np.flatnonzero(is_doubtful.to_numpy())
    if not len(doubtful):
        return doubtful
    return doubtful[~_are_visible(_joined(table.take(doubtful)))]


def split_records(text: str, delimiter: str) -> Records:
    """The text as rows of cells."""
    text = _without_leading_spaces(text, delimiter)
    if text.endswith(("\n\n", "\r\r", "\n\r\n")):  # Arrow would give each empty line a cell in every column
        text = text.rstrip("\r\n")
    table, others = _parse(text, delimiter, _usual_width(text, delimiter))
    odd = _odd_cells(others, delimiter)

    is_usual = np.ones(len(table) + len(odd), dtype=bool)
    is_usual[list(odd)] = False
    numbers = _line_numbers(table, is_usual, odd) if '"' in text else np.arange(1, len(is_usual) + 1)
    usual_numbers = numbers[is_usual] if odd else numbers

    blank = _blank_rows(table)
    if len(blank):
        table = table.take(np.delete(np.arange(len(table)), blank))
        usual_numbers = np.delete(usual_numbers, blank)
    is_filled = _are_visible(pa.array(map(" ".join, odd.values()), pa.string()))
    filled = {int(numbers[position]): cells for position, cells in compress(odd.items(), is_filled)}
    return Records(table, usual_numbers, filled)
