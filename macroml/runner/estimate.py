"""How long tasks will take, from a few real fits on this machine."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from macroml.data.history import History
from macroml.features.window import forget
from macroml.models.fitting import staged
from macroml.models.fitting.base import Model
from macroml.models.fitting.paths import PathModel
from macroml.notices import notice_if_slow
from macroml.runner.performing import past_at
from macroml.runner.pools import Calls, Pool, fitting
from macroml.runner.tasks import Histories, Task, reraise_interrupt
from macroml.spec.filters import Label
from macroml.study.cell import FEWEST_ROWS, Problem

T = TypeVar("T")
_TUNED_RESPONSES = 5  # that a probe tunes; the others borrow their settings
_FIXED_COLUMNS = 100  # a fit's cost that does not grow with its columns, in columns
_FEW_TARGETS = 4  # up to which a path model is timed on each
_TASK_SECONDS = 0.015  # to send a task out and store its result
_PROBE_POINTS = (0.5, 0.25, 0.75, 0.1, 0.9)  # through the test period, in pairs that balance


class Work(NamedTuple):
    refits: int  # or for a path model, paths
    fits: int  # responses fitted, over all refits
    tunings: int  # responses tuned


@dataclass(frozen=True)
class Estimate:
    seconds: dict[Task, float]
    work: dict[Task, Work]
    notes: list[str]


class Rates(NamedTuple):
    """Seconds for each of Work's fields, and for a refit's feature work that other cells then share."""

    refit: float
    fit: float
    tuning: float
    shared: float


def _work(task: Task, known: dict[Any, Work]) -> Work:
    if task.cell.contender.direct_only:
        fitted = task.cell.given is None
        return Work(len(set(task.wanted[:, 0])) * fitted, len(task.refits()) * fitted, len(task.tunings()))
    key = task.wanted.tobytes(), task.cell.target.aggregate, task.cell.target.code, task.cell.contender.model.tunes
    if key not in known:
        refits, tunings = (
            [len(task.responses(rows)) for rows in by.values()] for by in (task.refits(), task.tunings())
        )
        known[key] = Work(len(refits) + len(tunings), sum(refits), sum(tunings))
    return known[key]


def _timed(action: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return action(), time.perf_counter() - started


def _middle_problems(task: Task, history: History) -> list[Problem]:
    refits = task.refits()
    middle = list(refits)[len(refits) // 2]
    queries = sorted({row.origin for row in refits[middle]})
    return list(task.cell.problems(history, middle.origin, task.responses(refits[middle]), queries))


def _warm_up(model: Model, problem: Problem) -> None:
    """Load or compile the model's code on a few rows, so that the timing leaves that out.

    Every column is kept, since their number decides which kernel a tree model uses.
    """
    train = problem.train.only([0])
    rows = np.flatnonzero(train.observed[0])[-4 * FEWEST_ROWS :]
    few = replace(train, x=train.x[rows], y=train.y[rows], next_g=train.next_g[rows], periods=train.periods[rows])
    staged.distribution(model, few, problem.query, staged.tune(model, few))


def _probe_path(model: PathModel, factor: float, task: Task, history: History, first: bool) -> Rates:
    refits = list(task.refits())
    past = past_at(task.cell, task.cell.windows(history, refits[len(refits) // 2].origin, ())[0])
    if first:
        model.load()
    tuned, tuning = _timed(lambda: model.tune(past) if model.tunes else None)
    fitted, fitting = _timed(lambda: model.fit(past, tuned))
    return Rates(
        _timed(lambda: model.path(past, fitted, task.wanted[:, 1].max()))[1], factor * fitting, factor * tuning, 0
    )


def _probe(task: Task, history: History, first: bool) -> Rates:
    model, factor = task.cell.contender.model.sample()
    if task.cell.contender.direct_only:
        return _probe_path(model, factor, task, history, first) if task.cell.given is None else Rates(0, 0, 0, 0)
    cold = _timed(lambda: _middle_problems(task, history))[1]
    problems, building = _timed(lambda: _middle_problems(task, history))
    problem = problems[len(problems) // 2]
    if first:
        _warm_up(model, problem)
    count = len(problem.train.responses)
    taken = min(count, _TUNED_RESPONSES)
    sample = problem.train.only([int((at + 0.5) * count / taken) for at in range(taken)])
    tuned, tuning = _timed(lambda: staged.tune(model, sample))
    settings = [tuned[at * taken // count] for at in range(count)]
    fitting = _timed(lambda: staged.distribution(model, problem.train, problem.query, settings))[1]
    return Rates(building, factor * fitting / count, tuning / taken, max(cold - building, 0))


def _columns(task: Task, history: History, known: dict[str, int]) -> int:
    features = repr(task.cell.contender.features)
    if task.cell.contender.direct_only:
        return 0
    if features not in known:
        refit, rows = next(iter(task.refits().items()))
        problems = task.cell.problems(history, refit.origin, task.responses(rows)[:1])
        known[features] = len(next(problems).train.columns)
    return known[features]


def _typical(tasks: list[Task], columns: dict[Label, int]) -> list[Task]:
    """Where to time one model: on the feature set of middling width, at points through the test period."""
    mean = np.mean([columns[task.cell.contender.label] for task in tasks])
    typical = min(columns, key=lambda label: abs(columns[label] - mean))
    pool = [task for task in tasks if task.cell.contender.label == typical]
    pool = sorted((task for task in pool if task.cell.as_of == pool[0].cell.as_of), key=lambda task: task.wanted[0, 0])
    return [pool[int(share * len(pool))] for share in _PROBE_POINTS[: len(pool)]]


def _reason(error: BaseException) -> str:
    """The run itself reports the failure with its cell."""
    reraise_interrupt(error)
    return f"{type(error).__name__}: {error}"


def _rates(tasks: list[tuple[Task, History]], budget: float) -> Rates | str:
    """The mean over as many of these tasks as there is time for, or why a trial failed."""
    forget()
    started, probes = time.perf_counter(), list[Rates]()
    try:
        for task, history in tasks:
            probes.append(_probe(task, history, first=not probes))
            if len(probes) % 2 and (time.perf_counter() - started) * (len(probes) + 2) / len(probes) > budget:
                break
    except (Exception, SystemExit) as error:
        return _reason(error)
    return Rates(*np.mean(probes, axis=0))


def _scaled(tasks: list[Task], work: dict[Task, Work], columns: dict[Label, int], rates: Rates) -> dict[Task, float]:
    """One model's tasks, scaled from the timed feature set by the number of columns."""
    timed = columns[_typical(tasks, columns)[0].cell.contender.label]
    targets = 1 if tasks[0].cell.contender.features.select else len({task.cell.target_name for task in tasks})
    seconds = {}
    for task in tasks:
        scale = (columns[task.cell.contender.label] + _FIXED_COLUMNS) / (timed + _FIXED_COLUMNS)
        shared = work[task].refits * rates.shared / (len(columns) * targets)
        seconds[task] = scale * np.dot(work[task], rates[:3]) + shared + _TASK_SECONDS
    return seconds


def estimate(tasks: Sequence[Task], histories: Histories, budget: float, pool: Pool) -> Estimate:
    """Seconds on one core for each task. Every model is timed once, and again while `budget` seconds last."""
    known: dict[Any, Work] = {}
    work, grouped = {task: _work(task, known) for task in tasks}, defaultdict(list)
    few = len({task.cell.target_name for task in tasks}) <= _FEW_TARGETS
    for task in tasks:
        contender, features = task.cell.contender, task.cell.contender.features
        own = few and contender.direct_only and task.cell.target_name  # a season makes ARIMA many times as slow
        grouped[contender.label.model, features.stationary, features.select, own].append(task)
    groups, widths = list(grouped.values()), dict[str, int]()
    stages = [stationary for _, stationary, *_ in grouped]  # groups with the same one share their feature work
    seconds, columns, failures = dict.fromkeys(tasks, _TASK_SECONDS), {}, {}

    def trials() -> Calls:
        for number, group in enumerate(groups):
            try:
                with fitting():
                    each = {task.cell.contender.label: task for task in group}
                    columns[number] = {
                        label: _columns(task, histories(task.cell), widths) if len(each) > 1 else 0
                        for label, task in each.items()
                    }
            except Exception as error:
                failures[number] = _reason(error)
                continue
            typical = _typical(group, columns[number])
            trial = [(task, histories(task.cell).for_origins(task.origins_read)) for task in typical]
            yield number, partial(_rates, trial, budget / len(groups))

    with notice_if_slow("timing trial fits; the first use of a model also compiles it"):
        for number, rates in pool(trials()):
            if isinstance(rates, Rates):
                each = rates._replace(shared=rates.shared / stages.count(stages[number]))
                seconds |= _scaled(groups[number], work, columns[number], each)
            else:
                failures[number] = rates if isinstance(rates, str) else rates.reason
    names = [group[0].cell.contender.label.model for group in groups]
    notes = [f"the estimate leaves out {names[at]}, whose trial fit failed: {why}" for at, why in failures.items()]
    return Estimate(seconds, work, list(dict.fromkeys(notes)))
