"""A run's progress, on standard error or in a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from macroml.notices import LOGGER, is_brief, silenced

_LINE_SECONDS = 15  # the least time between plain progress lines
_LINE_SHARE = 1 / 20  # and the least share of the time so far, so that a long run does not fill its log
_PLAN_WEIGHT = 0.1  # the plan counts for as much as this share of the work, really done


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


class Pace(NamedTuple):
    """The seconds that the work would take if the workers had their cores to themselves, and were never idle."""

    done: float
    left: float


def time_left(planned: float, share: float, elapsed: float) -> float:
    """It starts at the plan's figure, and moves to the pace so far as the finished `share` of the work grows."""
    weight = _PLAN_WEIGHT * (1 - share)
    whole_run = (weight * planned + elapsed) / (weight + share)
    return (1 - share) * whole_run


class _Tally:
    """How much of the work is done."""

    def __init__(self, tasks: int) -> None:
        self.tasks = tasks
        self.tasks_done = 0
        self.pace: Pace | None = None
        self.started = time.monotonic()

    @property
    def share(self) -> float:
        if self.pace and self.pace.done:
            return self.pace.done / sum(self.pace)
        return self.tasks_done / self.tasks

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def finished(self) -> bool:
        return self.tasks_done == self.tasks

    def __str__(self) -> str:
        so_far = f"{self.tasks_done}/{self.tasks} tasks in {duration(self.elapsed)}"
        if self.finished:
            return f"{so_far}, done"
        if self.pace is None:
            return so_far
        return f"{so_far}, about {duration(time_left(sum(self.pace), self.share, self.elapsed))} left"


@contextmanager
def _bar(tally: _Tally) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = [BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")]
    console = Console(stderr=True, force_jupyter=False)
    with Progress(*columns, console=console, redirect_stdout=False) as bar:
        line = bar.add_task(f"0/{tally.tasks} tasks", total=1)
        yield lambda: bar.update(line, completed=tally.share, description=str(tally))


@contextmanager
def _lines(tally: _Tally) -> Iterator[Callable[[], None]]:
    last_shown = 0.0

    def show() -> None:
        nonlocal last_shown
        pause = max(_LINE_SECONDS, _LINE_SHARE * tally.elapsed)
        closes_the_count = tally.finished and (last_shown or not is_brief())
        if closes_the_count or tally.elapsed - last_shown >= pause:
            LOGGER.warning(str(tally))
            last_shown = tally.elapsed

    yield show


@contextmanager
def progress(tasks: int) -> Iterator[Callable[[Pace | None], None]]:
    """Gives the function to call after each task, with the pace if that is known.

    It draws a bar on a terminal, and otherwise writes plain lines.
    """
    tally = _Tally(tasks)
    display = _bar if sys.stderr.isatty() and not silenced() else _lines
    with display(tally) as show:

        def advance(pace: Pace | None) -> None:
            tally.tasks_done += 1
            tally.pace = pace
            show()

        yield advance
