"""Carrying tasks out: in this process, in local worker processes, or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache

import joblib
from threadpoolctl import ThreadpoolController

from macroml.data.history import History
from macroml.errors import InputError, RunError, missing_extra, unknown
from macroml.runner.tasks import Outcome, Task, perform

_BACKENDS = ("local", "dask")
_CONNECT_SECONDS = 10
_CLUSTER_QUEUE = 1000  # tasks handed to a scheduler at a time; each carries its data


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Besides sharing the cores fairly, one thread makes BLAS round the same way everywhere."""
    with _libraries().limit(limits=1):
        yield


def _work(number: int, task: Task, history: History) -> tuple[int, Outcome]:
    with one_thread():
        return number, perform(task, history)


def _follow(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when the parent does, even by kill -9."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # unset, every core that the process may use
    backend: str = "local"
    scheduler: str | None = None  # the address of an existing Dask cluster

    def __post_init__(self) -> None:
        if self.backend not in _BACKENDS:
            raise InputError(unknown("back end", self.backend, _BACKENDS))
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs is {self.jobs}. Give 1 or more, or leave it out to use every core.")

    @property
    def count(self) -> int:
        return self.jobs or joblib.cpu_count()

    def _start_dask(self, stack: ExitStack) -> None:
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            raise missing_extra("dask", "the Dask back end") from None
        cluster = self.scheduler or stack.enter_context(
            LocalCluster(n_workers=self.count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        )
        try:
            stack.enter_context(Client(cluster, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {self.scheduler} ({error}). Check --scheduler.") from None
        stack.enter_context(joblib.parallel_config("dask", wait_for_workers_timeout=0))

    def _parallel(self, stack: ExitStack, tasks: int) -> joblib.Parallel:
        common = {"return_as": "generator_unordered", "batch_size": 1}
        if self.backend == "dask" or self.scheduler:
            self._start_dask(stack)
            return joblib.Parallel(n_jobs=max(self.count, 2), pre_dispatch=_CLUSTER_QUEUE, **common)
        stack.enter_context(joblib.parallel_config("loky", inner_max_num_threads=1, max_nbytes=None))
        return joblib.Parallel(min(self.count, tasks), initializer=_follow, initargs=(os.getpid(),), **common)

    def perform(self, tasks: Sequence[Task], history: History) -> Generator[tuple[Task, Outcome], None, None]:
        """Each task with its outcome, as they finish. Closing the generator stops the workers."""
        if not tasks:
            return
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", message=".*tasks.*(cancelled|not used)", module="joblib")
            parallel = self._parallel(stack, len(tasks))
            calls = (
                joblib.delayed(_work)(at, task, history.for_origins(task.origins_read)) for at, task in enumerate(tasks)
            )
            try:
                for number, outcome in stack.enter_context(closing(parallel(calls))):
                    yield tasks[number], outcome
            except Exception as error:  # a model's own error comes back in its outcome, so this is the workers'
                raise RunError(
                    f"the workers stopped ({type(error).__name__}: {str(error).partition('.')[0]}). "
                    "The usual causes are a lack of memory (try fewer --jobs) and a crash in a model's own code. "
                    "Finished work is stored, and the same command resumes."
                ) from error
