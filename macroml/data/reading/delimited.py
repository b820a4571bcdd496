"""Delimited text. Python's `csv` reads a small file, and the ends of a large one, whose body pyarrow parses."""

import contextlib
import csv
import io
import re
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.data.reading.encoding import data_as_utf8
from macroml.data.reading.grid import Body, Column, Grid, Row, clean
from macroml.data.reading.layout import Layout
from macroml.data.reading.limits import MAX_DATES, check_limit
from macroml.data.reading.numbers import is_plain, plain_marks, proven_decimal
from macroml.data.reading.spellings import is_date
from macroml.errors import InputError

LARGE_BYTES = 2_000_000
_DELIMITERS = ",;\t|"
_SNIFFED_LINES = 200
_HEAD_LINES, _TAIL_LINES = 600, 200
_FEWEST_HEAD_LINES, _FEWEST_TAIL_LINES = 30, 8  # where lines are so long that more would pass _SAMPLE_BYTES
_SAMPLE_BYTES = 300_000
_SPARE_LINES = 3  # beyond _SAMPLE_BYTES, so that long lines of data follow the short ones of a preamble
_BLOCK_BYTES = 2**22
_BLOCK_BYTES_PER_COLUMN = 1500  # pyarrow pays for each column of each block


def _line_starts(data: bytes) -> Array:
    """With one more entry, for the end."""
    codes = np.frombuffer(data, np.uint8)
    breaks = [at + 1 + np.flatnonzero(codes[at : at + _BLOCK_BYTES] == 10) for at in range(0, len(data), _BLOCK_BYTES)]
    return np.concatenate([[0], *breaks, [len(data)] * (not data.endswith(b"\n"))], dtype=np.int32, casting="unsafe")


def _sniffed(sample: str) -> str:
    lines = sample.replace('"', "").splitlines()[:_SNIFFED_LINES]

    def evidence(candidate: str) -> tuple[int, int]:
        split = [line.split(candidate, 8) for line in lines if candidate in line]
        return sum(
            any(is_date(cell.strip()) for cell in cells if not re.search("[;\t|]", cell)) for cells in split
        ), len(split)

    scores = {candidate: evidence(candidate) for candidate in _DELIMITERS}
    # A comma between digits may be a decimal mark, so another delimiter wins a tie if each line has as many of it.
    best = max(scores, key=scores.__getitem__)
    tied = [c for c in _DELIMITERS[1:] if scores[c] == scores[best] and scores[c][1]]
    return tied[0] if best == "," and tied and not re.search(r"[^\d],|,[^\d]", lines[len(lines) // 2]) else best


class Delimited(Grid):
    unit = "line"
    ragged = False

    def __init__(self, raw: bytes, given: Layout) -> None:
        data, used, notes = data_as_utf8(raw, given.encoding)
        self.data = data if b"\n" in data else data.replace(b"\r", b"\n")
        opening = self.data[:1_000_000].decode(errors="ignore").lstrip("\ufeff")
        if re.match(r"\s*<(!doctype|html|head|body|\?xml|!--|meta|div|title|table)", opening, re.IGNORECASE):
            raise InputError(
                "it is an HTML page, not data, as a failed download often is. Download the data file again."
            )
        declared = re.match(r'"?sep=(.)"?(?=[\r\n])', opening)
        self.delimiter = given.delimiter or (declared[1] if declared else _sniffed(opening))
        self.decimal = "." if self.delimiter == "," else None
        self.ends_cleanly, self.large = self.data.endswith((b"\n", b"\r")), len(self.data) > LARGE_BYTES
        self._marks = plain_marks(given)
        self._declaring_lines = 1 if declared else 0
        self._widening = 1
        super().__init__(self._sampled(), notes, delimiter=self.delimiter, encoding=used)

    @cached_property
    def starts(self) -> Array:
        return _line_starts(self.data)

    def _parsed(self, data: bytes, first: int) -> Iterator[Row]:
        text = io.StringIO(data.decode().lstrip("\ufeff"), newline="")
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True)
        try:
            for record in reader:
                if any(cells := list(map(clean, record))):
                    yield Row(first + reader.line_num - 1, list(cells))
        except csv.Error as error:
            line = first + reader.line_num - 1
            raise InputError(f"line {line}: {error}. Look for a quotation mark that is not closed.") from None

    def _span(self, first: int, last: int | None) -> slice:
        lines = len(self.starts) - 1
        return slice(int(self.starts[min(first - 1, lines)]), int(self.starts[min(last or lines, lines)]))

    def _middle(self) -> range:
        """The lines of a large file that its sample can do without. It is empty if a quoted cell crosses an edge."""
        lines = len(self.starts) - 1
        head = int(np.searchsorted(self.starts, _SAMPLE_BYTES)) + _SPARE_LINES
        tail = lines - int(np.searchsorted(self.starts, len(self.data) - _SAMPLE_BYTES)) + _SPARE_LINES
        head = self._widening * min(max(head, _FEWEST_HEAD_LINES), _HEAD_LINES)
        tail = self._widening * min(max(tail, _FEWEST_TAIL_LINES), _TAIL_LINES)
        if head + tail >= lines:
            return range(0)
        quotes_before = self.data.count(b'"', 0, self.starts[head])
        quotes_after = self.data.count(b'"', self.starts[lines - tail])
        if quotes_before % 2 or quotes_after % 2:
            return range(0)
        return range(head + 1, lines - tail + 1)

    def _sampled(self) -> list[Row]:
        self.hidden = self._middle() if self.large else range(0)
        if self.hidden:
            rows = self.rows(1, self.hidden.start - 1) + self.rows(self.hidden.stop, None)
        else:
            rows = list(self._parsed(self.data, 1))
        return rows[self._declaring_lines :]

    def widen(self) -> None:
        self._widening *= 4
        self.sample = self._sampled()

    def rows(self, first: int, last: int | None) -> list[Row]:
        return (
            list(self._parsed(self.data[self._span(first, last)], first)) if self.large else super().rows(first, last)
        )

    def check_dates(self, first: int, column: int) -> None:
        if not self.large or len(self.starts) <= first + MAX_DATES:
            return
        for count in (MAX_DATES // 20, MAX_DATES + 1000):  # a long file soon repeats its dates
            starts = self.starts[first - 1 :][: count + 1].tolist()
            lines = (
                self.data[start : min(end, start + 500)].decode(errors="ignore") for start, end in pairwise(starts)
            )
            dates = {
                "".join(cells[column:][:1]) for cells in (line.split(self.delimiter, column + 1) for line in lines)
            }
            if len(dates) < 0.9 * count:
                return
        check_limit(sum(map(is_date, (date.strip('" ') for date in dates))), MAX_DATES, "dates")

    def _arrow(
        self, span: slice, plain: Collection[int], width: int, decimal: str | None, marks: list[str]
    ) -> list[Any] | None:
        """The columns, or None if a line has another width or a cell of `plain` is neither a number nor in `marks`.

        Without a `decimal`, only whole numbers pass, since 12.345 could be read in two ways.
        """
        import pyarrow as pa
        from pyarrow import csv as arrow

        number = pa.float64() if decimal else pa.int64()
        kinds = {str(at): number if at in plain else pa.dictionary(pa.int32(), pa.string()) for at in range(width)}
        block = max(_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * width)
        try:
            return arrow.read_csv(
                pa.BufferReader(pa.py_buffer(self.data)[span]),
                arrow.ReadOptions(column_names=list(kinds), block_size=block),
                arrow.ParseOptions(delimiter=self.delimiter),
                arrow.ConvertOptions(column_types=kinds, null_values=marks, decimal_point=decimal or "."),
                memory_pool=pa.system_memory_pool(),
            ).columns
        except pa.ArrowInvalid:
            return None

    def _loosely_quoted(self, span: slice) -> bool:
        """pyarrow keeps a quotation mark that follows a space."""
        return all(
            self.data.find(marks, span.start, span.stop) >= 0 for marks in (b'"', f'{self.delimiter} "'.encode())
        )

    def _fast_body(
        self, first: int, last: int | None, width: int, texts: Collection[int], decimal: str | None
    ) -> Body | None:
        """The body as pyarrow parses it, or None where that would differ from what `csv` gives."""
        seen = [row.cells for row in super().rows(first, last) if len(row.cells) == width]
        samples = {at: cells for at, cells in enumerate(zip(*seen, strict=True)) if at not in texts}
        if samples and not decimal:
            decimal = proven_decimal(cell for cells in samples.values() for cell in cells) or self.decimal
        plain = {at for at, cells in samples.items() if is_plain(cells, decimal, self._marks)}
        span = self._span(first, last)

        pieces = None
        undashed = [mark for mark in self._marks if mark != "-"]
        if not any("-" in samples[at] for at in plain):
            pieces = self._arrow(span, plain, width, decimal, undashed)
        dashed = False
        if not pieces and "-" in self._marks:
            pieces = self._arrow(span, plain, width, decimal, self._marks)
            dashed = bool(pieces)
        if not pieces:
            pieces = self._arrow(span, (), width, decimal, [])

        sizes = np.diff(self.starts[first - 1 : last and last + 1])
        line_end = 2 if self.data.find(b"\r\n", span.start, span.start + _SAMPLE_BYTES) >= 0 else 1
        numbers = (first + np.flatnonzero(sizes > line_end)).astype(np.int32)
        if not pieces or len(pieces[0]) != len(numbers) or self._loosely_quoted(span):
            return None
        columns = [_column(pieces.pop(), at in plain, decimal, undashed) for at in reversed(range(width))]
        return _without_blank_rows(Body(numbers, columns[::-1], decimal=decimal, dashed=dashed))

    def body(self, first: int, last: int | None, width: int, texts: Collection[int], decimal: str | None) -> Body:
        """Lines of several widths, or with line breaks inside their cells, are left to `csv`."""
        fast = self._fast_body(first, last, width, texts, decimal) if self.large else None
        return fast or super().body(first, last, width, texts, decimal)


def _without_blank_rows(body: Body) -> Body:
    """pyarrow keeps a line that has nothing but delimiters."""
    blank = np.ones(len(body.numbers), dtype=bool)
    for column in body.columns:
        empty = np.isnan(column.cells) if column.parsed else column.cells == ""
        if not empty.any():
            return body
        blank &= column.by_row(empty)
    return body.take(~blank) if blank.any() else body


def _column(piece: Any, plain: bool, decimal: str | None, marks: list[str]) -> Column:
    """Where a bad cell made pyarrow give every column as text, the sound ones are still not parsed cell by cell."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if not pa.types.is_dictionary(piece.type):
        return Column(piece.to_numpy().astype(float, copy=False))
    coded = piece.unify_dictionaries().combine_chunks()
    if plain and decimal == ".":
        with contextlib.suppress(pa.ArrowInvalid):
            known = pc.if_else(pc.is_in(coded.dictionary, pa.array(marks)), None, coded.dictionary)
            return Column(known.cast(pa.float64()).take(coded.indices).to_numpy(zero_copy_only=False))
    cells = list(map(clean, coded.dictionary.to_pylist()))
    return Column(np.array(cells, dtype=object), coded.indices.to_numpy(), len(set(cells)) == len(cells))
