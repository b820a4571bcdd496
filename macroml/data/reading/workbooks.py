"""Excel workbooks, old and new."""

import io
import itertools
import zipfile
from collections.abc import Callable, Iterable
from typing import Any

from macroml.data.reading.grid import Grid, Row, rows_of
from macroml.data.reading.limits import MAX_BYTES, check_limit
from macroml.data.reading.search import evidence_of_dates
from macroml.errors import InputError, listing, match

_SAMPLE_ROWS = 200
Sheets = dict[str, Callable[[], Iterable[Iterable[Any]]]]  # a function for each that starts reading its records


def _old_sheets(raw: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return {sheet.name: lambda sheet=sheet: (map(value, row) for row in sheet) for sheet in book.sheets()}  # type: ignore[misc]


def _new_sheets(raw: bytes) -> Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_limit(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes when unpacked")
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a size that hides rows
    return {sheet.title: lambda sheet=sheet: sheet.values for sheet in book.worksheets}  # type: ignore[misc]


def _only_sheet(sheets: Sheets) -> str:
    def head(name: str) -> list[Row]:
        return list(itertools.islice(rows_of(sheets[name]()), _SAMPLE_ROWS))

    evidence = {name: evidence_of_dates(head(name)) if len(sheets) > 1 else 0 for name in sheets}
    dated = [name for name in sheets if evidence[name] == max(evidence.values())]
    if len(dated) > 1:
        raise InputError(f"several sheets could hold the data: {listing(dated)}. Set data.sheet to one of them.")
    return dated[0]


def workbook_grid(raw: bytes, wanted: str | None) -> Grid:
    try:
        sheets = _new_sheets(raw) if raw.startswith(b"PK") else _old_sheets(raw)
        name = match("data.sheet", wanted, sheets) if wanted else _only_sheet(sheets)
        rows = list(rows_of(sheets[name]()))
    except InputError:
        raise
    except Exception as error:  # the Excel libraries raise many kinds
        raise InputError(f"it cannot be opened as an Excel workbook ({error}). Unpack it, or save it as CSV.") from None
    others = listing(other for other in sheets if other != name)
    return Grid(rows, [f"read sheet '{name}' and skipped {others}"] if others else [], sheet=name)
