"""Delimited text. Python's `csv` reads a small file, and the ends of a large one, whose body pyarrow parses."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from macroml.arrays import Array
from macroml.data.reading.arrow_text import ArrowParser
from macroml.data.reading.decimal_mark import proven_decimal
from macroml.data.reading.encoding import decode
from macroml.data.reading.grid import Body, Cell, Grid, Row, clean
from macroml.data.reading.layout import Layout
from macroml.data.reading.limits import MAX_DATES, check_limit
from macroml.data.reading.line_index import LineIndex
from macroml.data.reading.numbers import are_plain, plain_missing_marks
from macroml.data.reading.spellings import is_date
from macroml.errors import InputError

LARGE_BYTES = 2_000_000  # above this size, a file is sampled
_LARGE_BYTES_IF_BRIEF = 10_000
_OPENING_LETTERS = 1_000_000  # in which the delimiter is looked for
_SNIFFED_LINES = 200
_DELIMITERS = "\t;|,"  # of those that are as regular, the first is taken, since a comma may be a decimal mark
_NO_DELIMITER = re.compile(f"[^{_DELIMITERS}]+")
_QUOTED = re.compile(r'"[^"]*"')
_DECLARATION = re.compile(r'"?sep=(.)"?(?=[\r\n])')  # a first line such as `sep=;`, as Excel allows
_HTML = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--|meta|div|title|table)", re.IGNORECASE)

# The sample of a large file is its head and its tail. Each has about _SAMPLE_BYTES, within these numbers of lines.
_SAMPLE_BYTES = 300_000
_FEWEST_HEAD_LINES = 30
_MOST_HEAD_LINES = 600
_FEWEST_TAIL_LINES = 8
_MOST_TAIL_LINES = 200
_SPARE_LINES = 3  # beyond _SAMPLE_BYTES, so that long lines of data follow the short ones of a preamble
_WIDENING = 4  # the factor by which a sample grows when it does not show enough

# The quick check of the limit on dates looks at a few lines, and then at enough to pass the limit.
_LINES_CHECKED = (MAX_DATES // 20, MAX_DATES + 1000)
_BYTES_CHECKED_PER_LINE = 500
_LEAST_SHARE_OF_NEW_DATES = 0.9  # with fewer, the file is long and repeats its dates for each series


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


def _clamped(value: int, least: int, most: int) -> int:
    return min(max(value, least), most)


class DelimitedGrid(Grid):
    """The grid of a CSV, TSV or similar file."""

    row_word = "line"
    ragged = False

    def __init__(self, raw: bytes, given: Layout, brief: bool = False) -> None:
        text, doubt = decode(raw, given.encoding)
        notes = [f"{doubt}; data.encoding names another"] if doubt else []
        self.advice = f"Mind that {notes[0]}." if doubt else ""
        self._content = text.encode()
        if b"\n" not in self._content:  # old Macs end a line with a carriage return alone
            self._content = self._content.replace(b"\r", b"\n")
        if _HTML.match(text):
            cause = "it is an HTML page, not data, as a failed download often is"
            raise InputError(cause, "Download the data file again.")

        declaration = _DECLARATION.match(text)
        declared = declaration[1] if declaration else None
        self._declares_delimiter = declared is not None
        self._delimiter = given.delimiter or declared or _sniffed_delimiter(text)
        self.usual_decimal = "." if self._delimiter == "," else None
        self.ends_cleanly = self._content.endswith((b"\n", b"\r"))
        self._is_large = len(self._content) > (_LARGE_BYTES_IF_BRIEF if brief else LARGE_BYTES)
        self._sample_bytes = 0 if brief else _SAMPLE_BYTES
        self._missing_marks = plain_missing_marks(given)
        self._sample_scale = 1
        super().__init__(self._sampled_rows(), notes, delimiter=self._delimiter)

    @cached_property
    def _lines(self) -> LineIndex:
        return LineIndex(self._content)

    @property
    def _line_count(self) -> int:
        return self._lines.count

    def _parsed_rows(self, content: bytes, first: int) -> Iterator[Row]:
        """The rows in `content` that are not blank. Its first line has the number `first`."""
        text = io.StringIO(content.decode().lstrip("\ufeff"), newline="")
        reader = csv.reader(text, delimiter=self._delimiter, skipinitialspace=True)
        lines_before = first - 1
        try:
            for record in reader:
                cells: list[Cell] = list(map(clean, record))
                if any(cells):
                    yield Row(lines_before + reader.line_num, cells)
        except csv.Error as error:
            place = self.place(lines_before + reader.line_num)
            raise InputError(str(error), "Look for a quotation mark that is not closed.", place=place) from None

    def _span(self, first: int, last: int | None) -> slice:
        """The bytes of the lines `first` to `last`."""
        lines_before = min(first - 1, self._line_count)
        lines_through = min(last or self._line_count, self._line_count)
        return slice(self._lines.start(lines_before), self._lines.start(lines_through))

    def _middle(self) -> range:
        """The lines of a large file that its sample can do without. It is empty if a quoted cell crosses an edge."""
        lines = self._line_count
        in_first_bytes = self._lines.lines_before(self._sample_bytes)
        in_last_bytes = lines - self._lines.lines_before(len(self._content) - self._sample_bytes)
        head = self._sample_scale * _clamped(in_first_bytes + _SPARE_LINES, _FEWEST_HEAD_LINES, _MOST_HEAD_LINES)
        tail = self._sample_scale * _clamped(in_last_bytes + _SPARE_LINES, _FEWEST_TAIL_LINES, _MOST_TAIL_LINES)
        if head + tail >= lines:
            return range(0)
        quotes_in_head = self._content.count(b'"', 0, self._lines.start(head))
        quotes_in_tail = self._content.count(b'"', self._lines.start(lines - tail))
        if quotes_in_head % 2 or quotes_in_tail % 2:
            return range(0)
        return range(head + 1, lines - tail + 1)

    def _sampled_rows(self) -> list[Row]:
        """Every row of a small file, or the head and tail of a large one. This also sets `hidden`."""
        self.hidden = self._middle() if self._is_large else range(0)
        if self.hidden:
            rows = self.rows(1, self.hidden.start - 1) + self.rows(self.hidden.stop, None)
        else:
            rows = list(self._parsed_rows(self._content, 1))
        return rows[1:] if self._declares_delimiter else rows

    def widen(self) -> None:
        self._sample_scale *= _WIDENING
        self.sample = self._sampled_rows()

    def rows(self, first: int, last: int | None) -> list[Row]:
        if not self._is_large:
            return super().rows(first, last)
        content = self._content[self._span(first, last)]
        return list(self._parsed_rows(content, first))

    def _distinct_cells(self, column: int, first: int, count: int) -> set[str]:
        """The cells of one column in `count` lines from line `first` on, split roughly, with no regard to quotes."""
        starts = self._lines.starts(first - 1, first - 1 + count).tolist()
        distinct = set()
        for start, end in pairwise(starts):
            stop = min(end, start + _BYTES_CHECKED_PER_LINE)
            line = self._content[start:stop].decode(errors="ignore")
            cells = line.split(self._delimiter, column + 1)
            distinct.add(cells[column] if column < len(cells) else "")
        return distinct

    def check_date_limit(self, first: int, column: int) -> None:
        if not self._is_large or self._line_count < first + MAX_DATES:
            return
        for count in _LINES_CHECKED:
            cells = self._distinct_cells(column, first, count)
            if len(cells) < _LEAST_SHARE_OF_NEW_DATES * count:
                return
        dates = sum(is_date(cell.strip('" ')) for cell in cells)
        check_limit(dates, MAX_DATES, "dates")

    def _sampled_columns(
        self, first: int, last: int | None, width: int, as_text: Collection[int]
    ) -> dict[int, tuple[Cell, ...]]:
        """By position, the sample's cells in each column of the body that may hold figures."""
        whole_rows = [row.cells for row in super().rows(first, last) if len(row.cells) == width]
        columns = zip(*whole_rows, strict=True)
        return {position: cells for position, cells in enumerate(columns) if position not in as_text}

    def _filled_lines(self, first: int, last: int | None, row_count: int) -> Array:
        """The numbers of the lines from `first` to `last` that hold more than a line break.

        They need no search if every line has given one of the `row_count` rows.
        """
        last = min(last or self._line_count, self._line_count)
        if row_count == last + 1 - first:
            return np.arange(first, last + 1, dtype=np.int32)
        start = self._span(first, last).start
        has_windows_breaks = self._content.find(b"\r\n", start, start + _SAMPLE_BYTES) >= 0
        break_bytes = 2 if has_windows_breaks else 1
        line_bytes = np.diff(self._lines.starts(first - 1, last))
        return (first + np.flatnonzero(line_bytes > break_bytes)).astype(np.int32)

    def _fast_body(
        self, first: int, last: int | None, width: int, as_text: Collection[int], decimal: str | None
    ) -> Body | None:
        """The body as pyarrow parses it, or None where that would differ from what `csv` gives."""
        sampled = self._sampled_columns(first, last, width, as_text)
        if sampled and not decimal:
            decimal = proven_decimal(chain.from_iterable(sampled.values())) or self.usual_decimal
        marks = self._missing_marks
        plain = {position for position, cells in sampled.items() if are_plain(cells, decimal, marks)}
        sample_has_dashes = any("-" in sampled[position] for position in plain)

        parser = ArrowParser(self._content, self._span(first, last), self._delimiter, width, plain, decimal, marks)
        parsed = parser.parse(sample_has_dashes)
        if parsed is None:
            return None
        row_count = len(parsed.arrays[0])
        row_numbers = self._filled_lines(first, last, row_count)
        has_breaks_in_cells = row_count != len(row_numbers)
        if has_breaks_in_cells or parser.has_space_before_quote():
            return None
        return parser.body(parsed, row_numbers)

    def body(self, first: int, last: int | None, width: int, as_text: Collection[int], decimal: str | None) -> Body:
        """The body, from pyarrow if the file is large. Lines of several widths or with breaks in cells go to `csv`."""
        if self._is_large:
            body = self._fast_body(first, last, width, as_text, decimal)
            if body is not None:
                return body
        return super().body(first, last, width, as_text, decimal)
