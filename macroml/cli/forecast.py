"""The commands that forecast beyond the last observation, and say why."""

from typing import TYPE_CHECKING, Any

import click

import macroml
from macroml.cli import options
from macroml.errors import InputError

if TYPE_CHECKING:
    from macroml.report.outlook import Detail


def _detail(given: dict[str, Any], *, everyone: bool) -> "Detail":
    """How much is printed. Contenders that are asked for by name are all shown."""
    for option in ("headline", "calendar", "best", "parts"):
        if everyone and given[option]:
            raise InputError(f"--all shows every contender, and --{option} only one", "Drop one of them.")
    if given["best"]:
        return "best"
    if given["headline"]:
        return "headline"
    picks_contenders = given["models"] or given["features"] or given["strategies"]
    return "all" if everyone or picks_contenders else "short"


@click.command()
@options.spec
@options.out
@options.workers
@options.verbose
@click.option("--all", "everyone", is_flag=True, help="Also print every contender, and how often the bands held.")
@click.option("--headline", is_flag=True, help="Only the headline, the one forecast that is published.")
@click.option("--calendar", type=click.Choice(["year", "quarter"]), help="The headline by calendar period.")
@click.option("--best", is_flag=True, help="Only the backtest's best contender for each target and horizon.")
@click.option("--parts", is_flag=True, help="What each of a target's parts contributes to the headline.")
@options.intervals
@options.backtest
@options.keep_backtest
@options.output_format()
def forecast(style: str, everyone: bool, **given: Any) -> None:
    """Forecast from the last observation: the headline, with its bands, its record and a fan chart."""
    from macroml.cli.printing import print_by_target, print_frame, print_outcome
    from macroml.report import breakdown
    from macroml.report.formats import render
    from macroml.report.joined import by_run_and_target
    from macroml.report.outlook import printed_outlook

    detail = _detail(given, everyone=everyone)

    def show(table: Any) -> None:
        if given["parts"]:
            print_by_target(table, style, breakdown.breakdown_tables, breakdown.NOTE)
        elif style == "csv":
            print_frame(table, "", style)
        else:
            click.echo(render(printed_outlook(by_run_and_target(table), detail), style))

    print_outcome(lambda: macroml.forecast(**options.with_default_intervals(given)), show)


@click.command()
@options.spec
@options.as_of
@options.out
@options.workers
@options.verbose
@click.option("--origin", metavar="DATE", help="An origin of the backtest.  [default: the last observation]")
@click.option("--headline", is_flag=True, help="Explain only the headline.")
@options.by("series")
@options.output_format()
def explain(style: str, **given: Any) -> None:
    """Split each forecast into a base and contributions, and draw the waterfalls."""
    from macroml.cli.printing import print_by_target, print_outcome
    from macroml.report.reasons import NOTE, reason_tables

    def show(table: Any) -> None:
        print_by_target(table, style, reason_tables, NOTE)

    print_outcome(lambda: macroml.explain(**given), show)
