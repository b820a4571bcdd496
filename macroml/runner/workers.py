"""Where tasks are carried out, and what becomes of one that kills its worker.

Workers that are started once, and then serve several studies in turn.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import joblib

from macroml.errors import InputError, RunError, unknown
from macroml.packages import versions
from macroml.runner import pools
from macroml.runner.failures import MODEL_ERRORS, Failure
from macroml.runner.performing import Outcome, perform
from macroml.runner.tasks import Task

T = TypeVar("T")
E = TypeVar("E")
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

    def cluster(self, stack: ExitStack) -> pools.Pool:
        """A pool on the Dask cluster, which lasts as long as the stack."""
        from macroml.runner.cluster import dask_cluster  # whose import reads all of macroml's source

        return dask_cluster(self.scheduler, self.count, stack)

    @contextmanager
    def started(self, tasks: Sequence[Task]) -> Iterator[pools.Pool]:
        """A pool for these tasks. One job runs in this process, if it may."""
        count = min(self.count, len(tasks))
        with ExitStack() as stack:
            if tasks and self.is_cluster:
                yield self.cluster(stack)
            elif count > 1 or not self.may_run_here(tasks):
                yield pools.local_processes(count, stack)
            else:
                yield pools.in_this_process


def _with_packages(wanted: dict[str, str], function: Callable[[], T]) -> T | pools.Crash:
    """Call the function, unless this worker's libraries are other than those in the key of its forecasts."""
    found = versions(wanted)
    for package, version in wanted.items():
        if found.get(package) != version:
            cause = f"a worker has {package} {found.get(package, 'missing')}, and this process has {version}"
            return pools.Crash(f"{cause}; install the same for both, and restart them")
    return function()


def _as_call(work: Callable[[Task], T], task: Task) -> Callable[[], T | pools.Crash]:
    """What a worker is sent to do this work on a task."""
    packages = task.cell.forecaster.model.packages()
    return partial(_with_packages, packages, partial(work, task.for_worker()))


def performed(tasks: Sequence[Task], pool: pools.Pool) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish. Once a cell has killed a worker, its other tasks are not started."""
    crashed_cells = set()
    skipped = []

    def calls() -> pools.Calls:
        for number, task in enumerate(tasks):
            if task.cell in crashed_cells:
                skipped.append(task)
            else:
                yield number, _as_call(perform, task)

    for number, outcome in pool(calls()):
        task = tasks[number]
        if isinstance(outcome, pools.Crash):
            crashed_cells.add(task.cell)
            outcome = Outcome.of({}, Failure(task.first_origin, outcome.reason), {})
        yield task, outcome
    for task in skipped:
        yield task, Outcome.of({}, None, {})


def _result_or_failure(work: Callable[[Task], T], task: Task) -> T | Failure:
    try:
        return work(task)
    except MODEL_ERRORS as error:
        return Failure.of(error, task.first_origin)


def _results(works: Sequence[Callable[[Task], T]], tasks: Sequence[Task], pool: pools.Pool) -> list[T]:
    pairs = zip(works, tasks, strict=True)
    calls = (_as_call(partial(_result_or_failure, work), task) for work, task in pairs)
    results = dict(pool(enumerate(calls)))
    for number, task in enumerate(tasks):
        if isinstance(results[number], Failure | pools.Crash):
            raise RunError(f"{task.cell} failed: {results[number].reason}")
    return [results[number] for number in range(len(tasks))]


def on_each(work: Callable[[Task], T], tasks: Sequence[Task], pool: pools.Pool) -> list[T]:
    """What `work` gives for each task, in their order. The failure of any is an error."""
    return _results([work] * len(tasks), tasks, pool)


def _with_extra(work: Callable[[Task, E], T], extra: E, task: Task) -> T:
    return work(task, extra)


def on_each_with(work: Callable[[Task, E], T], tasks: Sequence[Task], extras: Sequence[E], pool: pools.Pool) -> list[T]:
    """Like `on_each`, where each task comes with a second argument of its own."""
    return _results([partial(_with_extra, work, extra) for extra in extras], tasks, pool)


@dataclass(frozen=True, kw_only=True)
class _StartedWorkers(Workers):
    pool: pools.Pool

    @contextmanager
    def started(self, tasks: Sequence[Task]) -> Iterator[pools.Pool]:
        yield self.pool


@contextmanager
def shared(workers: Workers) -> Iterator[Workers]:
    """The same workers, kept until the context ends. A single job has no pool to keep."""
    with ExitStack() as stack:
        if workers.is_cluster:
            pool = workers.cluster(stack)
        elif workers.count > 1:
            pool = pools.local_processes(workers.count, stack)
        else:
            yield workers
            return
        yield _StartedWorkers(workers.jobs, workers.backend, workers.scheduler, pool=pool)
