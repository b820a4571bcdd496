"""The order of a run's tasks, and how much of its time is left. Both are learnt from the tasks that have finished.

One task of each model goes first, and loads its code. A task from the middle of each contender's backtest follows, and
gives its pace. Then come the benchmark and the quickest contenders, so that an unfinished run already gives a table.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from macroml.models.penalised.tuning import Penalised
from macroml.models.trees.settings import Trees
from macroml.runner.tasks import Task
from macroml.runner.timing import Spent, count_work
from macroml.spec.filters import Label

_FAMILIES = (Trees, Penalised)  # of models that share kernels, the slowest to compile first


def in_compiling_order(tasks: Sequence[Task]) -> list[Task]:
    """First the tasks of one model from each family, then those of no family, and last those that reuse kernels.

    After an install, two workers that need a kernel at once both compile it, and one that needs it later loads it.
    """
    of_no_family = len(_FAMILIES)
    reusing = of_no_family + 1
    first_of_family: dict[int, type] = {}

    def rank(task: Task) -> int:
        kind = type(task.cell.forecaster.model)
        for position, family in enumerate(_FAMILIES):
            if issubclass(kind, family):
                is_first = first_of_family.setdefault(position, kind) is kind
                return position if is_first else reusing + position
        return of_no_family

    return sorted(tasks, key=rank)


def _latest_first(tasks: list[Task]) -> list[Task]:
    """The longest tasks go first, so that the workers finish together.

    The targets take turns, so that each finds the work on the panel still in the memo.
    """
    return sorted(tasks, key=lambda task: (-task.first_origin, task.cell.as_of))


@dataclass
class _Contender:
    """Its tasks, and what the finished ones took."""

    tasks: list[Task]
    targets: int
    size_left: int
    size_timed: int = 0
    seconds_timed: float = 0.0
    has_true_pace: bool = False  # and not only that of a task which also loaded the model's code

    def time(self, size: int, spent: Spent, *, loaded_code: bool) -> None:
        self.size_left -= size
        if loaded_code and self.has_true_pace:
            return
        if not self.has_true_pace:
            self.size_timed = 0
            self.seconds_timed = 0.0
        self.size_timed += size
        self.seconds_timed += spent.own + spent.shared / self.targets
        self.has_true_pace = not loaded_code

    @property
    def seconds_left(self) -> float:
        """It is infinite until a task has finished."""
        return self.size_left * self.seconds_timed / self.size_timed if self.size_timed else math.inf


class Agenda:
    """It hands out tasks one by one, and is told what each took."""

    def __init__(self, tasks: Sequence[Task], benchmark: Label) -> None:
        self._work = count_work(tasks)
        self._benchmark = benchmark
        by_label: dict[Label, list[Task]] = defaultdict(list)
        for task in tasks:
            by_label[task.cell.label].append(task)
        self._contenders = {label: self._contender(its_tasks) for label, its_tasks in by_label.items()}

        loaders: dict[str, Task] = {}
        for label, contender in self._contenders.items():
            loaders.setdefault(label.model, contender.tasks[-1])
        self._loaders = in_compiling_order(list(loaders.values()))
        middles = [contender.tasks[(len(contender.tasks) - 1) // 2] for contender in self._contenders.values()]
        self._pacers = [task for task in in_compiling_order(middles) if task not in self._loaders]
        self._awaited = {*self._loaders, *self._pacers}
        self.seconds_done = 0.0

    def _contender(self, tasks: list[Task]) -> _Contender:
        targets = len({task.cell.target_name for task in tasks})
        return _Contender(_latest_first(tasks), targets, sum(self._work[task].size for task in tasks))

    @property
    def fits(self) -> int:
        return sum(work.fits for work in self._work.values())

    @property
    def has_every_pace(self) -> bool:
        return not self._awaited

    @property
    def seconds_left(self) -> float:
        """On one core. It is infinite until every contender has finished a task."""
        return sum(contender.seconds_left for contender in self._contenders.values())

    def __iter__(self) -> Iterator[Task]:
        """Each contender is chosen as its turn comes, by what is known then."""
        first = dict.fromkeys([*self._loaders, *self._pacers])
        yield from first
        waiting = dict(self._contenders)
        while waiting:
            label = min(waiting, key=lambda label: (label != self._benchmark, waiting[label].seconds_left))
            yield from (task for task in waiting.pop(label).tasks if task not in first)

    def finish(self, task: Task, spent: Spent) -> None:
        self._awaited.discard(task)
        self.seconds_done += sum(spent)
        self._contenders[task.cell.label].time(self._work[task].size, spent, loaded_code=task in self._loaders)
