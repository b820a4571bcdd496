"""What the user should know, said through the `macroml` logger. Raising its level to ERROR silences it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

LOGGER = logging.getLogger("macroml")
_QUIET_SECONDS = 5  # how long a step may take before the user is told what is going on


class Routine(str):
    """A notice that calls for no action. A command that has an answer to give may sum these up in one line."""


class Minor(Routine):
    """A routine notice on a detail, such as which gaps were filled in. Even a first run holds it back."""


@dataclass
class Digest:
    """The notices of one command. The routine ones are held back if `holds_back` says so."""

    holds_back: Callable[[str], bool]
    said: list[str] = field(default_factory=list)
    held_back: int = 0


_DIGEST: ContextVar[Digest | None] = ContextVar("digest", default=None)


def notice(text: str) -> None:
    """Tell the user something that does not stop the work. A command with a digest says each thing once."""
    digest = _DIGEST.get()
    level = logging.WARNING
    if digest is not None:
        if text in digest.said:
            return
        digest.said.append(text)
        if isinstance(text, Routine) and digest.holds_back(text):
            digest.held_back += 1
            level = logging.INFO
    LOGGER.log(level, "note: %s", text)


def is_brief() -> bool:
    """Whether the command under way holds back everything routine."""
    digest = _DIGEST.get()
    return digest is not None and digest.holds_back("")


@contextmanager
def collected(digest: Digest) -> Iterator[None]:
    token = _DIGEST.set(digest)
    try:
        yield
    finally:
        _DIGEST.reset(token)


def silenced() -> bool:
    """Whether the user has turned notices off."""
    return not LOGGER.isEnabledFor(logging.WARNING)


@contextmanager
def notice_if_slow(text: str) -> Iterator[None]:
    """A context that gives this notice only if its body runs for more than a few seconds."""
    timer = threading.Timer(_QUIET_SECONDS, notice, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
