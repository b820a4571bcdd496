"""How long tasks will take on this computer.

Each model is timed on one feature set of middling width, and its other sets are scaled by their number of columns.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from macroml.notices import notice_if_slow
from macroml.runner.failures import Failure
from macroml.runner.pools import Calls, Pool, fitting
from macroml.runner.tasks import Task, goals_of
from macroml.runner.trials import Rates, mean_rates
from macroml.spec.filters import Label

_FIXED_COLUMNS = 100  # a fit's cost that does not grow with its columns, in columns
_FEW_TARGETS = 4  # up to which a model whose time depends on the target is timed on each
_TASK_SECONDS = 0.015  # to send a task out and store its result
_TRIAL_POINTS = (0.5, 0.25, 0.75, 0.1, 0.9)  # through the test period: the middle, then pairs that balance


class Work(NamedTuple):
    buildings: int  # of regressors, one for each refit and each tuning
    fits: int  # of single models, over all refits
    tunings: int  # of single models


@dataclass(frozen=True)
class Estimate:
    seconds: dict[Task, float]  # on one core
    work: dict[Task, Work]
    notes: list[str]


def _work_of(task: Task) -> Work:
    count_fits = task.cell.forecaster.count_fits
    fits = [count_fits(goals_of(requests)) for requests in task.refits().values()]
    tunings = [count_fits(goals) for goals in task.tunings().values()]
    return Work(len(fits) + len(tunings), sum(fits), sum(tunings))


def _count_work(tasks: Sequence[Task]) -> dict[Task, Work]:
    """A large design has the same few kinds of task many times over, so each kind is counted once."""
    by_kind: dict[Hashable, Work] = {}
    work = {}
    for task in tasks:
        cell = task.cell
        forecaster = cell.forecaster
        postponed = tuple(cell.schedule.earliest.items())
        kind = task.wanted.tobytes(), cell.target.aggregate, cell.target.code, type(forecaster), forecaster.tunes
        if (kind, postponed) not in by_kind:
            by_kind[kind, postponed] = _work_of(task)
        work[task] = by_kind[kind, postponed]
    return work


@dataclass(eq=False)
class _Group:
    """The tasks of one model whose feature sets differ only in their blocks. One timing serves them all."""

    tasks: list[Task]
    columns: dict[Label, int] = field(default_factory=dict)  # by contender

    @property
    def model(self) -> str:
        return self.tasks[0].cell.label.model

    @property
    def stationary(self) -> Hashable:
        """Groups that make the panel stationary in the same way share that work."""
        return self.tasks[0].cell.forecaster.features.stationary

    def count_columns(self, known: dict[str, int]) -> None:
        """Finds the width of each contender's regressions. `known` remembers it by feature set."""
        one_task_each = {task.cell.label: task for task in self.tasks}
        if len(one_task_each) == 1:
            self.columns = dict.fromkeys(one_task_each, 0)
            return
        for label, task in one_task_each.items():
            forecaster = task.cell.forecaster
            features = repr((type(forecaster), forecaster.features))
            if features not in known:
                refit, requests = next(iter(task.refits().items()))
                known[features] = forecaster.count_columns(task.history.snapshot(refit.origin), goals_of(requests))
            self.columns[label] = known[features]

    def typical_contender(self) -> Label:
        """The one whose width is nearest to the mean."""
        mean = np.mean([self.columns[task.cell.label] for task in self.tasks])
        return min(self.columns, key=lambda label: abs(self.columns[label] - mean))

    def trial_tasks(self) -> list[Task]:
        """The typical contender's tasks at a few points through the test period."""
        typical = self.typical_contender()
        tasks = [task for task in self.tasks if task.cell.label == typical]
        tasks = [task for task in tasks if task.cell.as_of == tasks[0].cell.as_of]
        tasks.sort(key=lambda task: task.first_origin)
        return [tasks[int(share * len(tasks))].for_worker() for share in _TRIAL_POINTS[: len(tasks)]]

    def seconds(self, work: dict[Task, Work], rates: Rates, groups_sharing: int) -> dict[Task, float]:
        timed_columns = self.columns[self.typical_contender()]
        selects = self.tasks[0].cell.forecaster.features.select  # and so works anew for each target
        targets_sharing = 1 if selects else len({task.cell.target_name for task in self.tasks})
        shared = rates.shared / (groups_sharing * len(self.columns) * targets_sharing)
        seconds = {}
        for task in self.tasks:
            buildings, fits, tunings = work[task]
            as_timed = buildings * rates.building + fits * rates.fit + tunings * rates.tuning
            scale = (self.columns[task.cell.label] + _FIXED_COLUMNS) / (timed_columns + _FIXED_COLUMNS)
            seconds[task] = scale * as_timed + buildings * shared + _TASK_SECONDS
        return seconds


def _groups(tasks: Sequence[Task]) -> list[_Group]:
    few_targets = len({task.cell.target_name for task in tasks}) <= _FEW_TARGETS
    grouped = defaultdict(list)
    for task in tasks:
        cell = task.cell
        features = cell.forecaster.features
        target = cell.target_name if few_targets and cell.forecaster.time_depends_on_target else None
        grouped[cell.label.model, features.stationary, features.select, target].append(task)
    return [_Group(its_tasks) for its_tasks in grouped.values()]


def estimate(tasks: Sequence[Task], budget: float, pool: Pool) -> Estimate:
    """Seconds on one core for each task. Every model is timed once, and again while `budget` seconds last.

    A model whose trial fails is left out with a note. The run itself reports the failure with its cell.
    """
    work = _count_work(tasks)
    groups = _groups(tasks)
    sharing = Counter(group.stationary for group in groups)
    seconds = dict.fromkeys(tasks, _TASK_SECONDS)
    reasons: dict[_Group, str] = {}

    def trials() -> Calls:
        widths: dict[str, int] = {}
        for number, group in enumerate(groups):
            try:
                with fitting():
                    group.count_columns(widths)
            except Exception as error:
                reasons[group] = Failure.of(error, group.tasks[0].first_origin).reason
            else:
                yield number, partial(mean_rates, group.trial_tasks(), budget / len(groups))

    with notice_if_slow("timing trial fits; the first use of a model also compiles it"):
        for number, result in pool(trials()):
            group = groups[number]
            if isinstance(result, Rates):
                seconds |= group.seconds(work, result, sharing[group.stationary])
            else:
                reasons[group] = result.reason
    notes = [f"the estimate leaves out {group.model}, whose trial fit failed: {why}" for group, why in reasons.items()]
    return Estimate(seconds, work, list(dict.fromkeys(notes)))
