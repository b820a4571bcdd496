"""Forecasts beyond the last observation, with their bands and implied levels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from macroml.api.inputs import DataSource, SpecSource, listed, study_of
from macroml.api.results import Results
from macroml.as_of import NO_DELAYS, for_output
from macroml.data.panel import periods
from macroml.errors import InputError, listing
from macroml.evaluation import oddities
from macroml.evaluation.intervals import LEVELS, leaders, with_bands
from macroml.evaluation.races import races
from macroml.notices import notice
from macroml.spec.filters import Filters, Names

if TYPE_CHECKING:
    from macroml.study.study import Study


def _with_levels(study: "Study", table: pd.DataFrame, levels: Sequence[int]) -> pd.DataFrame:
    sources = ["forecast", *(f"{side}_{level}" for level in levels for side in ("lower", "upper"))]
    implied = np.empty((len(table), len(sources)))
    for (name, horizon), rows in table.groupby(["target", "horizon"]):
        values = rows[sources].to_numpy()
        implied[rows.index] = study.targets[name].implied_level(study.observed(name), horizon, values)
    names = ["level", *(f"level_{name}" for name in sources[1:])]
    return table.drop(columns="best").assign(**dict(zip(names, implied.T, strict=True)), best=table["best"])


def _caveats(table: pd.DataFrame, levels: Sequence[int], scored: pd.Period) -> Iterator[str]:
    if len(bare := table[table[f"lower_{levels[-1]}"].isna()]):
        yield f"{len(bare)} forecasts lack an interval, for want of backtest errors; start the test period earlier"
    if scored < table["origin"].min():
        yield f"the backtest ends in {scored}, so the bands rest on the errors until then; move its end for newer ones"
    if len(vague := table[table["level"].isna()]):
        yield (
            f"some forecasts of {listing(vague['target'].unique())} do not determine a level; `aggregate: change` "
            "does, and so does `mean` with `transform: diff` or `log_diff`"
        )


def _wild(study: "Study", table: pd.DataFrame) -> Iterator[oddities.WildForecast]:
    for race in races(table.assign(actual=np.nan)):
        name = race.key["target"]
        outcomes = study.targets[name].actuals(study.observed(name), race.horizon)
        yield from oddities.wild_forecasts(race, oddities.span_of(outcomes))


def _measured(study: "Study", name: str) -> pd.Series:
    panel, values = study.history.latest, study.targets[name].measured(study.observed(name))
    return pd.Series(values, periods(panel.first + np.arange(len(values)), panel.freq))


def _published(study: "Study", live: pd.DataFrame, filters: Filters, folder: Path, levels: list[int]) -> pd.DataFrame:
    from macroml.report.outlook import write_fan_chart

    results = Results(folder)
    view = results.view(**vars(filters))
    table = _with_levels(study, with_bands(live, view, results.labels, results.direct_only, levels), levels)
    for caveat in _caveats(table, levels, view.span[1]):
        notice(caveat)
    for note in view.oddities(lopsided=False):
        notice(f"in the backtest, {note}")
    for note in oddities.wild_notes(_wild(study, table)):
        notice(note)
    units = {name: view.units(name) for name in table["target"].unique()}
    chart = write_fan_chart(leaders(table), {name: _measured(study, name) for name in units}, units, levels, folder)
    notice(f"the fan chart is {chart}")
    table.attrs = {"units": units, "levels": levels, "chart": str(chart)}
    return table


def forecast(
    spec: SpecSource,
    *,
    best: bool = False,
    intervals: int | Sequence[int] = LEVELS,
    backtest: bool = True,
    out: str | Path | None = None,
    data: DataSource = None,
    profile: str | None = None,
    settings: Sequence[str] = (),
    targets: Names = (),
    horizons: Names = (),
    models: Names = (),
    features: Names = (),
    strategies: Names = (),
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Forecast from all that is published, under the columns of `macroml forecast --format csv`.

    The backtest is completed first, since its errors give the bands. `intervals` are in percent, and `best` keeps the
    backtest's winner of each race. The table's `attrs` have the `units` by target and the path of the fan `chart`.

    >>> ahead = macroml.forecast({"targets": ["unemp"], "models": ["AR", "FM"]}, data=panel, intervals=80)
    """
    from macroml.runner.backtest import failure_error, opened, run_study
    from macroml.runner.live import live_forecasts, todays
    from macroml.runner.workers import Workers

    if not (levels := listed(intervals)) or not all(isinstance(level, int) and 0 < level < 100 for level in levels):
        raise InputError(f"intervals is {intervals}. Give whole percentages from 1 to 99, such as [68, 90].")
    workers, study = Workers(jobs, backend, scheduler), study_of(spec, data, profile, settings, live=True)
    folder, filters = study.experiment.folder(out), Filters.of(targets, horizons, models, features, strategies)
    cells, kept = study.chosen(filters)
    days = todays(study, cells)
    filters = replace(filters, as_of=[day.as_of for day in days.values() if day.as_of != NO_DELAYS])
    if backtest:  # with the shortest horizon, whose errors give the volatility
        shortest = min(study.experiment.spec.horizons)
        failures = run_study(study, folder, replace(filters, horizons=[shortest, *kept]), workers)
    else:
        with opened(study, folder):
            failures = {}
    live, live_failures = live_forecasts(study, filters, days, workers)
    table = _published(study, live, filters, folder, sorted(set(levels))) if len(live) else None
    if table is not None and best:
        table = leaders(table).reset_index(drop=True)
    if table is not None:
        table = for_output(table, study.timetable is not None)
    if failures := live_failures | failures:
        raise failure_error(study, failures, folder, table)
    if table is None:
        raise InputError("no contender has a forecast from the last observation. Add a model, or update the files.")
    return table
