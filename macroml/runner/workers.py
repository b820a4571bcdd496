"""Where tasks are carried out, and what becomes of one that kills its worker."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

import joblib

from macroml.errors import InputError, unknown
from macroml.runner import pools
from macroml.runner.performing import perform
from macroml.runner.tasks import Failure, Histories, Outcome, Task, outcome_of

_BACKENDS = ("local", "dask")


def performed(histories: Histories, tasks: Sequence[Task], pool: pools.Pool) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish. Once a cell has killed a worker, its other tasks are not started."""
    crashed, skipped = set(), []

    def calls() -> Iterator[tuple[int, Callable[[], Outcome]]]:
        for number, task in enumerate(tasks):
            if task.cell in crashed:
                skipped.append(task)
            else:
                yield number, partial(perform, task, histories(task.cell).for_origins(task.origins_read))

    for number, outcome in pool(calls()):
        if isinstance(outcome, pools.Crash):
            crashed.add(tasks[number].cell)
            outcome = outcome_of([], Failure(int(tasks[number].wanted[:, 0].min()), outcome.reason, ""))
        yield tasks[number], outcome
    yield from ((task, outcome_of([], None)) for task in skipped)


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # unset, every core that the process may use
    backend: str = "local"
    scheduler: str | None = None  # the address of an existing Dask cluster

    def __post_init__(self) -> None:
        if self.backend not in _BACKENDS:
            raise unknown("back end", self.backend, _BACKENDS)
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs is {self.jobs}. Give 1 or more, or leave it out to use every core.")

    @property
    def count(self) -> int:
        return self.jobs or joblib.cpu_count()

    @contextmanager
    def started(self, tasks: Sequence[Task]) -> Iterator[pools.Pool]:
        """One job runs in this process, unless a user's code could crash it or, on macOS, threads would escape."""
        count, foreign = min(self.count, len(tasks)), any(task.cell.contender.model.foreign for task in tasks)
        with ExitStack() as stack:
            if tasks and (self.backend == "dask" or self.scheduler):
                yield pools.dask_cluster(self.scheduler, self.count, stack)
            elif count > 1 or foreign or sys.platform == "darwin":
                yield pools.local_processes(count, stack)
            else:
                yield pools.in_this_process
