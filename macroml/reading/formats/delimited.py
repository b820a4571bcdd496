"""Delimited text. Python's `csv` splits it into cells, which are held in Arrow's arrays to spare time and memory."""

import csv
import io
import re
from collections.abc import Collection
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.reading.cells.grid import MAX_DATES, Body, Cell, Column, Grid, Row, check_limit, clean
from macroml.reading.cells.numbers import are_plain, plain_missing_marks, proven_decimal
from macroml.reading.dates.spellings import is_date
from macroml.reading.formats.text import decode
from macroml.reading.keys import Layout

LARGE_BYTES = 2_000_000  # above this size, the layout is looked for in a file's first and last rows alone
_LARGE_BYTES_IF_BRIEF = 10_000
_SAMPLE_CELLS = 40_000  # at the head of a large file, within the following numbers of rows
_FEWEST_SAMPLE_ROWS = 30
_MOST_SAMPLE_ROWS = 600
_HEAD_TO_TAIL = 3  # the ratio of their numbers of rows
_WIDENING = 4  # the factor by which a sample grows when it does not show enough
_RECORDS_AT_ONCE = 250  # that are held as Python's objects

_OPENING_LETTERS = 1_000_000  # in which the delimiter is looked for
_SNIFFED_LINES = 200
_DELIMITERS = "\t;|,"  # of those that are as regular, the first is taken, since a comma may be a decimal mark
_NO_DELIMITER = re.compile(f"[^{_DELIMITERS}]+")
_QUOTED = re.compile(r'"[^"]*"')
_DECLARATION = re.compile(r'"?sep=(.)"?(?=[\r\n])')  # a first line such as `sep=;`, as Excel allows
_HTML = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--|meta|div|title|table)", re.IGNORECASE)
_VISIBLE = r"[^\s\pZ\pC]"  # in Arrow's dialect: no space, and no invisible mark
_LINE_BREAK = r"\r\n|\r|\n"


class _Records(NamedTuple):
    """The rows of a file that are not blank."""

    cells: Any  # an Arrow array, with a list of texts for each row
    numbers: Array  # of the line in which each row ends


def _sniffed_delimiter(text: str) -> str:
    """The delimiter that is regular in a file's first lines or, where titles disturb those, in a line of its table."""
    opening = _QUOTED.sub("", text[:_OPENING_LETTERS])
    lines = opening.splitlines()[:_SNIFFED_LINES]
    delimiters_by_line = [_NO_DELIMITER.sub("", line) for line in lines]
    split_lines = [line for line in delimiters_by_line if line]
    middle = len(split_lines) // 2
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_DELIMITERS)
    for sample in (split_lines, split_lines[middle : middle + 1]):
        with suppress(csv.Error):
            return sniffer.sniff("\n".join(sample), _DELIMITERS).delimiter
    return ","


def _check_first_column(batches: list[Any]) -> None:
    """Refuse a file whose first rows already open with too many dates, without reading the rest."""
    openings = pc.list_flatten(pc.list_slice(pa.chunked_array(batches), 0, 1)).unique()
    if len(openings) > MAX_DATES:
        check_limit(sum(map(is_date, openings.to_pylist())), MAX_DATES, "dates")


def _records(text: str, delimiter: str, is_read_whole: bool) -> _Records:
    """The text as rows of cells. A file that `is_read_whole` may be refused early for its number of dates."""
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    kind = pa.list_(pa.string())
    batches = []
    try:
        while batch := list(islice(reader, _RECORDS_AT_ONCE)):
            batches.append(pa.array(batch, kind))
            if is_read_whole and len(batches) == MAX_DATES // _RECORDS_AT_ONCE + 2:
                _check_first_column(batches)
    except csv.Error as error:
        cure = "Look for a quotation mark that is not closed."
        raise InputError(str(error), cure, place=f"line {reader.line_num}") from None
    cells = pa.chunked_array(batches, kind).combine_chunks()

    joined = pc.binary_join(cells, " ")
    numbers = np.arange(1, len(cells) + 1)
    if reader.line_num > len(cells):  # some cells hold line breaks
        numbers += pc.count_substring_regex(joined, _LINE_BREAK).to_numpy().cumsum()
    is_filled = pc.match_substring_regex(joined, _VISIBLE).to_numpy(zero_copy_only=False)
    if is_filled.all():
        return _Records(cells, numbers)
    return _Records(cells.filter(is_filled), numbers[is_filled])


def _text_column(texts: Any) -> Column:
    """An Arrow array of texts as a column that holds each once."""
    encoded = texts.dictionary_encode()
    cells = [clean(text) for text in encoded.dictionary.to_pylist()]
    still_distinct = len(set(cells)) == len(cells)
    return Column(np.array(cells, dtype=object), encoded.indices.to_numpy(), is_factor=still_distinct)


def _floats(texts: Any, decimal: str | None) -> Array | None:
    """An Arrow array of texts as floats, or None if one is no bare number.

    Without a `decimal` mark only whole numbers pass, since 12.345 could be read in two ways.
    """
    if decimal == ",":
        texts = pc.replace_substring(texts, ".", "?")
        texts = pc.replace_substring(texts, ",", ".")
    try:
        numbers = texts.cast(pa.float64() if decimal else pa.int64())
    except pa.ArrowInvalid:
        return None
    return numbers.to_numpy(zero_copy_only=False).astype(float, copy=False)


def _widths(records: Any, width: int) -> Array:
    """Each row's number of cells, without the empty ones that end a row of more than `width`."""
    widths = records.value_lengths().to_numpy().copy()
    long_rows = np.flatnonzero(widths > width)
    if not len(long_rows):
        return widths
    extra_cells = pc.list_slice(records.take(long_rows), width)
    for row, texts in zip(long_rows, extra_cells.to_pylist(), strict=True):
        widths[row] = width + Row(0, list(map(clean, texts))).width
    return widths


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
        self._cells, self._numbers = _records(text, delimiter, is_read_whole=not (given.first_row or given.last_row))

        self._is_large = len(raw) > (_LARGE_BYTES_IF_BRIEF if brief else LARGE_BYTES)
        self._head_rows = len(self._cells)
        if self._is_large:
            width = pc.max(self._cells.value_lengths()).as_py() or 1
            wanted = 0 if brief else _SAMPLE_CELLS // width
            self._head_rows = min(max(wanted, _FEWEST_SAMPLE_ROWS), _MOST_SAMPLE_ROWS)
        super().__init__(self._sampled_rows(), notes, delimiter=delimiter)

    def _positions(self, first: int, last: int | None) -> slice:
        """The positions among the records of the lines `first` to `last`."""
        start = int(np.searchsorted(self._numbers, first))
        stop = int(np.searchsorted(self._numbers, last, side="right")) if last else None
        return slice(start, stop)

    def _rows_at(self, positions: slice) -> list[Row]:
        numbered = zip(self._numbers[positions].tolist(), self._cells[positions].to_pylist(), strict=True)
        return [Row(number, list(map(clean, texts))) for number, texts in numbered]

    def _sampled_rows(self) -> list[Row]:
        """The first and the last rows, which in a small file are all. This also sets `hidden`."""
        head_stop = self._head_rows
        tail_start = len(self._cells) - self._head_rows // _HEAD_TO_TAIL
        if tail_start <= head_stop:
            self.hidden = range(0)
            return self._rows_at(slice(None))
        self.hidden = range(self._numbers[head_stop], self._numbers[tail_start])
        return self._rows_at(slice(head_stop)) + self._rows_at(slice(tail_start, None))

    def widen(self) -> None:
        self._head_rows *= _WIDENING
        self.sample = self._sampled_rows()

    def rows(self, first: int, last: int | None) -> list[Row]:
        return self._rows_at(self._positions(first, last))

    def _sampled_columns(
        self, first: int, last: int | None, width: int, as_text: Collection[int]
    ) -> dict[int, tuple[Cell, ...]]:
        """By position, the sample's cells in each column of the body that may hold figures."""
        whole_rows = [row.cells[:width] for row in super().rows(first, last) if len(row.cells) >= width]
        columns = zip(*whole_rows, strict=True)
        return {position: cells for position, cells in enumerate(columns) if position not in as_text}

    def body(self, first: int, last: int | None, width: int, as_text: Collection[int], decimal: str | None) -> Body:
        """The body. In a large file, a column of bare numbers and common missing marks becomes floats at once."""
        positions = self._positions(first, last)
        records = self._cells[positions]
        lengths = records.value_lengths().to_numpy()
        starts = lengths.cumsum() - lengths
        texts = pa.concat_arrays([records.flatten(), pa.array([""])])  # a short row gets the last, empty cell
        is_gap = pc.is_in(texts, pa.array(self._missing_marks)).to_numpy(zero_copy_only=False)
        is_dash = pc.equal(texts, "-").to_numpy(zero_copy_only=False)

        sampled = self._sampled_columns(first, last, width, as_text) if self._is_large else {}
        if sampled and not decimal:
            decimal = proven_decimal(chain.from_iterable(sampled.values())) or self.usual_decimal
        columns = []
        has_dashes = False
        for position in range(width):
            places = np.where(position < lengths, starts + position, len(texts) - 1)
            floats = None
            if position in sampled and are_plain(sampled[position], decimal, self._missing_marks):
                floats = _floats(texts.take(pa.array(places, mask=is_gap[places])), decimal)
            if floats is None:
                columns.append(_text_column(texts.take(places)))
            else:
                columns.append(Column(floats))
                has_dashes |= bool(is_dash[places].any())

        widths = _widths(records, width)
        return Body(self._numbers[positions], columns, lengths, widths, decimal, has_dashes)
