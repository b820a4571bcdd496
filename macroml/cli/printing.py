"""Printing results to standard output, in the format that `--format` names."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

import click
import pandas as pd

from macroml.errors import RunError
from macroml.report.formats import render, write_csv
from macroml.report.joined import by_run_and_target
from macroml.report.panels import with_printed_strategies
from macroml.report.tables import Table, frame_table
from macroml.store.manifest import Manifest


def for_style(scores: pd.DataFrame, manifest: Manifest, style: str) -> pd.DataFrame:
    """A run's scores as this format lists them. A path model is `direct` in CSV, and `iterated` in any other."""
    return scores if style == "csv" else with_printed_strategies(scores, manifest)


def print_frame(frame: pd.DataFrame, title: str, style: str, note: str = "") -> None:
    """Print one frame. CSV has neither the title nor the note."""
    if style == "csv":
        write_csv(frame, sys.stdout)
    else:
        click.echo(render([frame_table(title, frame)], style, note))


def print_runs(frames: list[tuple[str, pd.DataFrame]], title: str, style: str) -> None:
    """Print a frame for each run, given with the run's name. In CSV, several runs are told apart by a last column."""
    if style != "csv":
        tables = [frame_table(f"{name}: {title}", frame) for name, frame in frames]
        click.echo(render(tables, style))
    elif len(frames) == 1:
        _, frame = frames[0]
        write_csv(frame, sys.stdout)
    else:
        write_csv(pd.concat([frame.assign(run=name) for name, frame in frames]), sys.stdout)


def print_by_target(
    table: pd.DataFrame, style: str, as_tables: Callable[[pd.DataFrame], Iterable[Table]], note: str
) -> None:
    """Print a command's table as CSV, or else the tables that `as_tables` makes for the targets of all its runs."""
    if style == "csv":
        write_csv(table, sys.stdout)
    else:
        click.echo(render(list(as_tables(by_run_and_target(table))), style, note))


def print_outcome(work: Callable[[], Any], show: Callable[[Any], None]) -> None:
    """Do the work and show what it returns. Where some cells fail, what did finish is shown before the error."""
    try:
        outcome = work()
    except RunError as error:
        if error.partial is not None:
            show(error.partial)
        raise
    show(outcome)
