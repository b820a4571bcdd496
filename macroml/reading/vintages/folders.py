"""Finding and reading vintages: in one file, or by the names of the files in a folder or a zip archive.

The files of a folder are mostly laid out alike, so each is first tried with the outline of the one before.
"""

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, NamedTuple

from macroml.data.panel import Panel
from macroml.data.vintages import date_in, name_of_vintage, refuse_future, vintage_day
from macroml.errors import InputError, listing
from macroml.files import permitted
from macroml.reading.cells.grid import MAX_BYTES, Grid, check_limit
from macroml.reading.dates.spellings import is_date
from macroml.reading.formats.archives import is_part_of_matrix
from macroml.reading.keys import Layout
from macroml.reading.reader import content_of, grid_of_bytes, naming, panel_in
from macroml.reading.vintages.one_file import is_vintage_file, read_vintage_file

_OUTLINE_KEYS = ("delimiter", "orientation", "header_row", "code_row", "first_row", "date_column")

_VINTAGE = re.compile(r"\d{4}-(0[1-9]|1[0-2])")  # as a user writes it: 2018-01
_VINTAGE_IN_FILE_NAME = re.compile(  # 2018-01, 2018_1, 2018m01 or 2018-rev-01
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?:-rev-|[-_m])(?P<month>0?[1-9]|1[0-2])(?!\d)", re.IGNORECASE
)
_DAY_IN_FILE_NAME = re.compile(  # 2018-01-26 or 20180126
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<gap>[-_.]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)(?!\d)"
)
_OTHERS_IN_FILE_NAME = (
    re.compile(r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_ ]?q(?P<quarter>[1-4])(?!\d)", re.IGNORECASE),  # 2018Q1
    re.compile(r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?!\d)"),  # 201801
)
_PARTS_OF_WORKBOOK = "[Content_Types].xml"
_REVISED_MARK = "-rev-"
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".dta")
_HIDDEN_PREFIXES = (".", "~$")  # the second is that of the lock file which Excel keeps beside an open workbook
_SHOWN_FILES = 3


class _Outline(NamedTuple):
    """Where an earlier file had its table, whose dates run down the first column to the end of the file."""

    keys: dict[str, Any]
    labels: dict[int, str]  # the first cell of each row above the data, by the row's number

    @classmethod
    def of(cls, grid: Grid, layout: Layout) -> "_Outline | None":
        """The outline of a file that was read with this layout, unless it is of another kind."""
        if layout.orientation != "down" or len(layout.header_row or ()) != 1 or layout.last_row:
            return None
        labels = _labels_above(grid, layout.first_row or 1)
        title = labels.get(max(layout.header_row or [0]))
        if layout.date_column != (title or "A",):
            return None
        return cls({key: getattr(layout, key) for key in _OUTLINE_KEYS}, labels)

    def fits(self, grid: Grid) -> bool:
        """Whether a file has the same labels above its data, and dates from there to its end."""
        first_row = self.keys["first_row"]
        below = [row for row in grid.sample if row.number >= first_row]
        if not below or below[0].number != first_row or _labels_above(grid, first_row) != self.labels:
            return False
        return all(is_date(row.text(0)) for row in below)


def _labels_above(grid: Grid, first_row: int) -> dict[int, str]:
    return {row.number: row.text(0) for row in grid.sample if row.number < first_row}


class _AlikeFiles:
    """A reader that first tries the outline of the file before. The series and the dates are each file's own."""

    def __init__(self, given: Layout, mixed: bool) -> None:
        self._given = given
        self._mixed = mixed
        self._outline: _Outline | None = None

    def _read_like_the_last(self, raw: bytes, outline: _Outline) -> Panel | None:
        with suppress(InputError):  # the full search reads such a file, or says what is wrong with it
            layout = self._given.filled(**outline.keys)
            grid = grid_of_bytes(raw, layout, brief=True)
            if outline.fits(grid):
                return panel_in(grid, layout, self._mixed, is_outlined=True)
        return None

    def read(self, raw: bytes, name: object) -> Panel:
        """The panel in a file's content. `name` opens any refusal."""
        with naming(name):
            panel = self._read_like_the_last(raw, self._outline) if self._outline else None
            if panel is None:
                grid = grid_of_bytes(raw, self._given)
                panel = panel_in(grid, self._given, self._mixed)
                self._outline = _Outline.of(grid, Layout(**panel.layout))
            return panel


def vintage_name(text: str) -> str:
    """The same text, if it names a vintage. Otherwise an InputError is raised."""
    if not _VINTAGE.fullmatch(text):
        raise InputError(f"'{text}' is not a vintage", "Write its year and month, such as 2018-01.")
    return text


def _is_data_file(file: PurePosixPath) -> bool:
    return file.suffix.lower() in _DATA_SUFFIXES and not file.name.startswith(_HIDDEN_PREFIXES)


def _revised_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (_REVISED_MARK in name.lower(), name))


def _vintage_of(name: str) -> str | None:
    """The vintage that the name or link of a data file spells, as YYYY-MM."""
    without_query = name.partition("?")[0]
    file = PurePosixPath(without_query)
    if not _is_data_file(file):
        return None
    found = _VINTAGE_IN_FILE_NAME.search(file.stem)
    if not found:
        return None
    return f"{found['year']}-{int(found['month']):02}"


def by_vintage(names: Iterable[str]) -> dict[str, str]:
    """File names or links by the vintage (YYYY-MM) that they spell, oldest first. A revised file wins."""
    found = {}
    for name in _revised_last(names):
        vintage = _vintage_of(name)
        if vintage:
            found[vintage] = name
    return dict(sorted(found.items()))


def _names_in(folder: Path) -> list[str]:
    """The names of the files in a folder. One that does not exist has none."""
    with permitted(folder):
        return [path.name for path in folder.iterdir()] if folder.is_dir() else []


def in_folder(folder: Path) -> dict[str, Path]:
    """The file of every vintage in a folder, oldest first. A folder that does not exist has none."""
    names = by_vintage(_names_in(folder))
    return {vintage: folder / name for vintage, name in names.items()}


@contextmanager
def _opened(file: Path | BinaryIO) -> Iterator[zipfile.ZipFile]:
    """A zip archive, whose faults are refused as bad input."""
    try:
        with permitted(file) if isinstance(file, Path) else nullcontext(), zipfile.ZipFile(file) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, OSError) as error:
        raise InputError(f"it is not a readable zip archive ({error})", "Download or pack it again.") from None


def _unpacked(archive: zipfile.ZipFile, members: dict[str, str]) -> dict[str, bytes]:
    """The content of these members, by vintage."""
    unpacked_bytes = sum(archive.getinfo(name).file_size for name in members.values())
    check_limit(unpacked_bytes, MAX_BYTES, "bytes")
    return {vintage: archive.read(name) for vintage, name in members.items()}


def in_archive(file: Path | BinaryIO, wanted: str | None = None) -> dict[str, bytes]:
    """The content of every monthly vintage in a zip archive, or of the `wanted` one alone."""
    with _opened(file) as archive:
        members = by_vintage(archive.namelist())
        if wanted is not None:
            members = {vintage: name for vintage, name in members.items() if vintage == wanted}
        return _unpacked(archive, members)


def _day_month_or_quarter_of(file: PurePosixPath) -> str | None:
    """The vintage that the name of a file spells in any of these ways."""
    for pattern in (_DAY_IN_FILE_NAME, _VINTAGE_IN_FILE_NAME, *_OTHERS_IN_FILE_NAME):
        found = pattern.search(file.stem)
        date = date_in(found) if found else None
        if date:
            return name_of_vintage(date)
    return None


class _Listing(NamedTuple):
    """The files of a folder or an archive that are vintages."""

    files: dict[str, str]  # by vintage, oldest first
    notes: list[str]


def _listed(names: Iterable[str]) -> _Listing:
    """One file for each vintage. A revised file wins, and notes name the other data files that are skipped."""
    file_by_day: dict[datetime.date, str] = {}
    vintage_of_file = {}
    displaced = []
    undated = []
    for name in _revised_last(names):
        file = PurePosixPath(name)
        if not _is_data_file(file):
            continue
        vintage = _day_month_or_quarter_of(file)
        if not vintage:
            undated.append(name)
            continue
        day = vintage_day(vintage)
        if day in file_by_day and _REVISED_MARK not in name.lower():
            displaced.append(f"{file_by_day[day]} (for {name})")
        file_by_day[day] = name
        vintage_of_file[name] = vintage
    files = {vintage_of_file[name]: name for _, name in sorted(file_by_day.items())}
    notes = []
    if displaced:
        shown = listing(displaced, _SHOWN_FILES)
        notes.append(f"some files have the same vintage in their names, and only one is read: skipped {shown}")
    if undated:
        notes.append(f"skipped files whose names have no date such as 2018-01: {listing(undated, _SHOWN_FILES)}")
    return _Listing(files, notes)


def _with_notes(panels: dict[str, Panel], notes: list[str]) -> dict[str, Panel]:
    return {vintage: replace(panel, notes=(*panel.notes, *notes)) for vintage, panel in panels.items()}


def _read_folder(folder: Path, options: Layout, mixed: bool) -> dict[str, Panel]:
    files, notes = _listed(_names_in(folder))
    with naming(folder):
        refuse_future(files)
    reader = _AlikeFiles(options, mixed)
    panels = {}
    for vintage, name in files.items():
        with naming(folder / name):
            content = content_of(folder / name)
        panels[vintage] = reader.read(content, folder / name)
    return _with_notes(panels, notes)


def _read_archive(path: Path, options: Layout, mixed: bool) -> dict[str, Panel]:
    with naming(path):
        with _opened(path) as archive:
            files, notes = _listed(archive.namelist())
            refuse_future(files)
            contents = _unpacked(archive, files)
        reader = _AlikeFiles(options, mixed)
        panels = {vintage: reader.read(content, vintage) for vintage, content in contents.items()}
    return _with_notes(panels, notes)


def _is_archive(path: Path) -> bool:
    """Whether a file is a zip archive with a file for each vintage, unlike a workbook or one packed table."""
    if not zipfile.is_zipfile(path):
        return False
    with naming(path), _opened(path) as archive:
        names = [name for name in archive.namelist() if not is_part_of_matrix(name)]
    return _PARTS_OF_WORKBOOK not in names and bool(_listed(names).files)


def read_vintages(path: Path, options: Layout | None = None, mixed: bool = False) -> dict[str, Panel]:
    """The panel of every vintage in a file, a folder or a zip archive, by name and oldest first."""
    options = options or Layout()
    panels = {}
    with permitted(path):
        if path.is_dir():
            panels = _read_folder(path, options, mixed)
        elif path.is_file() and _is_archive(path):
            panels = _read_archive(path, options, mixed)
        elif path.exists():
            panels = read_vintage_file(path, options, mixed)
    if not panels:
        cure = "Name a file of vintages, or a folder or zip of files such as 2018-01.csv, 2018Q1.csv or 2018-01-26.csv."
        raise InputError(f"{path} holds no vintage", cure, key="data.vintages", place="data.vintages")
    return panels


def holds_vintages(path: Path, options: Layout) -> bool:
    """Whether a path that the user gave is a folder, an archive or a file of vintages."""
    with permitted(path):
        if path.is_dir():
            return bool(_listed(_names_in(path)).files)
        if not path.is_file():  # a pipe can be read only once
            return False
    try:
        if _is_archive(path):
            return True
    except InputError:
        return False
    return is_vintage_file(path, options)
