"""The decorators that compile a function to machine code with numba.

Compiled code does not check its indices, and a division by zero gives inf or NaN as in NumPy. Three habits recur:

- Arrays are copied by loops. numba is slow to compile `a[:] = b` and indexing by an array, and a loop runs faster.
- An index in an innermost loop is cast to `np.uint64`, which saves the test for a negative index.
- A comparison is added to a counter where an `if` would go either way at random. The processor then has no branch
  to guess, and a wrong guess costs more than the rest of such a loop.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.extending import register_jitable

from macroml.kernels.cache import KernelCache
from macroml.notices import notice

Decorator = Callable[[Any], Any]

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}  # C calls no kernel


@cache
def _notice_once_that_nothing_is_cached() -> None:
    notice("compiled code cannot be kept, so each process compiles anew; set NUMBA_CACHE_DIR to a folder you can write")


def _cached(**extra_options: Any) -> Decorator:
    """A decorator that compiles a function and keeps the machine code on disk, if there is anywhere to keep it."""
    options = _OPTIONS | extra_options

    def decorate(function: Any) -> Any:
        compiled = numba.njit(**options)(function)
        try:
            compiled._cache = KernelCache(function)  # where `cache=True` would put numba's own
        except RuntimeError:  # a read-only install, and no home folder
            _notice_once_that_nothing_is_cached()
        return compiled

    return decorate


kernel = _cached()
"""For a function that Python calls, or that several kernels share."""

vectorised = _cached(fastmath={"reassoc", "contract"})
"""A kernel whose sums may be taken in any order, so that the processor can add several terms at once."""

helper: Decorator = register_jitable(**_OPTIONS)
"""For a step of a kernel. It is cached as a part of its callers, and needs no entry from Python to be compiled."""

inlined: Decorator = numba.njit(inline="always", **_OPTIONS)
"""For a short step that is pasted into each caller, where a call would take longer to compile or to run."""

uncached: Decorator = numba.njit(**_OPTIONS)
"""For a function that both Python and kernels call, with arguments of several types.

Each set of types is compiled by itself, and two processes that cache different sets at once can spoil the cache.
"""
