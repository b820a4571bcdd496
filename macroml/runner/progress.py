"""Notices and progress, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 5
_LINE_SECONDS = 15  # the least time between plain progress lines


def notice(text: str) -> None:
    print(f"note: {text}", file=sys.stderr, flush=True)


@contextmanager
def notice_if_slow(text: str) -> Iterator[None]:
    timer = threading.Timer(_QUIET_SECONDS, notice, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


@contextmanager
def progress(tasks: int, cost: float) -> Iterator[Callable[[float], None]]:
    """Gives the function to call with each finished task's cost. It draws a bar on a terminal, else plain lines."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    started = shown = time.monotonic()
    done, spent, terminal = 0, 0.0, sys.stderr.isatty()
    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=Console(stderr=True), disable=not terminal, redirect_stdout=False)
    line = bar.add_task(f"0/{tasks} tasks", total=cost)

    def advance(by: float) -> None:
        nonlocal done, spent, shown
        done, spent, now = done + 1, spent + by, time.monotonic()
        left = f"about {duration((now - started) * (cost - spent) / spent)} left" if done < tasks else "done"
        text = f"{done}/{tasks} tasks in {duration(now - started)}, {left}"
        bar.update(line, completed=spent, description=text)
        if not terminal and (done == tasks or now - shown >= max(_LINE_SECONDS, (now - started) / 20)):
            print(text, file=sys.stderr, flush=True)
            shown = now

    if terminal:
        with bar:
            yield advance
    else:
        yield advance
