"""Workers that are started once, and then serve several studies in turn."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from macroml.runner import pools
from macroml.runner.tasks import Task
from macroml.runner.workers import Workers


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
