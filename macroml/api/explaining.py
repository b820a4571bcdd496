"""Why a forecast is what it is."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from macroml.api.inputs import DataSource, SpecSource, study_of
from macroml.as_of import for_output
from macroml.data.dates import period
from macroml.errors import InputError, match
from macroml.notices import notice
from macroml.spec.filters import Filters, Names

if TYPE_CHECKING:
    from macroml.runner.tasks import Histories, Task
    from macroml.study.study import Study


def _tasks(study: "Study", filters: Filters, origin: str | None) -> tuple[list["Task"], "Histories"]:
    """Those of `forecast`, unless the origin is an earlier one."""
    from macroml.runner.importance import backtest_origins
    from macroml.runner.live import live_tasks, todays
    from macroml.runner.tasks import Task

    (cells, horizons), panel = study.chosen(filters), study.history.latest
    lasts = {study.today[cell.target_name].origin for cell in cells}
    if origin and lasts != {period(origin, panel.freq, end=True)}:
        (at,) = backtest_origins(study, horizons, [origin])
        return [Task(cell, wanted) for cell in cells if len(wanted := cell.wanted(horizons, at))], study.history_of
    if filters.as_of:
        raise InputError("--as-of is for an earlier --origin, since the data says what today's is. Leave it out.")
    days = todays(study, cells)
    return live_tasks(cells, horizons, days), lambda cell: days[cell.target_name].history


def explain(
    spec: SpecSource,
    *,
    by: str = "series",
    origin: str | None = None,
    out: str | Path | None = None,
    data: DataSource = None,
    profile: str | None = None,
    settings: Sequence[str] = (),
    targets: Names = (),
    horizons: Names = (),
    models: Names = (),
    features: Names = (),
    strategies: Names = (),
    as_of: Names = (),
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Split each forecast into a `base` and a contribution from each series, group or block, and draw the waterfalls.

    They sum to what `forecast` gives, or with `origin` to what the backtest stores. The table's `attrs` have the
    `units` and the `origins` by target.

    >>> parts = macroml.explain({"targets": ["unemp"], "models": ["FM"]}, data=panel, origin="2008Q3")
    """
    from macroml.report.reasons import write_waterfalls
    from macroml.runner.explanation import explanation
    from macroml.runner.sources import PARTS
    from macroml.runner.workers import Workers

    by, workers = match("part", by, PARTS), Workers(jobs, backend, scheduler)
    study = study_of(spec, data, profile, settings, live=True)
    filters, panel = Filters.of(targets, horizons, models, features, strategies, as_of), study.history.latest
    tasks, histories = _tasks(study, filters, origin and str(origin))
    with workers.started(tasks) as pool:
        table = explanation(study, tasks, histories, by, pool)
    table.attrs = {
        "units": {name: target.units(panel.per_year, table["horizon"]) for name, target in study.targets.items()},
        "origins": {task.cell.target_name: panel.label(task.wanted[0, 0]) for task in tasks},
    }
    notice(write_waterfalls(table, study.experiment.folder(out)))
    return for_output(table, study.timetable is not None)
