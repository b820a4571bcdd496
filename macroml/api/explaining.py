"""Why a forecast is what it is."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from macroml.api.inputs import DataSource, study_of
from macroml.as_of import for_output
from macroml.errors import match
from macroml.notices import notice
from macroml.spec.filters import Filters, Names
from macroml.spec.sources import SpecSource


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
    from macroml.runner.live import tasks_at
    from macroml.runner.sources import PARTS
    from macroml.runner.workers import Workers

    by = match("part", by, PARTS)
    workers = Workers(jobs, backend, scheduler)
    filters = Filters.of(targets, horizons, models, features, strategies, as_of)
    study = study_of(spec, data, profile, settings, live=True)
    tasks = tasks_at(study, filters, str(origin) if origin else None)
    table = explanation(study, tasks, by, workers)
    table.attrs = {
        "units": {name: study.units(name, table["horizon"]) for name in study.targets},
        "origins": {task.cell.target_name: study.label(task.first_origin) for task in tasks},
    }
    notice(write_waterfalls(table, study.experiment.folder(out)))
    return for_output(table, study.has_delays)
