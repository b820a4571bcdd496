"""Excel workbooks, old (.xls) and new (.xlsx)."""

import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial

from macroml.errors import InputError, listing, match
from macroml.notices import Routine
from macroml.reading.cells.grid import MAX_BYTES, Grid, Row, check_limit, rows_of
from macroml.reading.keys import position_of
from macroml.reading.layout.date_evidence import DateEvidence, evidence_of_dates

_NEW_OPENING = b"PK\x03\x04"  # a zip archive
_OLD_OPENING = b"\xd0\xcf\x11\xe0"
_SAMPLE_ROWS = 200  # of each sheet, in the search for the one with the data
_MOST_CELLS = 50_000_000  # in the rectangle around a sheet's cells
_FILLED_CELL = re.compile(rb"""[<:]c [^>]*?r=["']([A-Z]{1,3})(\d+)[^>]*(?<!/)>""")

Sheets = dict[str, Callable[[], Iterator[Row]]]  # by each sheet's name, a function that starts reading its rows


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_NEW_OPENING, _OLD_OPENING))


def _check_extent(sheet: bytes) -> None:
    """Refuse the XML of a sheet whose cells are far apart. calamine makes room for every cell up to the furthest."""
    cells = _FILLED_CELL.findall(sheet)
    if not cells:
        return
    columns = {letters.decode() for letters, _ in cells}
    last_column = max(columns, key=lambda letters: position_of(letters) or 0)
    last_row = max(int(row) for _, row in cells)
    width = 1 + (position_of(last_column) or 0)
    if width * last_row > _MOST_CELLS:
        cause = f"a sheet reaches to column {last_column} and row {last_row:,}, and the limit is {_MOST_CELLS:,} cells"
        raise InputError(cause, "Delete the cells that are far from the table, or save it as CSV.")


def _check_size(raw: bytes) -> None:
    """Refuse an .xlsx workbook that would not fit in memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_limit(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes when unpacked")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                _check_extent(archive.read(name))


def _sheets(raw: bytes) -> Sheets:
    """The worksheets of a workbook. An error such as #REF! is its text, as in a CSV file."""
    from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum

    if raw.startswith(_NEW_OPENING):
        _check_size(raw)
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows_in(name: str) -> Iterator[Row]:
        records = book.get_sheet_by_name(name).to_python(skip_empty_area=False, preserve_errors=True)
        return rows_of([cell.value if isinstance(cell, CellError) else cell for cell in record] for record in records)

    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {name: partial(rows_in, name) for name in names}


def _named_sheet(sheets: Sheets, wanted: str) -> str:
    """The sheet that `data.sheet` names, without regard to case."""
    try:
        return match("data.sheet", wanted, sheets)
    except InputError as error:
        error.key = "data.sheet"
        raise


def _sheet_with_data(sheets: Sheets) -> str:
    """The only sheet, or the one that shows dates more clearly than any other."""
    if len(sheets) == 1:
        return next(iter(sheets))
    evidence: dict[str, DateEvidence] = {}
    for name, read_rows in sheets.items():
        head = list(itertools.islice(read_rows(), _SAMPLE_ROWS))
        evidence[name] = evidence_of_dates(head)
    clearest = [name for name in sheets if evidence[name] == max(evidence.values())]
    if len(clearest) > 1:
        cause = f"several sheets could hold the data: {listing(clearest)}"
        raise InputError(cause, "Set data.sheet to one of them.", key="data.sheet")
    return clearest[0]


def workbook_grid(raw: bytes, wanted: str | None) -> Grid:
    """The grid of the sheet that is `wanted`, or else of the one that holds the data."""
    try:
        sheets = _sheets(raw)
        name = _named_sheet(sheets, wanted) if wanted else _sheet_with_data(sheets)
        rows = list(sheets[name]())
    except InputError:
        raise
    except Exception as error:  # zipfile and calamine raise many kinds
        cause = f"it cannot be opened as an Excel workbook ({error})"
        raise InputError(cause, "Unpack it, or save it as CSV.") from None
    notes: list[str] = []
    others = listing(other for other in sheets if other != name)
    if others:
        notes.append(Routine(f"read sheet '{name}' and skipped {others}"))
    return Grid(rows, notes, sheet=name)
