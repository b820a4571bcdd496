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
from macroml.data.reading.encoding import FALLBACK, as_utf8
from macroml.data.reading.grid import Body, Column, Grid, Row, clean
from macroml.data.reading.layout import Layout
from macroml.data.reading.limits import MAX_DATES, check_limit
from macroml.data.reading.numbers import PLAIN_MARKS, is_plain, proven_decimal
from macroml.data.reading.spellings import is_date
from macroml.errors import InputError

LARGE_BYTES = 2_000_000
_DELIMITERS = ",;\t|"
_SNIFFED_LINES = 200
_HEAD_LINES, _TAIL_LINES = 600, 200
_FEWEST_HEAD_LINES, _FEWEST_TAIL_LINES = 30, 8  # where lines are so long that more would pass _SAMPLE_BYTES
_SAMPLE_BYTES = 300_000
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
        data, used = as_utf8(raw, given.encoding)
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
        notes = [f"it is not UTF-8 and was read as {used}; data.encoding names another"] * (
            used == FALLBACK and not given.encoding
        )
        sample = self._ends() if self.large else list(self._parsed(self.data, 1))
        super().__init__(sample[bool(declared) :], notes, delimiter=self.delimiter, encoding=used)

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

    def _ends(self) -> list[Row]:
        lines = len(self.starts) - 1
        room = _SAMPLE_BYTES * lines // len(self.data)
        head = min(max(room, _FEWEST_HEAD_LINES), _HEAD_LINES)
        tail = max(lines - min(max(room, _FEWEST_TAIL_LINES), _TAIL_LINES), head)
        if (
            tail == head
            or self.data.count(b'"', 0, self.starts[head]) % 2
            or self.data.count(b'"', self.starts[tail]) % 2
        ):
            return list(self._parsed(self.data, 1))
        return [
            *self._parsed(self.data[self._span(1, head)], 1),
            *self._parsed(self.data[self.starts[tail] :], tail + 1),
        ]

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

    def _arrow(self, span: slice, floats: Collection[int], width: int, decimal: str | None) -> list[Any] | None:
        """None if a line has another width, or a cell of `floats` is not a plain number."""
        import pyarrow as pa
        from pyarrow import csv as arrow

        kinds = {
            str(at): pa.float64() if at in floats else pa.dictionary(pa.int32(), pa.string()) for at in range(width)
        }
        block = max(_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * width)
        try:
            return arrow.read_csv(
                pa.BufferReader(pa.py_buffer(self.data)[span]),
                arrow.ReadOptions(column_names=list(kinds), block_size=block),
                arrow.ParseOptions(delimiter=self.delimiter),
                arrow.ConvertOptions(column_types=kinds, null_values=PLAIN_MARKS, decimal_point=decimal or "."),
                memory_pool=pa.system_memory_pool(),
            ).columns
        except pa.ArrowInvalid:
            return None

    def _loosely_quoted(self, span: slice) -> bool:
        """pyarrow keeps a quotation mark that follows a space."""
        return all(
            self.data.find(marks, span.start, span.stop) >= 0 for marks in (b'"', f'{self.delimiter} "'.encode())
        )

    def body(self, first: int, last: int | None, width: int, texts: Collection[int], decimal: str | None) -> Body:
        """Lines of several widths, or with line breaks inside their cells, are left to `csv`."""
        if self.large:
            seen = [row.cells for row in super().rows(first, last) if len(row.cells) == width]
            samples = {at: cells for at, cells in enumerate(zip(*seen, strict=True)) if at not in texts}
            decimal = decimal or proven_decimal(cell for cells in samples.values() for cell in cells) or self.decimal
            plain = {at for at, cells in samples.items() if is_plain(cells, decimal)}
            span, sizes = self._span(first, last), np.diff(self.starts[first - 1 : last and last + 1])
            blank = 1 + (self.data.find(b"\r\n", span.start, span.start + _SAMPLE_BYTES) >= 0)
            numbers = (first + np.flatnonzero(sizes > blank)).astype(np.int32)
            pieces = self._arrow(span, plain, width, decimal) or self._arrow(span, (), width, decimal)
            if pieces and len(pieces[0]) == len(numbers) and not self._loosely_quoted(span):
                columns = [_column(pieces.pop(), at in plain, decimal) for at in reversed(range(width))]
                return Body(numbers, columns[::-1], decimal=decimal)
        return super().body(first, last, width, texts, decimal)


def _column(piece: Any, plain: bool, decimal: str | None) -> Column:
    """Where a bad cell made pyarrow give every column as text, the sound ones are still not parsed cell by cell."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if piece.type == pa.float64():
        return Column(piece.to_numpy())
    coded = piece.unify_dictionaries().combine_chunks()
    if plain and decimal == ".":
        with contextlib.suppress(pa.ArrowInvalid):
            known = pc.if_else(pc.is_in(coded.dictionary, pa.array(PLAIN_MARKS)), None, coded.dictionary)
            return Column(known.cast(pa.float64()).take(coded.indices).to_numpy(zero_copy_only=False))
    cells = list(map(clean, coded.dictionary.to_pylist()))
    return Column(np.array(cells, dtype=object), coded.indices.to_numpy(), len(set(cells)) == len(cells))
