"""Today's tasks, and the one fit of each contender that answers all that a command asks of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import pandas as pd

from macroml.data.dates import period
from macroml.errors import InputError, RunError, listing
from macroml.live.job import Job
from macroml.notices import Routine, notice
from macroml.runner.dispatch import carry_out_live
from macroml.runner.failures import Failure
from macroml.runner.performing import Outcome, make_forecasts
from macroml.runner.tasks import Enquiry, Task, answering
from macroml.runner.tunings import keep_tunings, with_stored_tunings
from macroml.spec.filters import Filters, Label
from macroml.store.folder import Store
from macroml.study.cell import Cell
from macroml.study.notes import origin_notes
from macroml.study.study import Study

T = TypeVar("T")


def _targets_by_origin(study: Study, cells: list[Cell]) -> list[list[str]]:
    """These cells' targets, with those together that have the same origin for the same reason."""
    alike: dict[tuple[int, str], list[str]] = {}
    for name in dict.fromkeys(cell.target_name for cell in cells):
        alike.setdefault((study.today[name].origin, study.today[name].why), []).append(name)
    return [alike[key] for key in sorted(alike)]


def notes_on_today(study: Study, cells: list[Cell]) -> list[str]:
    """On what these cells' forecasts see, where the study's own notes do not say it."""
    notes = [note for cell in cells for note in study.today[cell.target_name].notes]
    for names in _targets_by_origin(study, cells):
        their_cells = [cell for cell in cells if cell.target_name in names]
        notes += origin_notes(study.experiment, their_cells, study.today[names[0]].snapshot)
    return [note for note in dict.fromkeys(notes) if note not in study.notes]


def announce_today(study: Study, cells: list[Cell]) -> None:
    """Say from which origin each of these cells' targets is forecast, and what the forecast sees."""
    for names in _targets_by_origin(study, cells):
        today = study.today[names[0]]
        note = f"the origin for {listing(names)} is {study.label(today.origin)}{today.why}"
        notice(note if today.why else Routine(note))
    for note in notes_on_today(study, cells):
        notice(note)


def todays_cells(study: Study, filters: Filters) -> tuple[list[Cell], list[int]]:
    """The chosen cells of today's `as_of`, and the chosen horizons."""
    cells, horizons = study.chosen(filters)
    return [cell for cell in cells if cell.as_of == study.today[cell.target_name].as_of], horizons


def todays_task(study: Study, cell: Cell, horizons: list[int]) -> Task:
    today = study.today[cell.target_name]
    return Task(cell, cell.wanted(horizons, today.origin), today.history)


def live_tasks(study: Study, filters: Filters) -> list[Task]:
    """A task for each chosen cell of today's `as_of`."""
    cells, horizons = todays_cells(study, filters)
    tasks = [todays_task(study, cell, horizons) for cell in cells]
    if silent := [task.cell for task in tasks if not len(task.wanted)]:
        notice(f"there is no forecast from this origin in the file of {listing(silent)}")
    return [task for task in tasks if len(task.wanted)]


def backtest_origin(study: Study, cells: list[Cell], horizons: list[int], date: str | None) -> int:
    """The origin of the backtest that a date names, or without one the last that none of the cells skips."""
    possible = study.schedule.all_origins(horizons)
    skipped = {origin for cell in cells for origin in cell.schedule.skipped}
    if not possible:
        raise InputError("the backtest has no origin within the data", "Start the test period earlier.", key="window")
    if not date and skipped.issuperset(possible):
        raise InputError("no origin of the backtest has a vintage for all these races", "Choose one with --target.")
    origin = period(date, study.freq, end=True) if date else max(set(possible) - skipped)
    if origin in skipped:
        cause = f"the backtest skips the origin {study.label(origin)}, whose vintage is late or missing"
        raise InputError(cause, "Give another --origin.")
    if origin not in possible:
        first = study.label(possible[0])
        last = study.label(possible[-1])
        raise InputError(f"--origin must be from {first} to {last}, the backtest's origins.")
    return origin


def tasks_at(study: Study, filters: Filters, date: str | None) -> list[Task]:
    """The tasks of the live forecast, or of the backtest at the earlier origin that `date` names."""
    cells, horizons = study.chosen(filters)
    live_origins = {study.today[cell.target_name].origin for cell in cells}
    if date and live_origins != {period(date, study.freq, end=True)}:
        origin = backtest_origin(study, cells, horizons, date)
        tasks = [Task(cell, cell.wanted(horizons, origin), study.history_of(cell)) for cell in cells]
        return [task for task in tasks if len(task.wanted)]
    if filters.as_of:
        raise InputError("--as-of is for an earlier --origin, since the data says what today's is", "Leave it out.")
    announce_today(study, cells)
    return live_tasks(study, filters)


def labelled(cell: Cell, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that have a horizon and a strategy, under all the columns that name a race and an entrant."""
    names = {"target": cell.target_name, "horizon": rows["horizon"], "as_of": cell.as_of, "strategy": rows["strategy"]}
    names |= cell.label._asdict()
    return pd.concat([pd.DataFrame(names), rows.drop(columns=["horizon", "strategy"])], axis=1)


@dataclass(frozen=True, eq=False)
class TodaysFit:
    """The answers to a command's enquiries. Each contender was tuned and fitted once for all of them."""

    _answers: dict[Enquiry[Any], Any]

    @classmethod
    def of(cls, job: Job, enquiries: Sequence[Enquiry[Any]]) -> Self:
        """The tunings in the results folder are reused, and those behind new forecasts are added to them."""
        by_contender: dict[tuple[str, Label, int], list[Enquiry[Any]]] = {}
        for enquiry in enquiries:
            cell = enquiry.task.cell
            by_contender.setdefault((cell.target_name, cell.label, cell.as_of), []).append(enquiry)
        store = Store(job.folder)
        tasks = [with_stored_tunings(answering(own), store) for own in by_contender.values()]
        answers: dict[Enquiry[Any], Any] = {}

        def keep(task: Task, outcome: Outcome) -> None:
            if outcome.failure:  # its worker died
                answers.update(dict.fromkeys(task.enquiries, outcome.failure))
            else:
                answers.update(zip(task.enquiries, outcome.answers, strict=True))
            if any(enquiry.answer is make_forecasts for enquiry in task.enquiries):
                keep_tunings(task, outcome.tunings, store)

        if tasks:
            carry_out_live(job.study, tasks, job.workers, keep)
        return cls(answers)

    def answer_or_failure(self, enquiry: Enquiry[T]) -> T | Failure:
        return self._answers[enquiry]

    def answer(self, enquiry: Enquiry[T]) -> T:
        """The answer, or a `RunError` if the model failed."""
        answer = self.answer_or_failure(enquiry)
        if isinstance(answer, Failure):
            raise RunError(f"{enquiry.task.cell} failed: {answer.reason}")
        return answer
