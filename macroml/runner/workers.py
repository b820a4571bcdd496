"""Where tasks are carried out, and what becomes of one that kills its worker."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

import joblib

from macroml.errors import InputError, unknown
from macroml.packages import versions
from macroml.runner import pools
from macroml.runner.failures import Failure
from macroml.runner.performing import Outcome, perform
from macroml.runner.tasks import Task

T = TypeVar("T")
_BACKENDS = ("local", "dask")


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # unset, every core that the process may use
    backend: str = "local"
    scheduler: str | None = None  # the address of an existing Dask cluster

    def __post_init__(self) -> None:
        if self.backend not in _BACKENDS:
            raise unknown("back end", self.backend, _BACKENDS)
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs is {self.jobs}", "Give 1 or more, or leave it out to use every core.")

    @property
    def count(self) -> int:
        return self.jobs or joblib.cpu_count()

    @property
    def is_cluster(self) -> bool:
        return self.backend == "dask" or bool(self.scheduler)

    def may_run_here(self, tasks: Sequence[Task]) -> bool:
        """Whether this process may carry out the tasks itself.

        It may not if a cluster is asked for, a user's code could crash it or, on macOS, threads could not be limited.
        """
        runs_users_code = any(task.cell.forecaster.model.foreign for task in tasks)
        return not (self.is_cluster or runs_users_code or sys.platform == "darwin")

    def cluster(self, stack: ExitStack) -> pools.WorkerPool:
        """A pool on the Dask cluster, which lasts as long as the stack."""
        from macroml.runner.cluster import dask_cluster  # whose import reads all of macroml's source

        return dask_cluster(self.scheduler, self.count, stack)

    def _new_pool(self, stack: ExitStack) -> pools.WorkerPool:
        return self.cluster(stack) if self.is_cluster else pools.local_processes(self.count, stack)

    @contextmanager
    def _pool(self) -> Iterator[pools.WorkerPool]:
        with ExitStack() as stack:
            yield self._new_pool(stack)

    def started(self, tasks: Sequence[Task]) -> AbstractContextManager[pools.WorkerPool]:
        """A pool for these tasks. One job, or one task, runs in this process if it may."""
        is_serial = self.count == 1 or len(tasks) == 1
        if not tasks or (is_serial and self.may_run_here(tasks)):
            return nullcontext(pools.in_this_process)
        return self._pool()

    @contextmanager
    def kept(self, *, start_now: bool = False) -> Iterator["Workers"]:
        """The same workers, which start when they are first needed and then stay until the context ends."""
        with ExitStack() as stack:
            pool = cache(partial(self._new_pool, stack))
            if start_now:
                pool()
            yield _KeptWorkers(self.jobs, self.backend, self.scheduler, pool=pool)


@dataclass(frozen=True, kw_only=True)
class _KeptWorkers(Workers):
    pool: Callable[[], pools.WorkerPool]

    @contextmanager
    def _pool(self) -> Iterator[pools.WorkerPool]:
        yield self.pool()


def _with_packages(wanted: dict[str, str], function: Callable[[], T]) -> T | pools.Crash:
    """Call the function, unless this worker's libraries are other than those in the key of its forecasts."""
    found = versions(wanted)
    for package, version in wanted.items():
        if found.get(package) != version:
            cause = f"a worker has {package} {found.get(package, 'missing')}, and this process has {version}"
            return pools.Crash(f"{cause}; install the same for both, and restart them")
    return function()


def _as_call(task: Task) -> Callable[[], Outcome | pools.Crash]:
    """What a worker is sent to perform a task."""
    packages = task.cell.forecaster.model.packages()
    return partial(_with_packages, packages, partial(perform, task.for_worker()))


def performed(tasks: Iterable[Task], pool: pools.WorkerPool) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish. Once a cell has killed a worker, its other tasks are not started."""
    crashed_cells = set()
    started: list[Task] = []
    skipped = []

    def calls() -> pools.Calls:
        for task in tasks:
            if task.cell in crashed_cells:
                skipped.append(task)
            else:
                started.append(task)
                yield len(started) - 1, _as_call(task)

    for number, outcome in pool(calls()):
        task = started[number]
        if isinstance(outcome, pools.Crash):
            crashed_cells.add(task.cell)
            outcome = Outcome.of({}, Failure(task.first_origin, outcome.reason), {})
        yield task, outcome
    for task in skipped:
        yield task, Outcome.of({}, None, {})
