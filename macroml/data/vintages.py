"""Vintages by name, in a folder or a zip archive."""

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

_VINTAGE = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:-rev-|[-_m])(0?[1-9]|1[0-2])(?!\d)", re.IGNORECASE)
_DATA_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".dta")


def vintage_name(text: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text):
        raise InputError(f"'{text}' is not a vintage. Write its year and month, such as 2018-01.")
    return text


def by_vintage(names: Iterable[str]) -> dict[str, str]:
    """File names or links by the vintage (YYYY-MM) that they spell, oldest first. A revised file wins."""
    found = {}
    for name in sorted(names, key=lambda name: ("-rev-" in name.lower(), name)):
        file = PurePosixPath(name.split("?")[0])
        spelled = _VINTAGE.search(file.stem)
        if spelled and file.suffix.lower() in _DATA_FILES and not file.name.startswith("."):
            found[f"{spelled[1]}-{int(spelled[2]):02}"] = name
    return dict(sorted(found.items()))


def in_folder(folder: Path) -> dict[str, Path]:
    names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    return {vintage: folder / name for vintage, name in by_vintage(names).items()}


def in_archive(file: Path | BinaryIO, wanted: str | None = None) -> dict[str, bytes]:
    """The content of every vintage in a zip archive, or of the `wanted` one alone."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = {v: name for v, name in by_vintage(archive.namelist()).items() if wanted in (None, v)}
            check_limit(sum(archive.getinfo(name).file_size for name in members.values()), MAX_BYTES, "bytes")
            return {vintage: archive.read(name) for vintage, name in members.items()}
    except (zipfile.BadZipFile, zlib.error, OSError) as error:
        raise InputError(f"it is not a readable zip archive ({error}). Download or pack it again.") from None


def read_vintages(path: Path, options: Layout, mixed: bool = False) -> dict[str, Panel]:
    """Every vintage in a folder or zip archive, oldest first."""
    if path.is_dir():
        panels = {vintage: read_file(file, options, mixed) for vintage, file in in_folder(path).items()}
    elif path.is_file():
        try:
            panels = {vintage: read_bytes(raw, vintage, options, mixed) for vintage, raw in in_archive(path).items()}
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    else:
        panels = {}
    if not panels:
        raise InputError(f"data.vintages: {path} holds no vintage. Name a folder or zip of files such as 2018-01.csv.")
    return panels
