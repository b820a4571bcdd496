"""The folder of a spec with `each`. It holds an ordinary results folder for each value, and a list of the values."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic import TypeAdapter

from macroml.errors import InputError, listing
from macroml.files import denied, permitted, visible, write_atomically
from macroml.spec.each import LISTING_FILE, Each
from macroml.store.folder import MANIFEST, Store

SPEC_HASH_FILE = "each.txt"  # in a run's folder, the hash of the spec that it was last run with


def is_listed(folder: Path) -> bool:
    """Whether this is the folder of a spec with `each`."""
    with permitted(folder):
        return (folder / LISTING_FILE).is_file()


def check_kind(folder: Path, has_each: bool) -> None:
    """Refuse to put a single run and the runs of `each` into one folder, where one would hide the other."""
    cure = "Give the spec another `name`, or give another --out."
    if has_each and Store(folder).exists():
        raise InputError(f"{folder} holds a single run, and this spec has `each`", cure)
    if not is_listed(folder):
        return
    Listing.open(folder)  # which refuses a user's own file of that name
    if not has_each:
        raise InputError(f"{folder} holds the runs of a spec with `each`, and this spec has none", cure)


def _version_of(path: Path) -> tuple[int, int] | None:
    """What changes whenever a file is replaced, even by the same content."""
    if not path.is_file():
        return None
    status = path.stat()
    return status.st_ino, status.st_mtime_ns


@dataclass(frozen=True)
class Listing:
    """Which of the folders inside one belong to its spec. Any other is left alone, and is never read."""

    folder: Path
    each: Each

    @classmethod
    def open(cls, folder: Path) -> "Listing":
        path = folder / LISTING_FILE
        try:
            each = TypeAdapter(Each).validate_json(path.read_bytes())
            each.check()
        except PermissionError as error:
            raise denied(path, error) from None
        except (OSError, ValueError):
            cure = "Move it away and run the spec again; forecasts are kept."
            raise InputError(f"{path} is damaged, or is not macroml's", cure) from None
        return cls(folder, each)

    @contextmanager
    def recording(self, value: str) -> Iterator[None]:
        """A context for one value's work. If that makes a run current in its folder, this becomes the folder's list."""
        manifest = self.each.folder(self.folder, value) / MANIFEST
        before = _version_of(manifest)
        try:
            yield
        finally:
            if _version_of(manifest) != before:
                write_atomically(self.folder / LISTING_FILE, json.dumps(asdict(self.each), indent=1).encode())
                write_atomically(self._hash_path(value), self.each.spec_hash.encode())

    def _hash_path(self, value: str) -> Path:
        return self.each.folder(self.folder, value) / SPEC_HASH_FILE

    def _is_current(self, value: str) -> bool:
        path = self._hash_path(value)
        with permitted(path):
            return path.is_file() and path.read_bytes() == self.each.spec_hash.encode()

    def runs(self) -> dict[str, Path]:
        """The folder of each value that has been run, in the spec's order."""
        folders = {value: self.each.folder(self.folder, value) for value in self.each.values}
        return {value: folder for value, folder in folders.items() if Store(folder).exists()}

    def notes(self) -> list[str]:
        """Notes on the values that are not run or are out of date, and on the runs that the spec no longer lists."""
        runs = self.runs()
        not_run = [value for value in self.each.values if value not in runs]
        outdated = [value for value in runs if not self._is_current(value)]
        stored = [folder for folder in visible(self.folder, "*") if os.path.isfile(folder / MANIFEST)]
        dropped = [folder.name for folder in stored if not any(map(folder.samefile, runs.values()))]
        notes = []
        if not_run:
            notes.append(f"there are no results yet for {listing(not_run)}; run the spec")
        if outdated:
            notes.append(f"the spec has changed since the last run for {listing(outdated)}; run it again")
        if dropped:
            notes.append(
                f"left out {listing(dropped)}, which `each` no longer lists; the results stay in {self.folder}"
            )
        return notes
