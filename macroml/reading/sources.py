"""What a spec's `data.source` stands for: the embedded panel, a FRED vintage or a file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import platformdirs

from macroml.data.codes import DIFF, LEVEL, LOG_DIFF, LOG_DIFF2
from macroml.data.dates import period
from macroml.data.panel import Panel
from macroml.errors import InputError, unknown
from macroml.files import write_atomically
from macroml.reading.download import FOLDERS, DownloadError, download, page_url
from macroml.reading.keys import Layout
from macroml.reading.reader import read_file
from macroml.reading.vintages.folders import holds_vintages, in_folder, read_vintages
from macroml.reading.vintages.matrix import names_vintages
from macroml.reading.vintages.one_file import is_named_by_vintages

EMBEDDED = "macrodata"
NAMED_SOURCES = (EMBEDDED, *FOLDERS)
_NAME_AS_VINTAGES = "To use it in real time, give it as `vintages` in place of `source`"
_MACRODATA_CODES = {
    "realgdp": LOG_DIFF,
    "realcons": LOG_DIFF,
    "realinv": LOG_DIFF,
    "realgovt": LOG_DIFF,
    "realdpi": LOG_DIFF,
    "cpi": LOG_DIFF2,
    "m1": LOG_DIFF2,
    "pop": LOG_DIFF2,
    "tbilrate": DIFF,
    "unemp": DIFF,
    "infl": DIFF,
    "realint": LEVEL,
}


class HoldsVintages(InputError):
    """A source is a file or a folder of vintages."""


class VintageFile(NamedTuple):
    """A vintage of FRED-MD or FRED-QD on disk."""

    vintage: str
    path: Path


def macrodata() -> Panel:
    """The US quarterly panel that statsmodels ships, 1959Q1 to 2009Q3, with codes after FRED-QD's."""
    from statsmodels.datasets import macrodata as dataset

    table = dataset.load_pandas().data
    return Panel(
        values=table[list(_MACRODATA_CODES)].to_numpy(dtype=float),
        names=tuple(_MACRODATA_CODES),
        codes=tuple(_MACRODATA_CODES.values()),
        freq="Q",
        first=period("1959Q1", "Q"),
    )


def _cache_folder(source: str) -> Path:
    root = os.environ.get("MACROML_CACHE") or platformdirs.user_cache_dir("macroml")
    return Path(root) / source


def _on_disk(source: str) -> dict[str, Path]:
    """The file of each vintage that needs no download. The user's own folder wins over the cache."""
    files = in_folder(_cache_folder(source))
    own_folder = os.environ.get("MACROML_DATA")
    if own_folder:
        files |= in_folder(Path(own_folder) / source)
    return files


def _cannot_get(source: str, vintage: str | None, error: DownloadError) -> InputError:
    """The error for a failed download. It tells how to get the file with a browser."""
    name = f"{vintage or 'YYYY-MM'}.csv"
    cause = f"cannot get {source.upper()} vintage {vintage or '(the newest)'}: {error.cause}"
    by_browser = (
        f"Download {name} from {page_url()} (older vintages are in its zip archives) and save it as "
        f"{_cache_folder(source) / name}, or as {source}/{name} in a folder that MACROML_DATA names."
    )
    return InputError(cause, error.cure).with_advice(by_browser)


def fetch(source: str, vintage: str | None) -> VintageFile:
    """A vintage's name and file, downloaded unless it is on disk. Without `vintage`, the newest published."""
    if vintage:
        path = _on_disk(source).get(vintage)
        if path:
            return VintageFile(vintage, path)
    try:
        published = download(source, vintage)
    except DownloadError as error:
        raise _cannot_get(source, vintage, error) from None
    path = _cache_folder(source) / f"{published.vintage}.csv"
    write_atomically(path, published.content)
    return VintageFile(published.vintage, path)


def _load_fred(source: str, vintage: str | None, options: Layout, mixed: bool) -> Panel:
    wanted = vintage or max(_on_disk(source), default=None)
    file = fetch(source, wanted)
    panel = read_file(file.path, options, mixed)
    if vintage:
        return panel
    note = f"no data.vintage is set, so this is {source.upper()} {file.vintage}; `macroml data fetch` gets the newest"
    return replace(panel, notes=(note, *panel.notes))


def _series_in_vintages(path: Path, options: Layout) -> tuple[str, ...]:
    """The series that a file has when it is read as vintages. There are none if it cannot be."""
    try:
        *_, newest = read_vintages(path, options, mixed=True).values()
    except InputError:
        return ()
    return newest.names


def _with_advice_on_vintages(panel: Panel, path: Path, options: Layout) -> Panel:
    """The panel with a note, which is also the reason given to whoever asks for one of the file's true series."""
    note = f"{path.name} seems to hold vintages, and each is read as a series. {_NAME_AS_VINTAGES}"
    present = {name.casefold() for name in panel.names}
    absent = [name for name in _series_in_vintages(path, options) if name.casefold() not in present]
    return replace(panel, notes=(*panel.notes, note), left_out=dict.fromkeys(absent, note) | dict(panel.left_out))


def _load_file(path: Path, options: Layout, mixed: bool) -> Panel:
    """The panel in a file. One of vintages is refused, or gets a note if each vintage can pass for a series."""
    refusal = HoldsVintages("it holds vintages", f"{_NAME_AS_VINTAGES}.", key="data.vintages").within(path)
    if options.vintage_column:
        raise refusal
    try:
        panel = read_file(path, options, mixed)
    except InputError:
        if holds_vintages(path, options):
            raise refusal from None
        raise
    if is_named_by_vintages(panel) or (names_vintages(panel.names) and holds_vintages(path, options)):
        return _with_advice_on_vintages(panel, path, options)
    return panel


def load_source(source: str, vintage: str | None, options: Layout, mixed: bool = False) -> Panel:
    """The panel of a source. Without a vintage, FRED data is the newest on disk, and a note says which."""
    if source == EMBEDDED:
        return macrodata()
    if source in FOLDERS:
        return _load_fred(source, vintage, options, mixed)
    path = Path(source)
    if not path.suffix and not path.exists():
        raise unknown("data source", path.name, NAMED_SOURCES).with_advice("Or give a file's path.")
    return _load_file(path, options, mixed)
