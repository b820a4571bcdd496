"""The commands that read a results folder or a file of forecasts. They never run a model."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from macroml.cli import each, options
from macroml.errors import InputError, match
from macroml.notices import notice

if TYPE_CHECKING:
    import pandas as pd

    from macroml.api import Results

T = TypeVar("T")
_FOLDER = click.argument("folder", type=options.PATH, metavar="DIR")


def _each_run(folder: Path, given: dict[str, Any], read: Callable[["Results"], T]) -> list[tuple[str, T]]:
    """The name of each run in the folder, with what `read` makes of it.

    A run that the options do not fit is passed over with a notice, unless all are. The options for a file of
    forecasts are taken out of `given`, so `read` sees only the others.
    """
    from macroml.api.opening import sources_in
    from macroml.api.results import Results

    file_options = options.take_file_options(given)
    found = []
    errors: dict[Path, InputError] = {}
    for run in sources_in(folder):
        try:
            results = Results(run, **file_options)
            if results.missing:
                notice(results.missing)
            found.append((run.resolve().name, read(results)))
        except InputError as error:
            errors[run] = error
    if not found:
        first_error, *_ = errors.values()
        raise first_error
    for run, reason in errors.items():
        notice(f"skipped {run}: {reason}")
    return found


def _print_comparison(folder: Path, published: Path, style: str, given: dict[str, Any]) -> None:
    """Print each run's ratios beside the published ones and, except in CSV, a summary of the gaps."""
    from macroml.cli.printing import for_style, print_runs
    from macroml.evaluation.published import gaps

    def compared(results: "Results") -> "list[pd.DataFrame]":
        ratios = results.compare(published, **given)
        return [for_style(frame, results.run.manifest, style) for frame in (ratios, gaps(ratios))]

    runs = _each_run(folder, given, compared)
    print_runs([(name, ratios) for name, (ratios, _) in runs], "relative RMSE beside the published figures", style)
    if style != "csv":
        click.echo()
        print_runs([(name, summary) for name, (_, summary) in runs], "gaps to the published figures", style)


def _print_panels(folder: Path, style: str, given: dict[str, Any]) -> None:
    """Print each run's scores as a panel per horizon, after a notice for each caveat."""
    from macroml.report.formats import render
    from macroml.report.panels import legend, panels

    def rendered(results: "Results") -> str:
        view = results.scored(**given)
        for caveat in view.caveats():
            notice(caveat)
        return render(panels(view), style, legend(view, style))

    texts = [text for _, text in _each_run(folder, given, rendered)]
    click.echo("\n\n".join(texts))


@click.command()
@_FOLDER
@options.scoring
@options.forecast_file
@options.measure
@click.option("--compare", type=options.PATH, metavar="FILE", help="Set the ratios beside published ones.")
@options.output_format()
@each.or_across(each.table)
def table(folder: Path, compare: Path | None, style: str, **given: Any) -> None:
    """Print who won: each contender's RMSE over the benchmark's, with tests.

    Stars are from the Diebold-Mariano test, and + marks the Model Confidence Set. DIR is a results folder, or a file
    of forecasts.
    """
    from macroml.cli.printing import print_runs

    if compare:
        _print_comparison(folder, compare, style, given)
    elif style == "csv":
        scores = _each_run(folder, given, lambda results: results.scored(**given).scores())
        print_runs(scores, "", style)
    else:
        _print_panels(folder, style, given)


@click.command()
@_FOLDER
@click.argument("kind")
@options.scoring
@options.forecast_file
@options.measure
@options.effects
@click.option(
    "--window-share", type=float, metavar="MU", help="The fluctuation test's window, as a share of the dates."
)
@options.output_format()
@each.or_across(each.analyse)
def analyse(folder: Path, kind: str, style: str, **given: Any) -> None:
    """Print one analysis of the forecasts in DIR.

    \b
    KIND is best, accuracy, bias, calibration, effects, fluctuation, fluctuation-path, cumulative,
    episodes, clark-west, giacomini-white, wins, groups or selections.
    """
    from macroml.cli.printing import for_style, print_runs
    from macroml.evaluation.analyses import ANALYSES, analysis_of

    name = match("analysis", kind, ANALYSES)

    def analysed(results: "Results") -> "pd.DataFrame":
        frame = analysis_of(results.scored(**given), name)
        if frame.empty:
            raise InputError(f"{folder} has nothing for `{kind}`", "docs/commands.md says what each analysis needs.")
        return for_style(frame, results.run.manifest, style)

    print_runs(_each_run(folder, given, analysed), ANALYSES[name].title, style)


@click.command()
@_FOLDER
@options.filters
@options.add_headline
@options.forecast_file
@click.option("--quantiles", is_flag=True, help="Add q05 to q95, as they could have been given at each origin.")
@each.or_across(each.export)
def export(folder: Path, **given: Any) -> None:
    """Print every forecast as CSV."""
    from macroml.cli.printing import print_runs

    forecasts = _each_run(folder, given, lambda results: results.export(**given))
    print_runs(forecasts, "", "csv")


@click.command()
@_FOLDER
@options.scoring
@options.forecast_file
@options.measure
@options.effects
@click.option("--out", type=options.PATH, metavar="FOLDER", help="Where to write.  [default: DIR, or FILE-report]")
@each.or_across(each.report)
def report(folder: Path, out: Path | None, **given: Any) -> None:
    """Write DIR/report.html, and its figures as PDF and PNG."""

    def written(results: "Results") -> Path:
        is_in_folder_of_runs = folder.is_dir() and results.folder != folder
        if out and is_in_folder_of_runs:
            return results.report(out=out / results.folder.name, **given)
        return results.report(out=out, **given)

    for _, path in _each_run(folder, given, written):
        click.echo(path)
