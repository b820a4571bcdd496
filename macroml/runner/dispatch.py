"""Handing tasks to the workers in a useful order, and showing their progress."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing

from macroml.models.auto.model import Auto
from macroml.models.penalised.tuning import Penalised
from macroml.models.trees.settings import Trees
from macroml.notices import Routine, is_brief, notice
from macroml.runner.estimate import estimate
from macroml.runner.failures import Failures
from macroml.runner.performing import Outcome, make_forecasts
from macroml.runner.pools import in_this_process
from macroml.runner.progress import duration, progress
from macroml.runner.tasks import Task, goals_of
from macroml.runner.workers import Workers, performed
from macroml.spec.experiment import Experiment
from macroml.study.cell import Cell
from macroml.study.study import Study

_FAMILIES = (Trees, Penalised)  # of models that share kernels, the slowest to compile first
_ESTIMATE_SECONDS = 2  # that a short run spends on timing trial fits, beyond one of each model
_QUICK_SECONDS = 10  # work that takes less needs no warning
_LONG_SECONDS = 1800
_LOADING_SECONDS = 1.5  # the first fits also load their kernels, which says nothing of the pace
_SECONDS_WORTH_WORKERS = 3  # of work, below which starting them takes longer than they save
_TUNINGS_WORTH_A_TRIAL = 20  # for each model

Keep = Callable[[Task, Outcome], None]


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


def expected_time(experiment: Experiment, core_seconds: float, workers: Workers) -> str:
    """How long the work will take on these workers, in words."""
    seconds = core_seconds / workers.count
    cores = "1 core" if workers.count == 1 else f"{workers.count} cores"
    text = f"about {duration(seconds)} on {cores}"
    if seconds > _LONG_SECONDS and "quick" in experiment.profiles:
        text += ". For a first look, add --profile quick"
    return text


def _in_order(study: Study, seconds: dict[Task, float]) -> list[Task]:
    """The benchmark first and then the cheapest cells, so that an unfinished run already gives a table.

    A cell's longest tasks go first, so that the workers finish together. Auto's go in order of time across its
    targets, so that they find the panel's part of each refit still in the memo.
    """
    seconds_of_cell: dict[Cell, float] = defaultdict(float)
    for task, cost in seconds.items():
        seconds_of_cell[task.cell] += cost

    autos = {cell for cell in seconds_of_cell if isinstance(cell.forecaster.model, Auto)}
    seconds_of_autos = sum(seconds_of_cell[cell] for cell in autos)

    def rank(task: Task) -> tuple[bool, float, str, float]:
        is_rival = task.cell.label != study.experiment.benchmark
        if task.cell in autos:
            return is_rival, seconds_of_autos / len(autos), str(task.cell.as_of), task.first_origin
        return is_rival, seconds_of_cell[task.cell], task.cell.key, -seconds[task]

    return sorted(seconds, key=rank)


def _collected(outcomes: Iterable[tuple[Task, Outcome]], keep: Keep, advance: Callable[[Task], None]) -> Failures:
    """Hand each outcome to `keep` as it comes, and give the earliest failure of each cell."""
    failures: Failures = {}
    for task, outcome in outcomes:
        keep(task, outcome)
        if failure := outcome.failure:
            failures[task.cell] = min(failure, failures.get(task.cell, failure))
        advance(task)
    return failures


def carry_out(study: Study, tasks: Sequence[Task], workers: Workers, keep: Keep) -> Failures:
    """Time trial fits, perform the tasks, and hand each outcome to `keep`. It gives each cell's earliest failure."""
    with workers.started(tasks) as pool:
        estimated = estimate(in_compiling_order(tasks), _ESTIMATE_SECONDS, pool)
        total = sum(estimated.seconds.values())
        fits = sum(work.fits for work in estimated.work.values())
        note = f"{fits:,} fits to do, {expected_time(study.experiment, total, workers)}"
        is_quick = total / workers.count < _QUICK_SECONDS
        notice(Routine(note) if is_quick and is_brief() else note)
        with progress(len(tasks), total, total / workers.count) as advance:
            outcomes = performed(_in_order(study, estimated.seconds), pool)
            return _collected(outcomes, keep, lambda task: advance(estimated.seconds[task]))


def _only_forecast(tasks: Sequence[Task]) -> bool:
    """Whether nothing but forecasts is asked. Other enquiries take longer, and no trial times them."""
    return all(enquiry.answer is make_forecasts for task in tasks for enquiry in task.enquiries)


def _here_while_quick(tasks: Sequence[Task], workers: Workers) -> Generator[tuple[Task, Outcome], None, None]:
    """Each task with its outcome. This process performs them until its pace shows that starting workers pays."""
    waiting = deque(tasks)
    if workers.may_run_here(tasks) and _only_forecast(tasks) and not any(task.must_tune for task in tasks):
        started = time.process_time()
        while waiting:
            yield from performed([waiting.popleft()], in_this_process)
            spent = time.process_time() - started - _LOADING_SECONDS
            still_to_spend = spent * len(waiting) / (len(tasks) - len(waiting))
            if still_to_spend > _SECONDS_WORTH_WORKERS:
                break
    if waiting:
        with workers.started(waiting) as pool:
            yield from performed(in_compiling_order(waiting), pool)


def carry_out_live(study: Study, tasks: Sequence[Task], workers: Workers, keep: Keep) -> Failures:
    """Like `carry_out`, for tasks of one refit each. A trial takes as long as such a task, so is seldom worth it."""
    model_count = len({task.cell.label.model for task in tasks})
    if _only_forecast(tasks) and sum(task.must_tune for task in tasks) > _TUNINGS_WORTH_A_TRIAL * model_count:
        return carry_out(study, tasks, workers, keep)
    fits = 0
    for task in tasks:
        fits += sum(task.cell.forecaster.count_fits(goals_of(requests)) for requests in task.refits().values())
    notice(Routine(f"{fits:,} fits to do"))
    with progress(len(tasks), len(tasks), None) as advance, closing(_here_while_quick(tasks, workers)) as outcomes:
        return _collected(outcomes, keep, lambda _: advance(1))
