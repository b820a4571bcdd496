"""Forecasts beyond the last observation, with their bands and implied levels."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from macroml.api.inputs import DataSource, listed, study_of
from macroml.as_of import for_output
from macroml.errors import InputError
from macroml.evaluation.view import View
from macroml.notices import notice
from macroml.outlook.bands import LEVELS, leaders, with_bands
from macroml.outlook.caveats import caveats
from macroml.outlook.levels import with_levels
from macroml.outlook.observed import Observed
from macroml.spec.filters import Filters, Names
from macroml.spec.sources import SpecSource
from macroml.store.stored import StoredRun

if TYPE_CHECKING:
    from macroml.study.study import Study


def _band_levels(intervals: int | Sequence[int]) -> list[int]:
    levels = listed(intervals)
    if not levels or not all(isinstance(level, int) and 0 < level < 100 for level in levels):
        raise InputError(f"intervals is {intervals}", "Give whole percentages from 1 to 99, such as [68, 90].")
    return sorted(set(levels))


def _outlook(study: "Study", live: pd.DataFrame, filters: Filters, folder: Path, levels: list[int]) -> pd.DataFrame:
    """The live forecasts with their bands and levels. It also draws the fan chart."""
    from macroml.report.outlook import write_fan_chart

    view = View.of(StoredRun.open(folder), filters)
    observed = {name: Observed(study.targets[name], study.observed(name)) for name in live["target"].unique()}
    table = with_levels(with_bands(live, view, levels), observed, levels)
    for caveat in caveats(table, view, observed, levels):
        notice(caveat)
    units = {name: view.units(name) for name in observed}
    histories = {name: past.measured for name, past in observed.items()}
    chart = write_fan_chart(leaders(table), histories, units, levels, folder)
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
    from macroml.runner.failures import failure_error
    from macroml.runner.live import backtest_for_today, live_forecasts, on_todays_rounds
    from macroml.runner.workers import Workers

    levels = _band_levels(intervals)
    workers = Workers(jobs, backend, scheduler)
    study = study_of(spec, data, profile, settings, live=True)
    folder = study.experiment.folder(out)
    filters = on_todays_rounds(study, Filters.of(targets, horizons, models, features, strategies))
    backtest_failures = backtest_for_today(study, folder, filters, workers, complete=backtest)
    live, live_failures = live_forecasts(study, filters, workers)

    table = None
    if len(live):
        table = _outlook(study, live, filters, folder, levels)
        if best:
            table = leaders(table).reset_index(drop=True)
        table = for_output(table, study.has_delays)
    if failures := live_failures | backtest_failures:
        raise failure_error(study, failures, folder, table)
    if table is None:
        raise InputError("no contender has a forecast from the last observation", "Add a model, or update the files.")
    return table
