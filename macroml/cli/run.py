"""The commands that fit models over the test period."""

import json
from pathlib import Path
from typing import Any

import click

from macroml.cli import options

_PLAN_SECONDS = 12


@click.command()
@options.spec
@options.out
@options.workers
def run(out: Path | None, **given: Any) -> None:
    """Run or resume SPEC, and print the best contenders."""
    from macroml.api import Results
    from macroml.cli.printing import print_frame
    from macroml.notices import notice
    from macroml.runner.backtest import failure_error, run_study

    workers, study = options.workers_of(given), options.study_of(given)
    folder = study.experiment.folder(out)
    failures = run_study(study, folder, options.filters_of(given), workers)
    best = Results(folder).analyse("best", **options.filter_keywords(given))
    print_frame(best, f"{study.experiment.run_name}: best contenders against {study.experiment.benchmark}", "text")
    if failures:
        raise failure_error(study, failures, folder)
    notice(f"for all scores, run `macroml table {folder}`; for figures, `macroml report {folder}`")


@click.command()
@options.spec
@options.jobs
@options.output_format("text", "json")
def plan(style: str, **given: Any) -> None:
    """Validate SPEC and estimate its time from real fits."""
    import pandas as pd

    from macroml.cli.printing import print_frame
    from macroml.errors import listing
    from macroml.notices import notice
    from macroml.runner.backtest import outlook, tasks_for
    from macroml.runner.estimate import estimate
    from macroml.runner.workers import Workers

    workers, study, filters = options.workers_of(given), options.study_of(given), options.filters_of(given)
    (cells, horizons), tasks = study.chosen(filters), tasks_for(study, filters)
    with Workers(1).started(tasks) as pool:
        estimated = estimate(tasks, study, _PLAN_SECONDS, pool)
    for note in study.notes + estimated.notes:
        notice(note)
    rows = [(*task.cell.contender.label, estimated.work[task].fits, estimated.seconds[task] / 3600) for task in tasks]
    models = pd.DataFrame(rows, columns=["model", "features", "fits", "core_hours"]).groupby("model", sort=False)
    summary = models.agg(feature_sets=("features", "nunique"), fits=("fits", "sum"), core_hours=("core_hours", "sum"))
    fits, core_hours = int(summary["fits"].sum()), float(summary["core_hours"].sum())
    targets = list(dict.fromkeys(cell.target_name for cell in cells))
    labels = list(dict.fromkeys(cell.contender.label for cell in cells))
    if style == "json":
        scope = {"targets": targets, "horizons": horizons, "contenders": list(map(str, labels))}
        click.echo(
            json.dumps({"fits": fits, "core_hours": core_hours, **scope, "models": summary.to_dict("index")}, indent=1)
        )
        return
    click.echo(f"Targets: {listing(targets, 12)}\nHorizons: {listing(horizons, 24)}")
    click.echo(f"Strategies: {listing(study.experiment.spec.strategies)}")
    click.echo(
        f"Feature sets: {listing(dict.fromkeys(label.features for label in labels if label.features), 20) or 'none'}\n"
    )
    title = f"{len(labels)} contenders, against {study.experiment.benchmark}"
    note = f"{fits:,} fits in {core_hours:.3g} core-hours: {outlook(study, 3600 * core_hours, workers)}."
    print_frame(summary.reset_index(), title, "text", note)


@click.command()
@options.spec
@options.out
@click.option("--origin", "origins", multiple=True, metavar="DATE", help="Where to fit; repeats.  [default: the last]")
@click.option("--by", type=click.Choice(["group", "block", "series"]), default="group", show_default=True)
@options.output_format()
def importance(out: Path | None, origins: tuple[str, ...], by: str, style: str, **given: Any) -> None:
    """Show what RF and BT split on, and keep it for the report."""
    import pandas as pd

    from macroml.cli.printing import print_frame
    from macroml.evaluation.shares import importance_shares
    from macroml.runner.backtest import opened
    from macroml.runner.importance import compute_importance
    from macroml.store.stored import StoredRun

    study = options.study_of(given)
    with opened(study, study.experiment.folder(out)) as store:
        made = compute_importance(study, options.filters_of(given), list(origins), store)
    stored = StoredRun.open(store.folder).importance()
    shares = importance_shares(stored[pd.MultiIndex.from_frame(stored[["key", "origin"]]).isin(made)], by)
    print_frame(shares, f"Share of the squared error saved, by {by}", style)
