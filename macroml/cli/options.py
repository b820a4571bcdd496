"""Options that several commands share. Their names are the keywords of the Python interface."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path)


def _together(*decorators: Decorator) -> Decorator:
    """One decorator that adds all these options, in this order in the help."""

    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def output_format(*styles: str) -> Decorator:
    """The option `--format`, with these choices or else the four for tables. The first is the default."""
    choices = styles or ("text", "markdown", "latex", "csv")
    return click.option("--format", "style", type=click.Choice(choices), default=choices[0], show_default=True)


narrowing = _together(
    click.option(
        "--target", "targets", multiple=True, metavar="NAME", help="Only this target. Any filter may be repeated."
    ),
    click.option(
        "--horizon", "horizons", multiple=True, metavar="H", help="Only this horizon, or a range such as 1-12."
    ),
    click.option(
        "--model", "models", multiple=True, metavar="NAME", help="Only this model or combination, and the benchmark."
    ),
    click.option("--features", multiple=True, metavar="SET", help="Only this feature set."),
    click.option("--strategy", "strategies", multiple=True, metavar="NAME", help="Only this strategy."),
)
as_of = click.option(
    "--as-of", multiple=True, metavar="MONTHS", help="Only forecasts made this many months after the origin."
)
filters = _together(narrowing, as_of)
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a key of the spec, as in window.refit_every=12.",
)
data_settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Say how to read the file with a key of a spec's data section, as in data.sheet=prices.",
)
each = click.option("--each", multiple=True, metavar="VALUE", help="Only the run for this value of the spec's `each`.")
whole_spec = _together(
    click.argument("spec", type=PATH),
    click.option("--data", type=PATH, metavar="FILE", help="Use this file in place of data.source or data.vintages."),
    click.option("--profile", metavar="NAME", help="Apply one of the spec's profiles."),
    settings,
    each,
)
spec = _together(whole_spec, narrowing)
out = click.option("--out", type=PATH, metavar="DIR", help="The results folder.  [default: results/NAME]")
jobs = click.option("--jobs", type=int, metavar="N", help="Worker processes.  [default: every core]")
workers = _together(
    jobs,
    click.option(
        "--backend", metavar="local|dask", default="local", help="With dask, start a local cluster or use --scheduler."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="The address of a running Dask scheduler."),
)
add_headline = click.option("--headline", is_flag=True, help="Add the headline's own backtest.")
intervals = click.option(
    "--interval",
    "intervals",
    type=click.IntRange(1, 99),
    multiple=True,
    help="A band's probability in percent. It may be repeated.",
)
backtest = click.option(
    "--backtest/--no-backtest", default=True, help="Complete the backtest first, or use what is stored."
)
keep_backtest = click.option(
    "--keep-backtest", is_flag=True, help="After a revision, keep the stored backtest and add only what it lacks."
)
verbose = click.option("--verbose", is_flag=True, help="Print the routine notices too.")
forecast_file = _together(
    click.option("--rename", multiple=True, metavar="OLD=NEW", help="Rename a column of a file of forecasts."),
    click.option("--actuals", type=PATH, metavar="FILE", help="Data or vintages with the outcomes that a file lacks."),
    click.option("--release", metavar="K", help="Score the K-th release of each outcome, or the latest.  [default: 1]"),
    click.option("--growth", metavar="N", help="Score levels as percentage changes over N periods, or annualised."),
)
_FILE_KEYWORDS = ("rename", "actuals", "release", "growth")
scoring = _together(
    filters,
    add_headline,
    click.option("--from", "start", metavar="DATE", help="The first target date to score."),
    click.option("--to", "end", metavar="DATE", help="The last target date to score."),
    click.option("--period", metavar="NAME", help="Score only this period: one of the spec's, or crisis or calm."),
    click.option("--benchmark", metavar="MODEL[/SET]", help="Measure the others against this contender."),
    click.option(
        "--combine", multiple=True, metavar="mean|median|inverse_mse|best", help="Add a combination of all models."
    ),
    click.option(
        "--one-sided/--two-sided", default=None, help="Whether the Diebold-Mariano test looks only for gains."
    ),
    click.option("--dm-variance", metavar="cosine|bartlett", help="The variance in the tests.  [default: cosine]"),
    click.option(
        "--hac-lags", type=int, metavar="L", help="Use Bartlett's variance, with L lags.  [default: horizon - 1]"
    ),
    click.option("--mcs-statistic", metavar="max|range", help="The Model Confidence Set's statistic."),
    click.option("--mcs-level", type=float, metavar="P", help="The p-value below which that set excludes."),
)
measure = click.option(
    "--measure",
    type=click.Choice(["rmse", "mse", "mae", "r2", "crps", "brier"]),
    default="rmse",
    show_default=True,
    help="What ranks the contenders. The tests are of its loss.",
)
effects = click.option(
    "--effects",
    type=click.Choice(["robust", "plain"]),
    default="robust",
    show_default=True,
    help="The estimate of marginal effects. The plain regression keeps contenders that have blown up.",
)


def take_file_options(given: dict[str, Any]) -> dict[str, Any]:
    """Remove the options of `forecast_file` from a command's options, and give them as keywords of `macroml.load`."""
    return {name: given.pop(name) for name in _FILE_KEYWORDS}


def by(default: str) -> Decorator:
    """The option `--by`, which says into what parts a forecast or an importance is summed."""
    return click.option("--by", type=click.Choice(["group", "block", "series"]), default=default, show_default=True)


def with_default_intervals(given: dict[str, Any]) -> dict[str, Any]:
    """The options without `intervals` if none was given, so that the function's default holds."""
    return {key: value for key, value in given.items() if key != "intervals" or value}
