"""How every kernel is compiled, and the random numbers that kernels draw.

Draws are a pure function of a key, so that no forecast depends on what else is computed beside it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from macroml.arrays import Array
from macroml.notices import notice


@cache
def _no_cache() -> None:
    notice("compiled code cannot be kept, so each process compiles anew; set NUMBA_CACHE_DIR to a folder you can write")


def _cached(**options: Any) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        try:
            return numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
        except RuntimeError:  # a read-only install, and no home folder
            _no_cache()
            return numba.njit(nogil=True, error_model="numpy", **options)(function)

    return decorate


kernel = _cached()
# Compiled into its callers and not cached by itself: a constant argument gives it a signature of its own, and two
# processes that cache different signatures at once can spoil the cache's index.
helper = numba.njit(nogil=True, error_model="numpy")
vectorised = _cached(fastmath={"reassoc", "contract"})


@helper
def subkey(key: int, index: int) -> int:
    """The `index`-th output of SplitMix64 started at `key`, as a non-negative integer."""
    z = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def below(key: int, index: int, bound: int) -> int:
    """A uniform draw from 0 to `bound` − 1."""
    return ((subkey(key, index) >> 31) * bound) >> 32


@kernel
def draw_columns(key: int, pool: Array, count: int) -> None:
    """Fill `pool` with its own positions, the first `count` being a random sample in random order."""
    for at in range(len(pool)):
        pool[at] = at
    for at in range(count):
        other = at + below(key, at, len(pool) - at)
        pool[at], pool[other] = pool[other], pool[at]


@kernel
def bootstrap(key: int, rows: Array, block: int, weight: Array) -> None:
    """Add to `weight` a circular block bootstrap of `rows`, of their own number."""
    for drawn in range(0, len(rows), block):
        start = below(key, drawn, len(rows))
        for at in range(start, start + min(block, len(rows) - drawn)):
            weight[rows[at if at < len(rows) else at - len(rows)]] += 1


@vectorised
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for at in range(len(a)):
        total += a[at] * b[at]
    return total


@vectorised
def subtract_multiple(a: Array, multiple: float, b: Array) -> None:
    for at in range(len(a)):
        a[at] -= multiple * b[at]


@vectorised
def squared_error(residual: Array, weight: Array) -> float:
    total = 0.0
    for at in range(len(weight)):
        total += weight[at] * residual[at] * residual[at]
    return total
