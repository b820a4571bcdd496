"""A task: some of one cell's forecasts, with the data that they are made from. It is what a worker is sent."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from macroml.arrays import Array
from macroml.data.history import History
from macroml.forecasters.base import Fitted
from macroml.forecasters.question import Goal
from macroml.spec.filters import STRATEGIES
from macroml.study.cell import Cell
from macroml.study.schedule import Refit

T = TypeVar("T")
Fit = Callable[[Refit], Fitted]  # gives the fitted forecaster of one of a task's refits

_SHORTEST_SPAN = 12  # periods; more frequent retunings share a task
_MOST_UNTUNED_REFITS = 24  # in one task of a model that is not tuned


class Request(NamedTuple):
    """One forecast of a task."""

    origin: int
    goal: Goal


def goals_of(requests: Iterable[Request]) -> list[Goal]:
    return sorted({request.goal for request in requests})


def origins_of(requests: Iterable[Request]) -> list[int]:
    return sorted({request.origin for request in requests})


@dataclass(frozen=True, eq=False)
class Task:
    cell: Cell
    wanted: Array  # of `FORECAST_ID`
    history: History
    stored_tunings: Mapping[int, str] = field(default_factory=dict)  # by origin, the text of those that are done
    enquiries: tuple["Enquiry[Any]", ...] = ()  # if it has any, they are answered in place of its forecasts

    @property
    def first_origin(self) -> int:
        return int(self.wanted["origin"].min())

    def refits(self) -> dict[Refit, list[Request]]:
        """The forecasts that each refit makes, in order of time."""
        grouped: dict[Refit, list[Request]] = {}
        for origin, horizon, strategy in sorted(self.wanted.tolist()):
            request = Request(origin, Goal(horizon, STRATEGIES[strategy]))
            grouped.setdefault(self.cell.schedule.refit(origin, horizon), []).append(request)
        return {refit: grouped[refit] for refit in sorted(grouped)}

    def tunings(self) -> dict[int, list[Goal]]:
        """What each tuning must serve, by its origin. There are none for a model that is not tuned."""
        if not self.cell.forecaster.tunes:
            return {}
        grouped: dict[int, list[Request]] = {}
        for refit, requests in self.refits().items():
            grouped.setdefault(refit.tuned_at, []).extend(requests)
        return {origin: goals_of(requests) for origin, requests in grouped.items()}

    @property
    def must_tune(self) -> bool:
        """Whether any of its tunings is still to be done."""
        return any(origin not in self.stored_tunings for origin in self.tunings())

    def for_worker(self) -> "Task":
        """The task with only the vintages that it reads."""
        if not self.history.real_time:
            return self
        origins = set(self.wanted["origin"].tolist())
        for refit in self.refits():
            origins.update(refit)
        history = self.history.for_origins(origins)
        enquiries = tuple(Enquiry(replace(each.task, history=history), each.answer) for each in self.enquiries)
        return replace(self, history=history, enquiries=enquiries)


@dataclass(frozen=True, eq=False)
class Enquiry(Generic[T]):
    """Something to ask of the fit behind a task that has one origin, such as its forecasts or their parts."""

    task: Task
    answer: Callable[[Task, Fit], T]  # which a worker calls


def answering(enquiries: list[Enquiry[Any]]) -> Task:
    """The one task whose fit answers all these enquiries, which are of the same contender, target and day."""
    wanted = np.unique(np.concatenate([enquiry.task.wanted for enquiry in enquiries]))
    return replace(enquiries[0].task, wanted=wanted, enquiries=tuple(enquiries))


def split(cell: Cell, wanted: Array, history: History) -> list[Task]:
    """A task for the origins between each two retunings.

    Tasks start at the same origins whatever is wanted, so that a resumed run repeats an uninterrupted one.
    """
    schedule = cell.schedule
    span = schedule.retune_every * math.ceil(_SHORTEST_SPAN / schedule.retune_every)
    if not cell.forecaster.tunes:
        span = min(span, _MOST_UNTUNED_REFITS * schedule.refit_every)
    task_numbers = (schedule.fit_origin(wanted["origin"]) - schedule.anchor) // span
    return [Task(cell, wanted[task_numbers == number], history) for number in np.unique(task_numbers)]
