"""Two places to call a function many times: this process, and local worker processes. `cluster` has a third.

A pool takes calls one by one, as it has room, and yields each call's number with its result as they finish. The result
of a call that killed its worker is a `Crash`.
"""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

Calls = Iterator[tuple[int, Callable[[], Any]]]
WorkerPool = Callable[[Calls], Iterator[tuple[int, Any]]]
# Read when a library loads, which for xgboost's OpenMP is late. Apple's Accelerate can be limited in no other way.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Without these, glibc hands each design matrix back to the system, and faults its pages in again for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
WORKER_ENVIRONMENT = _KEEP_MEMORY | ONE_THREAD
WAKE_SECONDS = 0.5  # the longest wait for a result, since on Windows Ctrl-C takes effect only between waits


class Crash(NamedTuple):
    reason: str = "its worker process died, by a crash in the model's code or for lack of memory (try fewer --jobs)"


@cache
def _thread_pools(_imported_modules: int) -> ThreadpoolController:
    """The loaded libraries that start threads. They are looked for again whenever something has been imported."""
    return ThreadpoolController()


@contextmanager
def fitting() -> Iterator[None]:
    """The setting in which models run.

    They get one thread, which shares the cores fairly and makes BLAS round alike everywhere. What they print goes to
    standard error, since it is no result.
    """
    with _thread_pools(len(sys.modules)).limit(limits=1), redirect_stdout(sys.stderr):
        yield


def _call(function: Callable[[], Any]) -> Any:
    with fitting():
        return function()


def in_this_process(calls: Calls) -> Iterator[tuple[int, Any]]:
    return ((number, _call(function)) for number, function in calls)


def follow(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when the parent does, even by kill -9.

    Windows keeps a dead parent's number as the parent's, so the process itself is watched.
    """
    import psutil

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # compiled code prints past sys.stdout
    threading.Thread(target=watch, daemon=True).start()


def worker_process(stack: ExitStack) -> Any:
    """An executor with one new process, which is ended with the stack."""
    from joblib.externals.loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(1, initializer=follow, initargs=(os.getpid(),), env=WORKER_ENVIRONMENT)
    stack.callback(executor.shutdown, kill_workers=True)
    return executor


def local_processes(count: int, stack: ExitStack) -> WorkerPool:
    """Each worker is an executor of its own, so that a death takes only one call with it, and it is known which."""
    from joblib.externals.loky import BrokenProcessPool
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", message="A worker stopped while")  # loky renews a worker that has grown
    idle: list[Any] = []

    def result_of(future: Any, executor: Any) -> Any:
        try:
            result = future.result()
        except TerminatedWorkerError:
            return Crash()
        except BrokenProcessPool as error:
            return Crash(f"a worker could not load it: {error}")
        idle.append(executor)
        return result

    def pool(calls: Calls) -> Iterator[tuple[int, Any]]:
        running: dict[Any, tuple[int, Any]] = {}  # by future, the call's number and its executor
        finished: list[tuple[int, Any]] = []
        while True:
            for number, function in islice(calls, count - len(running)):
                executor = idle.pop() if idle else worker_process(stack)
                running[executor.submit(_call, function)] = number, executor
            yield from finished  # only now, so that the workers are busy while these are stored
            if not running:
                return
            finished = []
            for future in wait(running, timeout=WAKE_SECONDS, return_when=FIRST_COMPLETED).done:
                number, executor = running.pop(future)
                finished.append((number, result_of(future, executor)))

    return pool
