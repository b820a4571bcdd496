"""A zip archive as FRED, ALFRED and the World Bank give it out: a table, packed with files that describe it."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from macroml.errors import InputError, listing, match
from macroml.reading.cells.grid import MAX_BYTES, Cell, Grid, Row, check_limit

_ZIP_OPENING = b"PK\x03\x04"
_PARTS_OF_WORKBOOKS = ("[Content_Types].xml", "mimetype")  # Excel's and OpenDocument's files are zip archives too
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".dta")
_HIDDEN_PREFIXES = (".", "~$")  # the second is that of the lock file which Excel keeps beside an open workbook
_DESCRIPTION = re.compile(r"read[ _-]?me|meta[ _-]?data|licen[cs]e", re.IGNORECASE)
_PART_OF_MATRIX = re.compile(r"vintages[ _]starting", re.IGNORECASE)


class Unpacked(NamedTuple):
    """The table in an archive."""

    parts: list[bytes]  # one file, or those over which a matrix of vintages is spread
    sheet: str | None  # the layout's, unless it named the file
    notes: list[str]


def is_archive(raw: bytes) -> bool:
    """Whether this is a zip archive that is not a workbook. One that is damaged cannot be told from a workbook."""
    if not raw.startswith(_ZIP_OPENING):
        return False
    try:
        names = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except zipfile.BadZipFile:
        return False
    return not any(part in names for part in _PARTS_OF_WORKBOOKS)


def is_part_of_matrix(name: str) -> bool:
    """Whether a file is named like ALFRED's `vintages_starting_2015-08-28.csv`, which has a column for each vintage."""
    return bool(_PART_OF_MATRIX.search(PurePosixPath(name).name))


def _data_files(names: Iterable[str]) -> list[str]:
    """The files that may hold a table, without those that only describe one."""
    data_files = []
    for name in sorted(names):
        file = PurePosixPath(name)
        is_hidden = file.name.startswith(_HIDDEN_PREFIXES)
        if file.suffix.lower() in _DATA_SUFFIXES and not is_hidden and not _DESCRIPTION.search(file.name):
            data_files.append(name)
    return data_files


def _files_to_read(data_files: list[str], wanted: str | None) -> list[str]:
    """The only data file, all the parts of a matrix, or else the file that is `wanted`."""
    if not data_files:
        raise InputError("it is a zip archive with no data file in it", "Give a CSV, Excel, Parquet or Stata file.")
    if len(data_files) == 1 or all(map(is_part_of_matrix, data_files)):
        return data_files
    if wanted is None:
        cause = f"several files in the archive could hold the data: {listing(data_files)}"
        raise InputError(cause, "Set data.sheet to one of them.", key="data.sheet")
    return [match("data.sheet", wanted, data_files)]


def unpack(raw: bytes, wanted: str | None) -> Unpacked:
    """The table in a zip archive. Where it has several, `wanted` is the name of the file."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            data_files = _data_files(archive.namelist())
            chosen = _files_to_read(data_files, wanted)
            check_limit(sum(archive.getinfo(name).file_size for name in chosen), MAX_BYTES, "bytes when unpacked")
            parts = [archive.read(name) for name in chosen]
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:  # the last is for a password or a rare method
        raise InputError(f"it is not a readable zip archive ({error})", "Unpack it, or download it again.") from None
    sheet = wanted if chosen == data_files else None
    return Unpacked(parts, sheet, [f"read {listing(chosen)} from the archive"])


def side_by_side(parts: Sequence[Grid]) -> Grid:
    """One grid with the columns of all the parts, whose rows are matched by their first cells."""
    cells_by_label: dict[str, list[Cell]] = {}
    width = 1
    for part in parts:
        rows = part.rows(1, None)
        for row in rows:
            cells = cells_by_label.setdefault(row.text(0), [row.cells[0]])
            if len(cells) > width:
                raise InputError(f"a file in the archive has two rows for '{row.text(0)}'", "Download it again.")
            cells.extend([""] * (width - len(cells)))
            cells.extend(row.cells[1:])
        width += max((len(row.cells) - 1 for row in rows), default=0)
    return Grid([Row(number, cells) for number, cells in enumerate(cells_by_label.values(), 1)])
