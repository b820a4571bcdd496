"""What a spec's `data.source` stands for: the embedded panel, a FRED vintage or a file."""

import os
from dataclasses import replace
from pathlib import Path

import platformdirs

from macroml.data.dates import period
from macroml.data.download import FOLDERS, download, page_url
from macroml.data.panel import Panel
from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import read_file
from macroml.data.vintages import in_folder
from macroml.data.web import DownloadError
from macroml.errors import InputError, unknown
from macroml.files import write_atomically

EMBEDDED = "macrodata"
NAMED_SOURCES = (EMBEDDED, *FOLDERS)
_MACRODATA_CODES = {
    **dict.fromkeys(["realgdp", "realcons", "realinv", "realgovt", "realdpi"], 5),
    **dict.fromkeys(["cpi", "m1", "pop"], 6),
    **dict.fromkeys(["tbilrate", "unemp", "infl"], 2),
    "realint": 1,
}


def macrodata() -> Panel:
    """The US quarterly panel that statsmodels ships, 1959Q1 to 2009Q3, with codes after FRED-QD's."""
    from statsmodels.datasets import macrodata as dataset

    values = dataset.load_pandas().data[list(_MACRODATA_CODES)].to_numpy(dtype=float)
    return Panel(values, tuple(_MACRODATA_CODES), tuple(_MACRODATA_CODES.values()), "Q", period("1959Q1", "Q"))


def _cache(source: str) -> Path:
    return Path(os.environ.get("MACROML_CACHE") or platformdirs.user_cache_dir("macroml")) / source


def _on_disk(source: str) -> dict[str, Path]:
    own = os.environ.get("MACROML_DATA")
    return in_folder(_cache(source)) | (in_folder(Path(own) / source) if own else {})


def fetch(source: str, vintage: str | None) -> tuple[str, Path]:
    """A vintage's name and file, downloaded unless it is on disk. Without `vintage`, the newest published."""
    if vintage and (path := _on_disk(source).get(vintage)):
        return vintage, path
    try:
        vintage, content = download(source, vintage)
    except DownloadError as error:
        name = f"{vintage or 'YYYY-MM'}.csv"
        raise InputError(
            f"cannot get {source.upper()} vintage {vintage or '(the newest)'}: {error}. Download {name} from "
            f"{page_url()} (older vintages are in its zip archives) and save it as {_cache(source) / name}, "
            f"or as {source}/{name} in a folder that MACROML_DATA names."
        ) from None
    path = _cache(source) / f"{vintage}.csv"
    write_atomically(path, content)
    return vintage, path


def load_source(source: str, vintage: str | None, options: Layout, mixed: bool = False) -> Panel:
    """The panel of a source. Without a vintage, FRED data is the newest on disk, and a note says which."""
    if source == EMBEDDED:
        return macrodata()
    if source not in FOLDERS:
        if not Path(source).suffix and not Path(source).exists():
            raise unknown("data source", Path(source).name, NAMED_SOURCES).with_advice("Or give a file's path.")
        return read_file(Path(source), options, mixed)
    chosen, path = fetch(source, vintage or max(_on_disk(source), default=None))
    panel = read_file(path, options, mixed)
    note = f"no data.vintage is set, so this is {source.upper()} {chosen}; `macroml data fetch` gets the newest"
    return panel if vintage else replace(panel, notes=(note, *panel.notes))
