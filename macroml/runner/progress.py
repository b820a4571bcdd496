"""A run's progress, on standard error or in a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from macroml.notices import LOGGER, silenced

_LINE_SECONDS = 15  # the least time between plain progress lines
_PLAN_WEIGHT = 0.1  # the plan counts for as much as this share of the work, really done


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def time_left(planned: float, share: float, elapsed: float) -> float:
    """It starts at the plan's figure, and moves to the pace so far as the finished `share` of the work grows."""
    weight = _PLAN_WEIGHT * (1 - share)
    return (1 - share) * (weight * planned + elapsed) / (weight + share)


@contextmanager
def progress(tasks: int, cost: float, workers: int) -> Iterator[Callable[[float], None]]:
    """Gives the function to call with each finished task's cost. It draws a bar on a terminal, else plain lines."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    started = shown = time.monotonic()
    done, spent, terminal = 0, 0.0, sys.stderr.isatty() and not silenced()
    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
    console = Console(stderr=True, force_jupyter=False)
    bar = Progress(*columns, console=console, disable=not terminal, redirect_stdout=False)
    line = bar.add_task(f"0/{tasks} tasks, about {duration(cost / workers)} left", total=cost)

    def advance(by: float) -> None:
        nonlocal done, spent, shown
        done, spent, now = done + 1, spent + by, time.monotonic()
        left = time_left(cost / workers, min(spent / cost, 1), now - started)
        text = f"{done}/{tasks} tasks in {duration(now - started)}, "
        text += f"about {duration(left)} left" if done < tasks else "done"
        bar.update(line, completed=spent, description=text)
        if not terminal and (done == tasks or now - shown >= max(_LINE_SECONDS, (now - started) / 20)):
            LOGGER.warning(text)
            shown = now

    if terminal:
        with bar:
            yield advance
    else:
        yield advance
