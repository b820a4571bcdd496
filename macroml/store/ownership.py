"""Where a command may write: never among published rounds, and never over a file that macroml did not write.

Most of what macroml stores is named by a hash, or is read and checked before it is replaced. A few outputs have names
that a user's own files may have too, such as `notes.txt`. A hidden file lists which of those are macroml's.
"""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from macroml.errors import InputError, listing
from macroml.files import DIGEST_LENGTH, permitted, visible, write_atomically
from macroml.store import upgrade
from macroml.store.folder import Store
from macroml.store.notes import NOTES
from macroml.store.rounds import is_named_rounds, is_round, is_track_record

FIGURES = "figures"
REPORT = "report.html"
WORKBOOK = "outlook.xlsx"
OF_EVERY_RUN = (NOTES, "failures.log")
_OWNED = ".macroml"  # lists the outputs that are macroml's, one to a line
_HASH = "[0-9a-f]" * DIGEST_LENGTH


def _holds_results(folder: Path) -> bool:
    """Whether a run has written here, even if its manifest is lost."""
    return any(folder.glob(f"history/{_HASH}.json")) or any(folder.glob(f"actuals/{_HASH}.parquet"))


def _keeps_rounds(folder: Path) -> bool:
    """Whether this is a round, or the place of a results folder's rounds."""
    if is_round(folder):
        return True
    return is_named_rounds(folder) and (_holds_results(folder.parent) or is_track_record(folder))


def refuse_rounds(folder: Path) -> None:
    """Refuse a folder of rounds, a round, and anything inside them."""
    whole_path = folder.resolve()
    if any(map(_keeps_rounds, [whole_path, *whole_path.parents])) or is_track_record(folder):
        raise InputError(f"{folder} is among published rounds, where nothing else is written", "Give another --out.")


def _owned(folder: Path) -> set[str]:
    path = folder / _OWNED
    if path.is_file():
        return set(path.read_text(encoding="utf-8", errors="replace").splitlines())
    return upgrade.outputs(folder, holds_results=_holds_results(folder))


def _record(folder: Path, owned: set[str]) -> None:
    write_atomically(folder / _OWNED, "".join(f"{name}\n" for name in sorted(owned)).encode())


def _is_in_use(path: Path) -> bool:
    if path.is_dir():
        return bool(visible(path, "*"))
    return os.path.lexists(path)


@contextmanager
def claimed(folder: Path, names: Collection[str]) -> Iterator[None]:
    """A context that may write these outputs. It is refused if the user has something of such a name there.

    An output that it does not write is free again afterwards.
    """
    with permitted(folder):
        owned = _owned(folder)
        users_own = [name for name in names if name not in owned and _is_in_use(folder / name)]
        if users_own:
            raise InputError(
                f"{folder.resolve()} has {listing(users_own)} of its own, which macroml would write over",
                "Give another --out, or move that away.",
            )
        _record(folder, owned | set(names))
        try:
            yield
        finally:
            unwritten = {name for name in names if not (folder / name).exists()}
            if unwritten:
                _record(folder, _owned(folder) - unwritten)


@contextmanager
def claimed_for_work(folder: Path, names: Collection[str]) -> Iterator[None]:
    """Hold a results folder for the whole of a command, so that what it reads back is what it wrote."""
    refuse_rounds(folder)
    with Store(folder).held(), claimed(folder, names):
        yield


@contextmanager
def claimed_for_report(default: Path, out: str | Path | None) -> Iterator[Path]:
    """The folder for a report and its figures. A track record's goes beside its rounds, unless `out` is given."""
    folder = Path(out) if out else default
    if out or not is_track_record(folder):
        refuse_rounds(folder)
    with claimed(folder, (REPORT, FIGURES)):
        yield folder
