"""Finding and reading vintages by their names, in a folder or a zip archive."""

import re
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from macroml.data.panel import Panel
from macroml.data.reading.layout import Layout
from macroml.data.reading.limits import MAX_BYTES, check_limit
from macroml.data.reading.reader import read_bytes, read_file
from macroml.errors import InputError

_VINTAGE = re.compile(r"\d{4}-(0[1-9]|1[0-2])")  # as a user writes it: 2018-01
_VINTAGE_IN_FILE_NAME = re.compile(  # 2018-01, 2018_1, 2018m01 or 2018-rev-01
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?:-rev-|[-_m])(?P<month>0?[1-9]|1[0-2])(?!\d)", re.IGNORECASE
)
_REVISED_MARK = "-rev-"
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".dta")


def vintage_name(text: str) -> str:
    """The same text, if it names a vintage. Otherwise an InputError is raised."""
    if not _VINTAGE.fullmatch(text):
        raise InputError(f"'{text}' is not a vintage", "Write its year and month, such as 2018-01.")
    return text


def _vintage_of(name: str) -> str | None:
    """The vintage that the name or link of a data file spells, as YYYY-MM."""
    without_query = name.partition("?")[0]
    file = PurePosixPath(without_query)
    if file.suffix.lower() not in _DATA_SUFFIXES or file.name.startswith("."):
        return None
    found = _VINTAGE_IN_FILE_NAME.search(file.stem)
    if not found:
        return None
    return f"{found['year']}-{int(found['month']):02}"


def by_vintage(names: Iterable[str]) -> dict[str, str]:
    """File names or links by the vintage (YYYY-MM) that they spell, oldest first. A revised file wins."""
    revised_last = sorted(names, key=lambda name: (_REVISED_MARK in name.lower(), name))
    found = {}
    for name in revised_last:
        vintage = _vintage_of(name)
        if vintage:
            found[vintage] = name
    return dict(sorted(found.items()))


def in_folder(folder: Path) -> dict[str, Path]:
    """The file of every vintage in a folder, oldest first. A folder that does not exist has none."""
    if not folder.is_dir():
        return {}
    names = by_vintage(path.name for path in folder.iterdir())
    return {vintage: folder / name for vintage, name in names.items()}


def in_archive(file: Path | BinaryIO, wanted: str | None = None) -> dict[str, bytes]:
    """The content of every vintage in a zip archive, or of the `wanted` one alone."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = by_vintage(archive.namelist())
            if wanted is not None:
                members = {vintage: name for vintage, name in members.items() if vintage == wanted}
            unpacked_bytes = sum(archive.getinfo(name).file_size for name in members.values())
            check_limit(unpacked_bytes, MAX_BYTES, "bytes")
            return {vintage: archive.read(name) for vintage, name in members.items()}
    except (zipfile.BadZipFile, zlib.error, OSError) as error:
        raise InputError(f"it is not a readable zip archive ({error})", "Download or pack it again.") from None


def read_vintages(path: Path, options: Layout, mixed: bool = False) -> dict[str, Panel]:
    """The panel of every vintage in a folder or zip archive, oldest first."""
    panels = {}
    if path.is_dir():
        for vintage, file in in_folder(path).items():
            panels[vintage] = read_file(file, options, mixed)
    elif path.is_file():
        try:
            for vintage, content in in_archive(path).items():
                panels[vintage] = read_bytes(content, vintage, options, mixed)
        except InputError as error:
            raise error.within(path) from None
    if not panels:
        cure = "Name a folder or zip of files such as 2018-01.csv."
        raise InputError(f"{path} holds no vintage", cure, key="data.vintages", place="data.vintages")
    return panels
