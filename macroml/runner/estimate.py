"""How long tasks will take, from a few real fits on this machine."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from macroml.data.history import History
from macroml.features.window import forget
from macroml.models.fitting import staged
from macroml.models.fitting.base import Model
from macroml.runner.progress import notice_if_slow
from macroml.runner.tasks import Task, reraise_interrupt
from macroml.runner.workers import one_thread
from macroml.study.cell import FEWEST_ROWS, Problem

T = TypeVar("T")
_TUNED_RESPONSES = 5  # that a probe tunes; the others borrow their settings
_FIXED_COLUMNS = 100  # a fit's cost that does not grow with its columns, in columns
_TASK_SECONDS = 0.015  # to send a task out and store its result
_PROBE_POINTS = (0.5, 0.25, 0.75, 0.1, 0.9)  # through the test period, in pairs that balance


class Work(NamedTuple):
    refits: int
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
    origin = list(refits)[len(refits) // 2]
    queries = sorted({row.origin for row in refits[origin]})
    return list(task.cell.problems(history, origin, task.responses(refits[origin]), queries))


def _warm_up(model: Model, problem: Problem) -> None:
    """Load or compile the model's code on a corner of the problem, so that the timing leaves that out."""
    train = problem.train.only([0])
    rows = np.flatnonzero(train.observed[0])[-4 * FEWEST_ROWS :]
    columns = np.arange(len(train.columns) if model.own_regressors else min(len(train.columns), len(train.own) + 8))
    corner = replace(train, x=train.x[rows][:, columns].copy(), columns=train.columns[: len(columns)], y=train.y[rows])
    corner = replace(corner, next_g=train.next_g[rows], periods=train.periods[rows])
    staged.forecast(model, corner, problem.query[:, columns].copy(), staged.tune(model, corner))


def _probe(task: Task, history: History, first: bool) -> Rates:
    model, factor = task.cell.contender.model.sample()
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
    fitting = _timed(lambda: staged.forecast(model, problem.train, problem.query, settings))[1]
    return Rates(building, factor * fitting / count, tuning / taken, max(cold - building, 0))


def _columns(task: Task, history: History, known: dict[str, int]) -> int:
    features = repr(task.cell.contender.features)
    if features not in known:
        origin = task.cell.schedule.fit_origin(int(task.wanted[0, 0]))
        problems = task.cell.problems(history, origin, task.responses(next(iter(task.refits().values())))[:1])
        known[features] = len(next(problems).train.columns)
    return known[features]


def _group_seconds(
    tasks: list[Task], history: History, work: dict[Task, Work], widths: dict[str, int], budget: float
) -> dict[Task, float]:
    """One model's tasks, timed on the feature set of middling width and scaled by the number of columns."""
    by_contender = {task.cell.contender.label: task for task in tasks}
    columns = {label: _columns(task, history, widths) for label, task in by_contender.items()}
    mean = np.mean([columns[task.cell.contender.label] for task in tasks])
    typical = min(columns, key=lambda label: abs(columns[label] - mean))
    pool = sorted((task for task in tasks if task.cell.contender.label == typical), key=lambda task: task.wanted[0, 0])
    started, probes = time.perf_counter(), list[Rates]()
    for share in _PROBE_POINTS[: len(pool)]:
        probes.append(_probe(pool[int(share * len(pool))], history, first=not probes))
        if len(probes) % 2 and (time.perf_counter() - started) * (len(probes) + 2) / len(probes) > budget:
            break
    rates = Rates(*np.mean(probes, axis=0))
    sharers = len(columns) * (
        1 if tasks[0].cell.contender.features.select else len({t.cell.target_name for t in tasks})
    )
    seconds = {}
    for task in tasks:
        scale = (columns[task.cell.contender.label] + _FIXED_COLUMNS) / (columns[typical] + _FIXED_COLUMNS)
        seconds[task] = (
            scale * np.dot(work[task], rates[:3]) + work[task].refits * rates.shared / sharers + _TASK_SECONDS
        )
    return seconds


def estimate(tasks: Sequence[Task], history: History, budget: float) -> Estimate:
    """Seconds on one core for each task. Every model is timed once, and again while `budget` seconds last."""
    known: dict[Any, Work] = {}
    work, groups = {task: _work(task, known) for task in tasks}, defaultdict(list)
    for task in tasks:
        features = task.cell.contender.features
        groups[task.cell.contender.label.model, features.stationary, features.select].append(task)
    seconds, notes, widths = dict.fromkeys(tasks, _TASK_SECONDS), [], dict[str, int]()
    forget()
    with one_thread(), notice_if_slow("timing trial fits; the first use of a model also compiles it"):
        for (name, _, _), group in groups.items():
            try:
                seconds |= _group_seconds(group, history, work, widths, budget / len(groups))
            except (Exception, SystemExit) as error:  # the run itself reports the failure with its cell
                reraise_interrupt(error)
                notes.append(f"the estimate leaves out {name}, whose trial fit failed: {type(error).__name__}: {error}")
    return Estimate(seconds, work, notes)
