"""How much work a task is, and how long some work took.

The clock counts processor time, so that a busy computer gives the same figures as an idle one.
"""

import os
import time
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from macroml.features import memo
from macroml.runner.tasks import Request, Task, goals_of
from macroml.study.schedule import Refit

Stretch = dict[Refit, list[Request]]  # refits of one task that follow the same tuning, in order of time


class Spent(NamedTuple):
    """Seconds on one core."""

    own: float = 0.0
    shared: float = 0.0  # on what the memo keeps for other cells


def _processor_seconds() -> float:
    """Of this process, and of the programs that a user's model has run."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class Stopwatch:
    """It starts as it is made."""

    def __init__(self) -> None:
        self._started = _processor_seconds()
        self._shared_before = memo.seconds_spent()

    def read(self) -> Spent:
        shared = memo.seconds_spent() - self._shared_before
        return Spent(_processor_seconds() - self._started - shared, shared)


class Work(NamedTuple):
    """The sizes of a task's steps. A step's size is its rows times its fits, with which its time goes, roughly."""

    fits: int  # of single models, over all refits
    refits: int
    opening: int  # the size of the first refit of each stretch, which also tunes, and has no earlier fit to start from
    following: int  # that of the other refits

    @property
    def size(self) -> int:
        return self.opening + self.following


def stretches_of(task: Task) -> list[Stretch]:
    """The task's refits, divided at each tuning. A model that is not tuned has one stretch."""
    refits = task.refits()
    if not task.cell.forecaster.tunes:
        return [refits]
    by_tuning: dict[int, Stretch] = {}
    for refit, requests in refits.items():
        by_tuning.setdefault(refit.tuned_at, {})[refit] = requests
    return list(by_tuning.values())


def work_of(task: Task) -> Work:
    count_fits = task.cell.forecaster.count_fits
    sample = task.cell.schedule.sample

    def size(origin: int, fits: int) -> int:
        rows = origin - sample.first_row(origin) + 1
        return max(rows * fits, 1)

    fits = 0
    refits = 0
    opening = 0
    following = 0
    for stretch in stretches_of(task):
        fits_by_refit = [(refit.origin, count_fits(goals_of(requests))) for refit, requests in stretch.items()]
        fits += sum(count for _, count in fits_by_refit)
        refits += len(stretch)
        all_goals = goals_of(request for requests in stretch.values() for request in requests)
        opening += size(min(stretch).origin, count_fits(all_goals))
        following += sum(size(origin, count) for origin, count in fits_by_refit[1:])
    return Work(fits, refits, opening, following)


def count_work(tasks: Sequence[Task]) -> dict[Task, Work]:
    """A large design has the same few kinds of task many times over, so each kind is counted once."""
    by_kind: dict[Hashable, Work] = {}
    work = {}
    for task in tasks:
        cell = task.cell
        forecaster = cell.forecaster
        postponed = tuple(cell.schedule.earliest.items())
        kind = task.wanted.tobytes(), cell.target.aggregate, cell.target.code, type(forecaster), forecaster.tunes
        if (kind, postponed) not in by_kind:
            by_kind[kind, postponed] = work_of(task)
        work[task] = by_kind[kind, postponed]
    return work
