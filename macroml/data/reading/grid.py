"""A file's bytes as a grid of cells: delimited text, Excel or Parquet."""

import csv
import datetime
import decimal
import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from macroml.data.dates import is_date
from macroml.data.reading.encoding import FALLBACK, decode
from macroml.data.reading.numbers import Cell
from macroml.data.reading.options import MAX_BYTES, MAX_SERIES, ReadOptions, check_limit
from macroml.errors import InputError, listing, match

_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 200


class Row(NamedTuple):
    place: str  # such as "line 7"
    cells: list[Cell]


@dataclass
class Grid:
    """The rows that are not blank, read as they are asked for."""

    rows: Iterator[Row]
    decimal: str | None = None  # the decimal mark that the format implies
    ragged: bool = True  # whether the format leaves out a row's last empty cells
    notes: list[str] = field(default_factory=list)


def text_of(cell: Cell) -> str:
    """A cell as text, with a whole number written without decimals."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def read_grid(raw: bytes, options: ReadOptions) -> Grid:
    """The format is told by the content, not by the file's name."""
    if raw.startswith(b"PAR1"):
        return _parquet(raw)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(raw, options.sheet)
    if raw.startswith(b"\x1f\x8b"):
        raise InputError("it is compressed with gzip. Unpack it first.")
    return _delimited(raw, options.encoding)


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float | decimal.Decimal) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value).strip().strip("\u200b\ufeff")


def _rows(records: Iterable[Iterable[Any]]) -> Iterator[Row]:
    for number, record in enumerate(records, 1):
        cells = [_cell(value) for value in record]
        if any(cell != "" for cell in cells):
            yield Row(f"row {number}", cells)


def _count_dates(rows: Iterator[Row]) -> int:
    return sum(is_date(text_of(cell)) for row in itertools.islice(rows, _SAMPLE_ROWS) for cell in row.cells[:8])


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            cells: list[Cell] = [cell.strip().strip("\u200b\ufeff") for cell in record]
            if any(cells):
                yield Row(f"line {reader.line_num}", cells)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Look for a quotation mark that is not closed.") from None


def _delimited(raw: bytes, encoding: str | None) -> Grid:
    text, used = decode(raw, encoding)
    if re.match(r"\s*<(!doctype|html|head|body|\?xml|!--|meta|div|title|table)", text, re.IGNORECASE):
        raise InputError("it is an HTML page, not data, as a failed download often is. Download the data file again.")
    notes = [f"it is not UTF-8 and was read as {used}; data.encoding names another"] if used == FALLBACK else []
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        sample = text[:1_000_000].replace('"', "")

        def evidence(candidate: str) -> tuple[int, int]:
            lines = sample.splitlines()[:_SAMPLE_ROWS]
            split = (Row("", [*line.split(candidate, 8)]) for line in lines if candidate in line)
            return _count_dates(split), sum(candidate in line for line in lines)

        delimiter = max(_DELIMITERS, key=evidence)
    return Grid(_text_rows(text, delimiter), "." if delimiter == "," else None, ragged=False, notes=notes)


def _old_sheets(raw: bytes) -> dict[str, Any]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return {sheet.name: lambda sheet=sheet: (map(value, row) for row in sheet) for sheet in book.sheets()}


def _sheets(raw: bytes) -> dict[str, Any]:
    """A function per sheet that starts reading its records."""
    if not raw.startswith(b"PK"):
        return _old_sheets(raw)
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_limit(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes when unpacked")
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a size that hides rows
    return {sheet.title: lambda sheet=sheet: sheet.values for sheet in book.worksheets}


def _workbook(raw: bytes, wanted: str | None) -> Grid:
    try:
        sheets = _sheets(raw)
        dated = [name for name, records in sheets.items() if _count_dates(_rows(records())) >= 3] or list(sheets)
        if not wanted and len(dated) > 1:
            raise InputError(f"several sheets could hold the data: {listing(dated)}. Set data.sheet to one of them.")
        name = match("data.sheet", wanted, sheets) if wanted else dated[0]
        rows = list(_rows(sheets[name]()))
    except InputError:
        raise
    except Exception as error:  # the Excel libraries raise many kinds
        raise InputError(f"it cannot be opened as an Excel workbook ({error}). Unpack it, or save it as CSV.") from None
    others = listing(other for other in sheets if other != name)
    return Grid(iter(rows), notes=[f"read sheet '{name}' and skipped {others}"] if others else [])


def _parquet(raw: bytes) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        check_limit(file.metadata.num_columns - 1, MAX_SERIES, "series")
        check_limit(8 * file.metadata.num_columns * file.metadata.num_rows, MAX_BYTES, "bytes when unpacked")
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it cannot be opened as Parquet ({error}). Write it again.") from None
    frame = frame.reset_index(drop=frame.index.name is None and frame.index.dtype.kind == "i")
    records = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return Grid(_rows(itertools.chain([frame.columns], records)))
