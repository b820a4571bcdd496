"""Results to standard output."""

import sys
from collections.abc import Callable
from typing import Any

import click
import pandas as pd

from macroml.errors import RunError
from macroml.report.csv_output import write_csv
from macroml.report.formats import render
from macroml.report.tables import frame_table


def print_frame(frame: pd.DataFrame, title: str, style: str, note: str = "") -> None:
    if style == "csv":
        write_csv(frame, sys.stdout)
    else:
        click.echo(render([frame_table(title, frame)], style, note))


def print_runs(frames: list[tuple[str, pd.DataFrame]], title: str, style: str) -> None:
    """One frame for each run. In CSV, several runs are told apart by a last column."""
    if style == "csv":
        stacked = frames[0][1] if len(frames) == 1 else pd.concat([frame.assign(run=name) for name, frame in frames])
        write_csv(stacked, sys.stdout)
    else:
        click.echo(render([frame_table(f"{name}: {title}", frame) for name, frame in frames], style))


def print_outcome(work: Callable[[], Any], show: Callable[[Any], None]) -> None:
    """Where some cells fail, what did finish is shown before the error."""
    try:
        outcome = work()
    except RunError as error:
        if error.partial is not None:
            show(error.partial)
        raise
    show(outcome)
