"""Settings under which files that share the names of series can be joined."""

import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from macroml.data.groups import plain_name
from macroml.data.panel import MONTHS_IN, Panel
from macroml.errors import listing
from macroml.releases.files import Files

_NAMES_SHOWN = 3


class Joinable(NamedTuple):
    """Files in which no two series have one name."""

    files: Files
    remedies: list[str]  # a sentence for each change to the keys that read them


def _shared_names(panel: Panel, other: Panel) -> list[str]:
    """The names in `panel` that `other` also has, without regard to case."""
    taken = {name.casefold() for name in other.names}
    return [name for name in panel.names if name.casefold() in taken]


def _with_keys(files: Files, position: int, **keys: Any) -> Files:
    """The files with these keys set for one of them. Position 0 is data.source."""
    section = files.section
    if position == 0:
        return replace(files, section=section.replace(**keys))
    entries = list(section.join)
    entries[position - 1] = entries[position - 1].replace(**keys)
    return replace(files, section=section.replace(join=tuple(entries)))


def _has_spare_copies(coarser: Panel, finer: Panel) -> bool:
    """Whether the shared names are FRED's series at two frequencies, and are columns that `coarser` can do without.

    Any other shared name may stand for two things, as `GDP` does in the files of two countries.
    """
    shared = _shared_names(coarser, finer)
    are_from_fred = all(plain_name(name, coarser.freq) for name in shared)
    are_columns = coarser.layout.get("orientation") == "down" and not coarser.layout.get("series_column")
    has_other_series = len(shared) < len(coarser.names)
    return coarser.freq != finer.freq and are_from_fred and are_columns and has_other_series


def _skip_copies(files: Files, coarser: int, finer: int) -> Joinable:
    """Leave the shared series out of the file at position `coarser`."""
    panel = files.each[coarser]
    shared = _shared_names(panel, files.each[finer])
    skipped = panel.layout.get("skip_columns") or []
    if isinstance(skipped, str):
        skipped = [skipped]
    entries = files.section.files
    remedy = (
        f"{entries[finer].path} has {listing(shared, _NAMES_SHOWN)} at a higher frequency, "
        f"so `skip_columns` leaves them out of {entries[coarser].path}"
    )
    return Joinable(_with_keys(files, coarser, skip_columns=(*skipped, *shared)), [remedy])


def _add_prefix(files: Files, earlier: int, later: int) -> Joinable:
    """Start the names of the file at position `later` with the file's own name, and its number if that is taken."""
    entry = files.section.join[later - 1]
    stem = re.sub(r"\W+", "_", Path(entry.path).stem)
    taken = [name.casefold() for panel in files.each for name in panel.names]
    prefix = f"{stem}_"
    number = 1
    while any(name.startswith(prefix.casefold()) for name in taken):
        number += 1
        prefix = f"{stem}{number}_"
    prefix += entry.prefix
    shared = _shared_names(files.each[later], files.each[earlier])
    remedy = (
        f"{files.section.files[earlier].path} and {entry.path} both have {listing(shared, _NAMES_SHOWN)}, "
        f"so the second has the `prefix` {prefix} for its names"
    )
    return Joinable(_with_keys(files, later, prefix=prefix), [remedy])


def _resolve(files: Files, earlier: int, later: int) -> Joinable:
    """Part the names of the files at two positions."""
    panels = files.each
    finer, coarser = sorted([earlier, later], key=lambda position: MONTHS_IN[panels[position].freq])
    has_prefix = coarser > 0 and bool(files.section.join[coarser - 1].prefix)
    has_vintages = files.histories[coarser].real_time  # whose columns are not its series, or come and go
    if not has_prefix and not has_vintages and _has_spare_copies(panels[coarser], panels[finer]):
        return _skip_copies(files, coarser, finer)
    return _add_prefix(files, earlier, later)


def joinable(files: Files) -> Joinable:
    """The files with a `prefix` or `skip_columns` wherever two of them share a name."""
    remedies = []
    for earlier, later in combinations(range(len(files.each)), 2):
        if _shared_names(files.each[earlier], files.each[later]):
            resolved = _resolve(files, earlier, later)
            files = resolved.files
            remedies += resolved.remedies
    return Joinable(files, remedies)
