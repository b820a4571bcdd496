"""The command that forecasts beyond the last observation."""

from pathlib import Path
from typing import Any

import click

from macroml.cli import options


@click.command()
@options.spec
@options.out
@options.workers
@click.option("--best", is_flag=True, help="Only the backtest's best contender for each target and horizon.")
@click.option(
    "--interval",
    "levels",
    type=click.IntRange(1, 99),
    multiple=True,
    default=(68, 90),
    show_default=True,
    help="In percent; repeats.",
)
@click.option("--backtest/--no-backtest", default=True, help="Complete the backtest first, or use what is stored.")
@options.output_format()
def forecast(out: Path | None, best: bool, levels: tuple[int, ...], backtest: bool, style: str, **given: Any) -> None:
    """Forecast from the last observation, with intervals."""
    from macroml.api import Results
    from macroml.cli.printing import print_frame
    from macroml.notices import notice
    from macroml.report.formats import render
    from macroml.report.outlook import NOTE, assemble, caveats, leaders, outlook_sheets, write_fan_chart
    from macroml.runner.backtest import failure_error, opened, run_study
    from macroml.runner.live import live_forecasts

    workers, study, filters = options.workers_of(given), options.study_of(given, live=True), options.filters_of(given)
    folder, levels = study.experiment.folder(out), tuple(sorted(set(levels)))
    if backtest:
        failures = run_study(study, folder, filters, workers)
    else:
        with opened(study, folder):
            failures = {}
    live, live_failures = live_forecasts(study, filters, workers)
    if len(live):
        results = Results(folder)
        table = assemble(study, live, results.view(**options.filter_keywords(given)), results.labels, levels)
        for caveat in caveats(table, levels):
            notice(caveat)
        notice(f"the fan chart is {write_fan_chart(study, leaders(table), levels, folder)}")
        table = leaders(table) if best else table
        if style == "csv":
            print_frame(table, "", style)
        else:
            click.echo(render(outlook_sheets(study, table, levels), style, NOTE))
    if failures := live_failures | failures:
        raise failure_error(study, failures, folder)
