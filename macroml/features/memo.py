"""A memo of fitted transformations, so that the targets and models at one origin share the work."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from cachetools import LRUCache

T = TypeVar("T")

_MEMO_BYTES = 120_000_000  # for each process
_BYTES_PER_SERIES = 600  # more than a fitted transformation keeps, as a rule
_BYTES_PER_VALUE = 8


class _Entry(NamedTuple):
    fitted: Any
    size: int  # estimated, in bytes


_memo: LRUCache[Hashable, _Entry] = LRUCache(_MEMO_BYTES, getsizeof=lambda entry: entry.size)
_lock = threading.Lock()
_seconds_spent = 0.0


def seconds_spent() -> float:
    """The processor time that this process has spent on making entries, which a timing of one cell sets apart."""
    return _seconds_spent


def _timed(fit: Callable[[], T]) -> T:
    global _seconds_spent
    before = _seconds_spent  # `fit` may make further entries, which must not count twice
    started = time.process_time()
    fitted = fit()
    _seconds_spent = before + time.process_time() - started
    return fitted


def remembered(key: Hashable, series_count: int, fit: Callable[[], T], *, rows_kept: int = 0) -> T:
    """What `fit` returns, kept in this process under `key` while there is room.

    Its size is told from `series_count`, and from the rows of those series that it keeps.
    """
    with _lock:
        entry = _memo.get(key)
    if entry is None:
        bytes_per_series = _BYTES_PER_SERIES + _BYTES_PER_VALUE * rows_kept
        size = min(bytes_per_series * (series_count + 1), _MEMO_BYTES)
        entry = _Entry(_timed(fit), size)
        with _lock:
            _memo[key] = entry
    return entry.fitted


def forget() -> None:
    """Empty the memo, so that a timing includes the shared work."""
    with _lock:
        _memo.clear()
