"""Handing tasks to the workers, and showing their progress."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from statistics import fmean

from macroml.notices import Routine, is_brief, notice
from macroml.runner.failures import Failures
from macroml.runner.order import Agenda, in_compiling_order
from macroml.runner.performing import Outcome, make_forecasts
from macroml.runner.pools import in_this_process
from macroml.runner.progress import Pace, duration, progress
from macroml.runner.tasks import Task
from macroml.runner.timing import count_work
from macroml.runner.workers import Workers, performed
from macroml.spec.experiment import Experiment
from macroml.study.study import Study

_QUICK_SECONDS = 10  # work that takes less needs no warning
_LONG_SECONDS = 1800
_LOADING_SECONDS = 1.5  # the first fits also load their kernels, which says nothing of the pace
_SECONDS_WORTH_WORKERS = 3  # of work, below which starting them takes longer than they save
_TUNINGS_WORTH_AN_AGENDA = 20  # for each model

Keep = Callable[[Task, Outcome], None]


def expected_time(experiment: Experiment, core_seconds: float, workers: Workers) -> str:
    """How long the work will take on these workers, in words."""
    seconds = core_seconds / workers.count
    cores = "1 core" if workers.count == 1 else f"{workers.count} cores"
    text = f"about {duration(seconds)} on {cores}"
    if seconds > _LONG_SECONDS and "quick" in experiment.profiles:
        text += ". For a first look, add --profile quick"
    return text


def _collected(outcomes: Iterable[tuple[Task, Outcome]], keep: Keep, advance: Keep) -> Failures:
    """Hand each outcome to `keep` as it comes, and give the earliest failure of each cell."""
    failures: Failures = {}
    for task, outcome in outcomes:
        keep(task, outcome)
        if failure := outcome.failure:
            failures[task.cell] = min(failure, failures.get(task.cell, failure))
        advance(task, outcome)
    return failures


def carry_out(study: Study, tasks: Sequence[Task], workers: Workers, keep: Keep) -> Failures:
    """Perform the tasks, and hand each outcome to `keep`. It gives each cell's earliest failure."""
    agenda = Agenda(tasks, study.experiment.benchmark)
    note = f"{agenda.fits:,} fits to do"
    notice(Routine(note) if is_brief() else note)
    with workers.started(tasks) as pool, progress(len(tasks)) as show:

        def advance(task: Task, outcome: Outcome) -> None:
            had_every_pace = agenda.has_every_pace
            agenda.finish(task, outcome.spent)
            if not agenda.has_every_pace:
                show(None)
                return
            left = agenda.seconds_left
            if not had_every_pace and left / workers.count > _QUICK_SECONDS:
                notice(f"the rest will take {expected_time(study.experiment, left, workers)}")
            show(Pace(agenda.seconds_done / workers.count, left / workers.count))

        return _collected(performed(agenda, pool), keep, advance)


def _only_forecast(tasks: Sequence[Task]) -> bool:
    """Whether nothing but forecasts is asked. Other enquiries take longer."""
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
    """Like `carry_out`, for tasks of one refit each. They are too few to be worth ordering, unless many must tune."""
    model_count = len({task.cell.label.model for task in tasks})
    if _only_forecast(tasks) and sum(task.must_tune for task in tasks) > _TUNINGS_WORTH_AN_AGENDA * model_count:
        return carry_out(study, tasks, workers, keep)
    fits = sum(work.fits for work in count_work(tasks).values())
    notice(Routine(f"{fits:,} fits to do"))
    seconds = []
    with progress(len(tasks)) as show, closing(_here_while_quick(tasks, workers)) as outcomes:

        def advance(_: Task, outcome: Outcome) -> None:
            seconds.append(sum(outcome.spent) / workers.count)
            show(Pace(sum(seconds), fmean(seconds) * (len(tasks) - len(seconds))))

        return _collected(outcomes, keep, advance)
