"""What the user should know, said through the `macroml` logger. Raising its level to ERROR silences it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

LOGGER = logging.getLogger("macroml")
_QUIET_SECONDS = 5  # how long a step may take before the user is told what is going on


def notice(text: str) -> None:
    """Tell the user something that does not stop the work."""
    LOGGER.warning("note: %s", text)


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
