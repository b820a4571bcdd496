"""Files on any operating system: writing one so that it is either whole or absent, and naming content by its hash."""

import contextlib
import errno
import fnmatch
import hashlib
import json
import os
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from macroml.errors import InputError, RunError

DIGEST_LENGTH = 16  # hexadecimal digits, which hold 64 bits

_WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2)  # seconds before each further try at a file that another program holds
_NO_SPACE_ERRORS = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", None))  # not every system has quotas
_ILLEGAL_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]|[. ]$')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def patiently(change: Callable[[], object]) -> None:
    """Make a change to a file, and try again for a few seconds if permission is denied.

    Windows refuses to replace or delete a file while a reader, a virus scanner or a sync client has it open.
    """
    for wait in _WAITS:
        try:
            change()
            return
        except PermissionError:
            time.sleep(wait)
    change()


def denied(path: Path, error: PermissionError) -> InputError:
    """The error for a file or folder that may not be used. That is no damage, so nothing should be deleted."""
    is_seen = error.filename and os.path.lexists(error.filename)  # inside a closed folder, it may not even exist
    return InputError(
        f"permission is denied for {error.filename if is_seen else path}",
        "Ask its owner for access to it and to the folders above it, or close any program that has it open.",
    )


@contextlib.contextmanager
def permitted(path: Path) -> Iterator[None]:
    """A context that uses this file or folder, and refuses a denied permission as that."""
    try:
        yield
    except PermissionError as error:
        raise denied(path, error) from None


def _write_error(path: Path, error: OSError) -> RunError:
    if error.errno in _NO_SPACE_ERRORS:
        cure = "Free some space"
    else:
        cure = "Close any program that has it open, or check the folder's permissions"
    return RunError(f"cannot write {path}: {error.strerror}", f"{cure}, and run the command again.")


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside `path`, flush to disk, then rename into place."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: partial.replace(path))
    except OSError as error:
        raise _write_error(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def visible(folder: Path, pattern: str) -> list[Path]:
    """A folder's entries that fit `pattern`, sorted, without hidden ones such as the `._NAME` files of macOS.

    A folder that does not exist has none. One that may not be read is refused, where `Path.glob` would find it empty.
    """
    with permitted(folder):
        try:
            names = os.listdir(folder)
        except (FileNotFoundError, NotADirectoryError):
            return []
    return [folder / name for name in sorted(fnmatch.filter(names, pattern)) if not name.startswith(".")]


def legal_name(name: str) -> str:
    """The name, changed where needed so that a folder can have it on this system."""
    if sys.platform != "win32":
        return name
    name = _ILLEGAL_ON_WINDOWS.sub("_", name)
    if _WINDOWS_DEVICE.fullmatch(name):
        return f"_{name}"
    return name


def digest(content: object) -> str:
    """A 64-bit hexadecimal hash of bytes, or of anything that JSON can hold."""
    raw = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(raw).hexdigest()[:DIGEST_LENGTH]


def shipped_folder(installed: str, in_checkout: str) -> Path:
    """A folder that comes with macroml. It is inside an installed package, and beside the package in a checkout."""
    package = Path(__file__).resolve().parent
    folder = package / installed
    return folder if folder.is_dir() else package.parent / in_checkout
