"""What the commands that read results print for the folder of a spec with `each`."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from macroml.cli import options
from macroml.errors import InputError, match

if TYPE_CHECKING:
    import pandas as pd

    from macroml.api import EachResults, Results


def or_across(show: Callable[..., None]) -> options.Decorator:
    """Let a command hand a folder of `each` to `show`, which gets its results and the options that are set."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def either(folder: Path, each: tuple[str, ...], **given: Any) -> None:
            from macroml.api import load
            from macroml.store.listing import is_listed

            if is_listed(folder):
                results = load(folder, **options.take_file_options(given))
                set_options = {key: value for key, value in given.items() if value not in (None, ())}
                show(results, each=each, **set_options)
            elif each:
                raise InputError(f"--each picks among the runs of `each`, and {folder} has none", "Leave it out.")
            else:
                command(folder, **given)

        return options.each(either)

    return decorate


def print_joined(table: "pd.DataFrame", title: str, style: str) -> None:
    """Print a table that may join several runs. Its column of values then comes first, except in CSV."""
    from macroml.cli.printing import print_frame
    from macroml.report.joined import with_values_first

    print_frame(table if style == "csv" else with_values_first(table), title, style)


def table(results: "EachResults", style: str, compare: Path | None = None, **given: Any) -> None:
    from macroml.report.formats import render

    if compare:
        print_joined(results.compare(compare, **given), "Relative RMSE beside the published figures", style)
    elif style == "csv":
        print_joined(results.table(**given), "", style)
    else:
        together = results.side_by_side(**given)
        click.echo(render(list(together.tables()), style, together.legend(style)))


def analyse(results: "EachResults", kind: str, style: str, **given: Any) -> None:
    from macroml.cli.printing import for_style
    from macroml.evaluation.analyses import ANALYSES, analysis_of

    name = match("analysis", kind, ANALYSES)

    def analysed(run: "Results", **filled: Any) -> "pd.DataFrame":
        frame = analysis_of(run.scored(**filled), name)
        if frame.empty:
            raise InputError(f"there is nothing for `{kind}`", "docs/commands.md says what each analysis needs.")
        return for_style(frame, run.run.manifest, style)

    print_joined(results.joined(analysed, **given), ANALYSES[name].title, style)


def export(results: "EachResults", **given: Any) -> None:
    print_joined(results.export(**given), "", "csv")


def report(results: "EachResults", **given: Any) -> None:
    click.echo(results.report(**given))
