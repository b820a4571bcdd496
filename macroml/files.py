"""Writing a file so that it is either whole or absent, and naming content by its hash."""

import contextlib
import errno
import hashlib
import json
import os
import re
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path

from macroml.errors import RunError

_WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2)


def patiently(change: Callable[[], object]) -> None:
    """Windows refuses to replace or delete a file while a reader, a virus scanner or a sync client has it open."""
    for wait in _WAITS:
        try:
            change()
            return
        except PermissionError:
            time.sleep(wait)
    change()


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
        full = error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", None))
        cure = "Free some space" if full else "Close any program that has it open, or check the folder's permissions"
        raise RunError(f"cannot write {path}: {error.strerror}. {cure}, and run the command again.") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def visible(folder: Path, pattern: str) -> list[Path]:
    """Without the `._NAME` files that macOS leaves on other file systems."""
    return sorted(path for path in folder.glob(pattern) if not path.name.startswith("."))


def legal_name(name: str) -> str:
    """The name as a folder can have it on this system."""
    if sys.platform != "win32":
        return name
    name = re.sub(r'[<>:"|?*\x00-\x1f]|[. ]$', "_", name)
    return f"_{name}" if re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name, re.I) else name


def digest(content: object) -> str:
    """A 64-bit hexadecimal hash of bytes, or of anything that JSON can hold."""
    raw = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(raw).hexdigest()[:16]
