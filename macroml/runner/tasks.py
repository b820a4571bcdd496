"""A task: one cell over the origins between two retunings."""

import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.history import History
from macroml.features.target import Response
from macroml.models.fitting import staged
from macroml.spec.strategies import DIRECT, STRATEGIES
from macroml.study.cell import Cell

_SHORTEST_SPAN = 12  # periods; more frequent retunings share a task


class Wanted(NamedTuple):
    origin: int
    horizon: int
    strategy: int  # a position in STRATEGIES


@dataclass(frozen=True, eq=False)
class Task:
    cell: Cell
    wanted: Array  # rows of Wanted's fields

    def refits(self) -> dict[int, list[Wanted]]:
        """The forecasts that each refit makes, in order of time."""
        grouped: dict[int, list[Wanted]] = {}
        for row in sorted(map(Wanted._make, self.wanted.tolist())):
            grouped.setdefault(self.cell.schedule.fit_origin(row.origin), []).append(row)
        return grouped

    def parts(self, row: Wanted) -> dict[Response, float]:
        return self.cell.parts(row.horizon, STRATEGIES[row.strategy])

    def responses(self, rows: list[Wanted]) -> list[Response]:
        """What must be fitted for these forecasts: single steps first, then the others, each by horizon."""
        kinds = {Wanted(0, row.horizon, row.strategy) for row in rows}
        needed = {response for kind in kinds for response in self.parts(kind)}
        return sorted(needed, key=lambda response: (any(response[:-1]), len(response), response))

    def tunings(self) -> dict[int, list[Wanted]]:
        """The forecasts that each tuning serves. None for a model that is not tuned."""
        grouped: dict[int, list[Wanted]] = {}
        for origin, rows in self.refits().items() if self.cell.contender.model.tunes else ():
            grouped.setdefault(self.cell.schedule.tune_origin(origin), []).extend(rows)
        return grouped

    @cached_property
    def origins_read(self) -> set[int]:
        origins, schedule = np.unique(self.wanted[:, 0]), self.cell.schedule
        return {*origins.tolist(), *schedule.fit_origin(origins).tolist(), *schedule.tune_origin(origins).tolist()}


def split(cell: Cell, wanted: Array) -> Iterator[Task]:
    """Tasks start at the same origins whatever is wanted, so that a resumed run repeats an uninterrupted one."""
    schedule = cell.schedule
    span = schedule.retune_every * -(-_SHORTEST_SPAN // schedule.retune_every)
    if not cell.contender.model.tunes:
        span = min(span, 2 * _SHORTEST_SPAN * schedule.refit_every)
    number = (schedule.fit_origin(wanted[:, 0]) - schedule.anchor) // span
    return (Task(cell, wanted[number == at]) for at in np.unique(number))


class Failure(NamedTuple):
    origin: int
    reason: str
    trace: str


class Outcome(NamedTuple):
    forecasts: pd.DataFrame  # Wanted's fields, `forecast` and `selected`
    failure: Failure | None  # the first; the task goes on to its other origins


def outcome_of(made: list[tuple], failure: Failure | None) -> Outcome:
    return Outcome(pd.DataFrame(made, columns=[*Wanted._fields, "forecast", "selected"]), failure)


def tune(task: Task, history: History, origin: int, rows: list[Wanted]) -> dict[Response, Any]:
    tuned: dict[Response, Any] = {}
    for train, _, _ in task.cell.problems(history, origin, task.responses(rows)):
        tuned.update(zip(train.responses, staged.tune(task.cell.contender.model, train), strict=True))
    return tuned


def _refit(task: Task, history: History, origin: int, rows: list[Wanted], tuned: dict[Response, Any]) -> list[tuple]:
    model, queries = task.cell.contender.model, sorted({row.origin for row in rows})
    forecasts: dict[Response, Array] = {}
    selections = {}  # where there is preselection, a design serves one response
    for train, query, selected in task.cell.problems(history, origin, task.responses(rows), queries):
        settings = [tuned[response] for response in train.responses] if model.tunes else model.tune(train)
        values = staged.forecast(model, train, query, settings)
        if not np.isfinite(values).all():
            raise ValueError("the model's forecast is not a finite number")
        forecasts.update(zip(train.responses, values.T, strict=True))
        selections[train.responses[0]] = [f"{code} {series}" for series, code in selected]
    made = []
    for row in rows:
        parts, at = task.parts(row), queries.index(row.origin)
        value = sum(weight * forecasts[response][at] for response, weight in parts.items())
        made.append((*row, value, selections.get(next(iter(parts)), []) if STRATEGIES[row.strategy] == DIRECT else []))
    return made


def reraise_interrupt(error: BaseException) -> None:
    """Ctrl-C inside compiled code arrives wrapped in another error, and must not pass for a model's failure."""
    cause: BaseException | None = error
    while cause := cause and (cause.__cause__ or cause.__context__):
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None


def perform(task: Task, history: History) -> Outcome:
    made: list[tuple] = []
    failure, pending, tuned = None, task.tunings(), None
    for origin, rows in task.refits().items():
        try:
            if (tune_origin := task.cell.schedule.tune_origin(origin)) in pending:
                tuned = None
                tuned = tune(task, history, tune_origin, pending.pop(tune_origin))
            if tuned is not None or not task.cell.contender.model.tunes:
                made += _refit(task, history, origin, rows, tuned or {})
        except (Exception, SystemExit) as error:  # a user's model can raise anything; it is reported with its cell
            reraise_interrupt(error)
            failure = failure or Failure(origin, f"{type(error).__name__}: {error}", traceback.format_exc())
    return outcome_of(made, failure)
