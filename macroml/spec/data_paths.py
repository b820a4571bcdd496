"""Where a spec's data is. A spec writes paths from its own folder, and the program needs them from the working one."""

from pathlib import Path

import pandas as pd

from macroml.reading.download import FOLDERS
from macroml.reading.keys import Layout
from macroml.reading.nber import NBER
from macroml.reading.sources import NAMED_SOURCES
from macroml.reading.vintages.folders import holds_vintages
from macroml.spec.sections import Data, Joined

FRAME = "a DataFrame"  # the source, where Python gave the data

_KEYS_FOR_ANY_SOURCE = {"frequency", "resample"}  # the other keys of a layout describe one particular file


def _from_folder(path: str, folder: Path) -> str:
    return str(folder / Path(path).expanduser())


def _source_from_folder(source: str, folder: Path) -> str:
    """A source as a path from the working folder, unless it is a name such as fred-md."""
    if source.lower() in NAMED_SOURCES:
        return source.lower()
    return _from_folder(source, folder)


def _joined_from_folder(file: Joined, folder: Path) -> Joined:
    if file.path.lower() == NBER:
        return file.replace(source="", vintages=NBER)
    if file.vintages:
        return file.replace(vintages=_from_folder(file.vintages, folder))
    return file.replace(source=_source_from_folder(file.source, folder))


def _for_frame(section: Data) -> Data:
    """The section with a DataFrame as its source. If it named a file, the keys on how to read that file are unset."""
    unset = {"vintage", "vintages"}
    if "source" in section.model_fields_set:
        unset |= set(Layout.model_fields) - _KEYS_FOR_ANY_SOURCE
    return section.replace(source=FRAME, **dict.fromkeys(unset))


def _last_vintage(section: Data) -> str | None:
    """The last of the `vintages` to use, if the spec names one. Beside a `source`, `vintage` belongs to that."""
    return None if "source" in section.model_fields_set else section.vintage


def located(section: Data, folder: Path, replacement: object) -> Data:
    """The `data` section of a spec in `folder`, with its paths starting from the working folder.

    `replacement` is a DataFrame, a path or a name that the caller gave in place of the source, or None. If it holds
    vintages, it replaces the spec's own.
    """
    section = section.replace(join=tuple(_joined_from_folder(file, folder) for file in section.join))
    if isinstance(replacement, pd.DataFrame):
        return _for_frame(section)
    if replacement and section.vintages and holds_vintages(Path(str(replacement)).expanduser(), section):
        return section.replace(vintages=_from_folder(str(replacement), Path()), vintage=_last_vintage(section))
    if replacement:
        source = _source_from_folder(str(replacement), Path())
        vintages = None
    else:
        source = _source_from_folder(section.source, folder)
        vintages = _from_folder(section.vintages, folder) if section.vintages else None
    if vintages:
        return section.replace(source=source, vintage=_last_vintage(section), vintages=vintages)
    vintage = section.vintage if source in FOLDERS else None  # only FRED's databases have named vintages
    return section.replace(source=source, vintage=vintage, vintages=None)
