"""The file of a results folder that keeps the notices of its last command."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from macroml.errors import RunError
from macroml.files import write_atomically
from macroml.notices import Digest, Minor, collected, notice

NOTES = "notes.txt"


def _last_notes(path: Path) -> set[str]:
    try:
        return set(path.read_text(encoding="utf-8").splitlines())
    except (OSError, ValueError):  # none is known, so nothing is held back
        return set()


@contextmanager
def summed_up(folder: Path, verbose: bool, only_repeats: bool = False) -> Iterator[None]:
    """Hold the routine notices back, and end with a line that says where they are.

    With `only_repeats`, just the minor ones are held back, and those that the folder's last command also gave.
    """
    path = folder / NOTES
    repeats = _last_notes(path) if only_repeats else set()

    def holds_back(text: str) -> bool:
        if verbose:
            return False
        return not only_repeats or isinstance(text, Minor) or text in repeats

    digest = Digest(holds_back)
    try:
        with collected(digest):
            yield
    except RunError:  # the rest has finished and is shown, so its notes are still wanted
        with suppress(RunError):
            _keep(digest, path)
        raise
    _keep(digest, path)


def _keep(digest: Digest, path: Path) -> None:
    write_atomically(path, "".join(f"{text}\n" for text in digest.said).encode())
    if digest.held_back:
        count = "1 routine note is" if digest.held_back == 1 else f"{digest.held_back} routine notes are"
        notice(f"{count} in {path}, and --verbose prints them")
