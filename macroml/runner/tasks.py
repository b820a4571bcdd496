"""A task: one cell over the origins between two retunings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.history import History
from macroml.features.target import Response
from macroml.spec.strategies import STRATEGIES
from macroml.study.cell import Cell
from macroml.study.schedule import Refit

Histories = Callable[[Cell], History]  # the data that each cell is forecast from
_SHORTEST_SPAN = 12  # periods; more frequent retunings share a task


class Wanted(NamedTuple):
    origin: int
    horizon: int
    strategy: int  # a position in STRATEGIES


@dataclass(frozen=True, eq=False)
class Task:
    cell: Cell
    wanted: Array  # rows of Wanted's fields

    def refits(self) -> dict[Refit, list[Wanted]]:
        """The forecasts that each refit makes, in order of time."""
        grouped: dict[Refit, list[Wanted]] = {}
        for row in sorted(map(Wanted._make, self.wanted.tolist())):
            grouped.setdefault(self.cell.schedule.refit(row.origin, row.horizon), []).append(row)
        return dict(sorted(grouped.items(), key=lambda item: (item[0].tuned_at, item[0].origin)))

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
        if self.cell.contender.model.tunes:
            for refit, rows in self.refits().items():
                grouped.setdefault(refit.tuned_at, []).extend(rows)
        return grouped

    @cached_property
    def origins_read(self) -> set[int]:
        origins, schedule = np.unique(self.wanted[:, 0]), self.cell.schedule
        scheduled = np.concatenate([origins, schedule.fit_origin(origins), schedule.tune_origin(origins)])
        postponed = [origin for origin in schedule.earliest.values() if origin <= origins[-1]]
        return {*scheduled.tolist(), *postponed}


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
    forecasts: pd.DataFrame  # Wanted's fields, `forecast`, `selected` and `quantiles`
    failure: Failure | None  # the first; the task goes on to its other origins


def outcome_of(made: list[tuple], failure: Failure | None) -> Outcome:
    return Outcome(pd.DataFrame(made, columns=[*Wanted._fields, "forecast", "selected", "quantiles"]), failure)


def reraise_interrupt(error: BaseException) -> None:
    """Ctrl-C inside compiled code arrives wrapped in another error, and must not pass for a model's failure."""
    cause: BaseException | None = error
    while cause := cause and (cause.__cause__ or cause.__context__):
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
