"""The grid of delimited text: its delimiter, a sample of its rows, and its figures converted in bulk."""

import csv
import re
from collections.abc import Collection
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.reading.cells.grid import MAX_DATES, Body, Cell, Column, Grid, Row, check_limit, clean
from macroml.reading.cells.numbers import are_plain, plain_missing_marks, proven_decimal
from macroml.reading.dates.spellings import is_date
from macroml.reading.formats.records import Records, opening_lines, split_records
from macroml.reading.formats.text import decode
from macroml.reading.keys import Layout

LARGE_BYTES = 2_000_000  # above this size, the layout is looked for in a file's first and last rows alone
_LARGE_BYTES_IF_BRIEF = 10_000
_SAMPLE_CELLS = 40_000  # at the head of a large file, within the following numbers of rows
_FEWEST_SAMPLE_ROWS = 30
_MOST_SAMPLE_ROWS = 600
_HEAD_TO_TAIL = 3  # the ratio of their numbers of rows
_WIDENING = 4  # the factor by which a sample grows when it does not show enough
_ROWS_ABOVE_DATA = 500  # at most, for the early count of dates

_SNIFFED_LINES = 200
_DELIMITERS = "\t;|,"  # of those that are as regular, the first is taken, since a comma may be a decimal mark
_NO_DELIMITER = re.compile(f"[^{_DELIMITERS}]+")
_DECLARATION = re.compile(r'"?sep=(.)"?(?=[\r\n])')  # a first line such as `sep=;`, as Excel allows
_HTML = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--|meta|div|title|table)", re.IGNORECASE)


def _sniffed_delimiter(text: str) -> str:
    """The delimiter that is regular in a file's first lines or, where titles disturb those, in a line of its table."""
    lines = opening_lines(text)[:_SNIFFED_LINES]
    delimiters_by_line = [_NO_DELIMITER.sub("", line) for line in lines]
    split_lines = [line for line in delimiters_by_line if line]
    middle = len(split_lines) // 2
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_DELIMITERS)
    for sample in (split_lines, split_lines[middle : middle + 1]):
        with suppress(csv.Error):
            return sniffer.sniff("\n".join(sample), _DELIMITERS).delimiter
    return ","


def _check_first_column(records: Records) -> None:
    """Refuse a file whose first rows already open with too many dates, without a search for its layout."""
    if len(records.usual) <= MAX_DATES:
        return
    openings = records.usual.column(0)[: MAX_DATES + _ROWS_ABOVE_DATA].unique()
    if len(openings) > MAX_DATES:
        check_limit(sum(map(is_date, openings.to_pylist())), MAX_DATES, "dates")


def _text_column(texts: Any) -> Column:
    """An Arrow array of texts as a column that holds each once."""
    encoded = texts.dictionary_encode()
    cells = [clean(text) for text in encoded.dictionary.to_pylist()]
    still_distinct = len(set(cells)) == len(cells)
    return Column(np.array(cells, dtype=object), encoded.indices.to_numpy(), is_factor=still_distinct)


class _Figures(NamedTuple):
    """Columns that were converted to floats."""

    by_position: dict[int, Array]
    has_dashes: bool  # whether some of their gaps were written as `-`


def _floats(texts: Any, decimal: str | None) -> Array:
    """An Arrow array of bare numbers as floats. Arrow raises an error for any other text.

    Without a `decimal` mark only whole numbers pass, since 12.345 could be read in two ways.
    """
    if decimal == ",":
        texts = pc.replace_substring(texts, ".", "?")
        texts = pc.replace_substring(texts, ",", ".")
    numbers = texts.cast(pa.float64() if decimal else pa.int64())
    return numbers.to_numpy(zero_copy_only=False).astype(float, copy=False)


def _figures_at_once(columns: dict[int, Any], decimal: str | None, marks: list[str]) -> _Figures:
    """Columns of bare numbers and missing marks as floats. Arrow raises an error for any other text."""
    texts = pa.concat_arrays(list(columns.values()))
    _, offsets, letters = texts.buffers()
    if b" " in letters.to_pybytes():
        texts = pc.ascii_trim(texts, " ")
        _, offsets, letters = texts.buffers()

    longest_mark = pa.scalar(max(map(len, marks), default=0), pa.int32())
    may_be_mark = pc.less_equal(pc.binary_length(texts), longest_mark)  # the others need not be looked up
    short_texts = texts.filter(may_be_mark)
    is_mark = pc.is_in(short_texts, pa.array(marks, pa.string()))
    is_gap = pc.replace_with_mask(may_be_mark, may_be_mark, is_mark)

    _, is_figure = pc.invert(is_gap).buffers()
    with_gaps = pa.StringArray.from_buffers(len(texts), offsets, letters, is_figure)  # which copies no text
    floats = _floats(with_gaps, decimal).reshape(len(columns), -1)
    has_dashes = bool(pc.any(pc.equal(short_texts, "-")).as_py())
    return _Figures(dict(zip(columns, floats, strict=True)), has_dashes)


def _figures(columns: dict[int, Any], decimal: str | None, marks: list[str]) -> _Figures:
    """Those of the columns that hold only bare numbers and missing marks, as floats. Others are found by halving."""
    if columns:
        with suppress(pa.ArrowInvalid):
            return _figures_at_once(columns, decimal, marks)
    if len(columns) <= 1:
        return _Figures({}, has_dashes=False)
    items = list(columns.items())
    middle = len(items) // 2
    left = _figures(dict(items[:middle]), decimal, marks)
    right = _figures(dict(items[middle:]), decimal, marks)
    return _Figures(left.by_position | right.by_position, left.has_dashes or right.has_dashes)


def _lengths_and_widths(records: Records, numbers: Array, width: int) -> tuple[Array, Array]:
    """Each row's number of cells, and the same without the empty ones that end a row of more than `width`."""
    lengths = np.full(len(numbers), records.usual.num_columns, dtype=np.int32)
    lengths[numbers.searchsorted(list(records.odd))] = [len(cells) for cells in records.odd.values()]
    widths = np.minimum(lengths, width)
    for position, texts in enumerate(records.usual.columns[width:], width):
        is_filled = _text_column(texts.combine_chunks()).are_filled()
        widths[numbers.searchsorted(records.usual_numbers[is_filled])] = position + 1
    for number, cells in records.odd.items():
        if len(cells) > width:
            widths[numbers.searchsorted(number)] = width + Row(number, list(map(clean, cells[width:]))).width
    return lengths, widths


def _rows_in(records: Records) -> list[Row]:
    return [Row(number, list(map(clean, texts))) for number, texts in records.by_row()]


class DelimitedGrid(Grid):
    """The grid of a CSV, TSV or similar file."""

    row_word = "line"
    ragged = False

    def __init__(self, raw: bytes, given: Layout, brief: bool = False) -> None:
        text, doubt = decode(raw, given.encoding)
        notes = [f"{doubt}; data.encoding names another"] if doubt else []
        self.advice = f"Mind that {notes[0]}." if doubt else ""
        if _HTML.match(text):
            cause = "it is an HTML page, not data, as a failed download often is"
            raise InputError(cause, "Download the data file again.")

        declaration = _DECLARATION.match(text)
        declared = declaration[1] if declaration else None
        if declaration:
            text = text[declaration.end() :]
        delimiter = given.delimiter or declared or _sniffed_delimiter(text)
        self.usual_decimal = "." if delimiter == "," else None
        self.ends_cleanly = text.endswith(("\n", "\r"))
        self._missing_marks = plain_missing_marks(given)
        self._records = split_records(text, delimiter)
        self._numbers = self._records.numbers()
        if not given.first_row and not given.last_row:
            _check_first_column(self._records)

        self._is_large = len(raw) > (_LARGE_BYTES_IF_BRIEF if brief else LARGE_BYTES)
        self._head_rows = len(self._numbers)
        if self._is_large:
            width = self._records.usual.num_columns
            wanted = 0 if brief else _SAMPLE_CELLS // width
            self._head_rows = min(max(wanted, _FEWEST_SAMPLE_ROWS), _MOST_SAMPLE_ROWS)
        super().__init__(self._sampled_rows(), notes, delimiter=delimiter)

    def _sampled_rows(self) -> list[Row]:
        """The first and the last rows, which in a small file are all. This also sets `hidden`."""
        head_stop = self._head_rows
        tail_start = len(self._numbers) - self._head_rows // _HEAD_TO_TAIL
        if tail_start <= head_stop:
            self.hidden = range(0)
            return _rows_in(self._records)
        self.hidden = range(self._numbers[head_stop], self._numbers[tail_start])
        return self.rows(1, self.hidden.start - 1) + self.rows(self.hidden.stop, None)

    def widen(self) -> None:
        self._head_rows *= _WIDENING
        self.sample = self._sampled_rows()

    def rows(self, first: int, last: int | None) -> list[Row]:
        return _rows_in(self._records.between(first, last))

    def _sampled_columns(
        self, first: int, last: int | None, width: int, as_text: Collection[int]
    ) -> dict[int, tuple[Cell, ...]]:
        """By position, the sample's cells in each column of the body that may hold figures."""
        whole_rows = [row.cells[:width] for row in super().rows(first, last) if len(row.cells) >= width]
        columns = zip(*whole_rows, strict=True)
        return {position: cells for position, cells in enumerate(columns) if position not in as_text}

    def body(self, first: int, last: int | None, width: int, as_text: Collection[int], decimal: str | None) -> Body:
        """The body. In a large file, a column of bare numbers and common missing marks becomes floats at once."""
        records = self._records.between(first, last)
        texts = records.by_column(width)
        sampled = self._sampled_columns(first, last, width, as_text) if self._is_large else {}
        if sampled and not decimal:
            decimal = proven_decimal(chain.from_iterable(sampled.values())) or self.usual_decimal
        marks = self._missing_marks
        plain = {position: texts[position] for position, cells in sampled.items() if are_plain(cells, decimal, marks)}
        floats, has_dashes = _figures(plain, decimal, marks)

        columns = []
        for position in range(width):
            columns.append(Column(floats[position]) if position in floats else _text_column(texts[position]))
        numbers = records.numbers()
        lengths, widths = _lengths_and_widths(records, numbers, width)
        return Body(numbers, columns, lengths, widths, decimal, has_dashes)
