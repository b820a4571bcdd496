"""Forecasts beyond the last observation: the headline and the contenders, with their bands and implied levels."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from macroml.api.each import Run, Runs
from macroml.api.inputs import DataSource, listed
from macroml.errors import InputError, match
from macroml.live.outlook.bands import LEVELS, band_levels
from macroml.live.outlook.calendar import CALENDARS
from macroml.live.outlook.table import Outlook, leaders
from macroml.notices import notice
from macroml.spec.filters import Filters, Names
from macroml.spec.sources import SpecSource
from macroml.store.notes import summed_up


def _table_of(outlook: Outlook, run: Run, best: bool, headline: bool, calendar: str | None) -> pd.DataFrame:
    """The rows that are asked for, after the outlook's notices. It also draws the fan chart."""
    from macroml.report.fan_chart import write_fan_chart

    if calendar:
        table = outlook.by_calendar(calendar)
    elif headline:
        table = outlook.headline
    elif best:
        table = leaders(outlook.contenders).reset_index(drop=True)
    else:
        table = outlook.contenders
    table = outlook.view.for_output(table)
    for note in outlook.notes():
        notice(note)
    fans = outlook.headline_fans if headline else outlook.fans
    fans = {name: replace(fan, title=run.titled(fan.title)) for name, fan in fans.items()}
    table.attrs = {
        "units": {name: fan.units for name, fan in fans.items()},
        "levels": outlook.levels,
        "fans": {name: asdict(fan) for name, fan in fans.items()},
    }
    if fans:
        table.attrs["chart"] = str(write_fan_chart(list(fans.values()), run.folder))
        notice(f"the fan chart is {table.attrs['chart']}")
    return table


def forecast(
    spec: SpecSource,
    *,
    headline: bool = False,
    calendar: str | None = None,
    best: bool = False,
    intervals: int | Sequence[int] = LEVELS,
    backtest: bool = True,
    keep_backtest: bool = False,
    out: str | Path | None = None,
    data: DataSource = None,
    profile: str | None = None,
    settings: Sequence[str] = (),
    each: Names = (),
    targets: Names = (),
    horizons: Names = (),
    models: Names = (),
    features: Names = (),
    strategies: Names = (),
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Forecast from all that is published, under the columns of `macroml forecast --format csv`.

    The backtest is completed first, since its errors give the bands, whose `intervals` are in percent. `headline` gives
    only the forecast that is published, and `calendar` gives that by `year` or `quarter`. `best` keeps the backtest's
    winner of each race. The table's `attrs` have the `units` by target and the path of the fan `chart`.

    After a revision, `keep_backtest` keeps the stored backtest and computes only what it lacks.

    Examples:
        >>> ahead = macroml.forecast({"targets": ["unemp"], "models": ["AR", "FM"]}, data=panel, intervals=80)
    """
    from macroml.live.outlook.making import check_calendar, make_outlook
    from macroml.runner.failures import failure_error
    from macroml.runner.workers import Workers

    levels = band_levels(listed(intervals))
    calendar = match("calendar", calendar, CALENDARS) if calendar else None
    headline = headline or bool(calendar)
    if best and headline:
        raise InputError("--best picks a contender for each horizon, and the headline is one for all", "Drop --best.")
    workers = Workers(jobs, backend, scheduler)
    filters = Filters.of(targets, horizons, models, features, strategies)

    def outlook_of(run: Run) -> pd.DataFrame:
        with summed_up(run.folder, verbose):
            if calendar:
                check_calendar(run.study, run.filters, calendar)
            outlook, failures = make_outlook(
                run.study, run.folder, run.filters, run.workers, levels, headline, backtest, keep_backtest
            )
            table = _table_of(outlook, run, best, headline, calendar) if outlook else None
            if failures:
                raise failure_error(run.study, failures, run.folder, table)
            if table is None or table.empty:
                who = "the headline has no" if headline else "no contender has a"
                raise InputError(f"{who} forecast from the last observation", "Add a model, or update the files.")
        return table

    return Runs.of(spec, data, profile, settings, each, out, filters, live=True).tables(outlook_of, workers)
