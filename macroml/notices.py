"""What the user should know, said through the `macroml` logger. Raising its level to ERROR silences it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

LOGGER = logging.getLogger("macroml")
_QUIET_SECONDS = 5


def notice(text: str) -> None:
    LOGGER.warning("note: %s", text)


def silenced() -> bool:
    return not LOGGER.isEnabledFor(logging.WARNING)


@contextmanager
def notice_if_slow(text: str) -> Iterator[None]:
    timer = threading.Timer(_QUIET_SECONDS, notice, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
