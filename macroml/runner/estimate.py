"""How long tasks will take on this computer.

A rough figure comes first. A cheap trial of each model is timed on one feature set of middling width, and its other
sets are scaled by their number of columns. Then a sample of the model's tasks is timed in full, across the widths, the
targets and the dates, and its figures are multiplied by the sample's mean ratio of the true time to the rough one.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from macroml.notices import notice_if_slow
from macroml.runner.failures import Failure
from macroml.runner.pools import Calls, WorkerPool, fitting
from macroml.runner.tasks import Task, goals_of
from macroml.runner.trials import Rates, time_tasks
from macroml.spec.filters import Label

MOST_TRIAL_SECONDS = 60  # which a run of some hours gets

_FIXED_COLUMNS = 100  # a fit's cost that does not grow with its columns, in columns
_FEW_TARGETS = 4  # up to which a model whose time depends on the target is timed on each
_TASK_SECONDS = 0.015  # to send a task out and store its result
_MOST_SAMPLED = 7  # tasks of one model
_MOST_SHARE = 0.1  # of the work's own time, that full trials may take
_UNNOTICED_SHARE = 0.005  # of the work's own time, which full trials may take whatever their budget
_LEAST_SECONDS = 1e-6  # so that a trial too short for the clock can be divided by
_UNTIMED = Rates(0, 0, 0, 0)


class Work(NamedTuple):
    buildings: int  # of regressors, one for each refit and each tuning
    fits: int  # of single models, over all refits
    tunings: int  # of single models

    def seconds(self, rates: Rates) -> float:
        """Its time, less the work on features that other cells share."""
        seconds = self.buildings * rates.building + self.fits * rates.fit + self.tunings * rates.tuning
        return max(seconds, _LEAST_SECONDS)


@dataclass(frozen=True)
class TimeEstimate:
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
        of_target = cell.target.aggregate, cell.target.code, len(cell.target.parts)
        kind = task.wanted.tobytes(), of_target, type(forecaster), forecaster.tunes
        if (kind, postponed) not in by_kind:
            by_kind[kind, postponed] = _work_of(task)
        work[task] = by_kind[kind, postponed]
    return work


@dataclass(eq=False)
class _Group:
    """The tasks of one model whose feature sets differ only in their blocks. One timing serves them all."""

    work: dict[Task, Work]
    columns: dict[Label, int] = field(default_factory=dict)  # by contender
    rates: Rates = _UNTIMED  # of the cheap trial
    correction: float = 1.0  # of the rough figures

    @cached_property
    def tasks(self) -> list[Task]:
        """In order of time."""
        return sorted(self.work, key=lambda task: task.first_origin)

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

    @cached_property
    def typical_task(self) -> Task:
        """The middle task of the contender whose width is nearest to the mean."""
        mean = np.mean([self.columns[task.cell.label] for task in self.tasks])
        typical = min(self.columns, key=lambda label: abs(self.columns[label] - mean))
        tasks = [task for task in self.tasks if task.cell.label == typical]
        tasks = [task for task in tasks if task.cell.as_of == tasks[0].cell.as_of]
        return tasks[len(tasks) // 2]

    def rough_seconds(self, task: Task) -> float:
        timed_columns = self.columns[self.typical_task.cell.label]
        scale = (self.columns[task.cell.label] + _FIXED_COLUMNS) / (timed_columns + _FIXED_COLUMNS)
        return scale * self.work[task].seconds(self.rates)

    def seconds_to_sample(self) -> float:
        """Roughly, what it takes to time one task in full: a tuning and two refits."""
        task = self.typical_task
        fits = round(self.work[task].fits / len(task.refits()))
        return Work(buildings=3, fits=2 * fits, tunings=fits).seconds(self.rates)

    def _at_share(self, tasks: list[Task], share: float) -> Task:
        """The one that is under way when this share of the tasks' time has passed."""
        elapsed = np.cumsum([self.rough_seconds(task) for task in tasks])
        return tasks[np.searchsorted(elapsed, share * elapsed[-1])]

    def sample(self, count: int, turn: int) -> list[Task]:
        """Up to `count` tasks that each stand for an equal share of the time. Another `turn` takes other targets."""
        by_width = sorted(self.tasks, key=lambda task: self.columns[task.cell.label])
        sampled = []
        for at in range(count):
            share = (at + 0.5) / count
            label = self._at_share(by_width, share).cell.label
            cells = list(dict.fromkeys(task.cell for task in self.tasks if task.cell.label == label))
            cell = cells[(int(share * len(cells)) + turn) % len(cells)]
            sampled.append(self._at_share([task for task in self.tasks if task.cell is cell], 1 - share))
        return list(dict.fromkeys(sampled))

    def correct_by(self, sample: list[Task], timings: list[Rates]) -> None:
        timed = [self.work[task].seconds(rates) for task, rates in zip(sample, timings, strict=True)]
        rough = [self.rough_seconds(task) for task in sample]
        self.correction = float(np.mean(np.divide(timed, rough)))

    def seconds(self, groups_sharing: int) -> dict[Task, float]:
        selects = self.tasks[0].cell.forecaster.features.select  # and so works anew for each target
        targets_sharing = 1 if selects else len({task.cell.target_name for task in self.tasks})
        shared = self.rates.shared / (groups_sharing * len(self.columns) * targets_sharing)
        return {
            task: self.correction * self.rough_seconds(task) + work.buildings * shared + _TASK_SECONDS
            for task, work in self.work.items()
        }


def _groups(work: dict[Task, Work]) -> list[_Group]:
    few_targets = len({task.cell.target_name for task in work}) <= _FEW_TARGETS
    grouped: dict[Hashable, dict[Task, Work]] = defaultdict(dict)
    for task in work:
        cell = task.cell
        features = cell.forecaster.features
        target = cell.target_name if few_targets and cell.forecaster.time_depends_on_target else None
        grouped[cell.label.model, features.stationary, features.select, target][task] = work[task]
    return [_Group(its_work) for its_work in grouped.values()]


def _time_roughly(groups: list[_Group], pool: WorkerPool) -> dict[_Group, str]:
    """Give each group the rates of a cheap trial. It returns why those failed that did."""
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
                yield number, partial(time_tasks, [group.typical_task.for_worker()], in_full=False)

    for number, result in pool(trials()):
        if isinstance(result, list):
            (groups[number].rates,) = result
        else:
            reasons[groups[number]] = result.reason
    return reasons


def _sample_sizes(groups: list[_Group], most_seconds: float) -> list[int]:
    """How many tasks of each group to time in full.

    A longer run is worth a closer look, so the trials get the square root of its seconds: 10 s for 100 s. A group's
    number goes with its time over the square root of a trial's, which gives the total the least variance.
    """
    totals = np.array([sum(map(group.rough_seconds, group.tasks)) for group in groups])
    costs = np.array([group.seconds_to_sample() for group in groups])
    unnoticed = min(_UNNOTICED_SHARE * totals.sum(), MOST_TRIAL_SECONDS)
    budget = min(max(most_seconds, unnoticed), math.sqrt(totals.sum()), _MOST_SHARE * totals.sum())
    weights = totals / np.sqrt(costs)
    sizes = budget * weights / (weights @ costs)
    return np.minimum(sizes.round(), _MOST_SAMPLED).astype(int).tolist()


def _correct(groups: list[_Group], most_seconds: float, pool: WorkerPool) -> dict[_Group, str]:
    """Correct each group by a sample that is timed in full. It returns why those failed that did."""
    sizes = _sample_sizes(groups, most_seconds)
    samples = {number: groups[number].sample(size, turn=number) for number, size in enumerate(sizes) if size}
    calls = (
        (number, partial(time_tasks, [task.for_worker() for task in sample], in_full=True))
        for number, sample in samples.items()
    )
    reasons = {}
    for number, result in pool(calls):
        if isinstance(result, list):
            groups[number].correct_by(samples[number], result)
        else:
            reasons[groups[number]] = result.reason
    return reasons


def estimate(tasks: Sequence[Task], budget: float, pool: WorkerPool) -> TimeEstimate:
    """Seconds on one core for each task. Every model has a cheap trial.

    Full trials take about `budget` at most, unless the work is so long that more would go unnoticed.
    A model whose cheap trial fails is left out with a note. The run itself reports the failure with its cell.
    """
    work = _count_work(tasks)
    groups = _groups(work)
    with notice_if_slow("timing trial fits; the first use of a model also compiles it"):
        left_out = _time_roughly(groups, pool)
        timed = [group for group in groups if group not in left_out]
        left_rough = _correct(timed, budget, pool)

    sharing = Counter(group.stationary for group in groups)
    seconds = dict.fromkeys(tasks, _TASK_SECONDS)
    for group in timed:
        seconds |= group.seconds(sharing[group.stationary])
    notes = [f"the estimate leaves out {group.model}, whose trial fit failed: {why}" for group, why in left_out.items()]
    notes += [f"one of {group.model}'s trial fits failed: {why}" for group, why in left_rough.items()]
    return TimeEstimate(seconds, work, list(dict.fromkeys(notes)))
