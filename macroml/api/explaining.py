"""Why a forecast is what it is."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from macroml.api.each import Run, Runs
from macroml.api.inputs import DataSource
from macroml.data.as_of import for_output
from macroml.errors import match
from macroml.notices import notice
from macroml.spec.filters import Filters, Names
from macroml.spec.sources import SpecSource
from macroml.store.notes import summed_up


def explain(
    spec: SpecSource,
    *,
    by: str = "series",
    origin: str | None = None,
    headline: bool = False,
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
    as_of: Names = (),
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Split each forecast into a `base` and a contribution from each series, group or block, and draw the waterfalls.

    They sum to what `forecast` gives, or with `origin` to what the backtest stores. `headline` explains only
    the forecast that is published. The table's `attrs` have the `units` and the `origins` by target.

    Examples:
        >>> parts = macroml.explain({"targets": ["unemp"], "models": ["FM"]}, data=panel, origin="2008Q3")
    """
    from macroml.live.importance import PARTS
    from macroml.live.outlook.making import make_explanation
    from macroml.report.reasons import write_waterfalls
    from macroml.runner.workers import Workers

    by = match("part", by, PARTS)
    workers = Workers(jobs, backend, scheduler)
    filters = Filters.of(targets, horizons, models, features, strategies, as_of)

    def parts_of(run: Run) -> pd.DataFrame:
        study = run.study
        date = str(origin) if origin else None
        with summed_up(run.folder, verbose):
            table = make_explanation(study, run.folder, run.filters, run.workers, by, date, headline)
            table.attrs["titles"] = {name: run.titled(title) for name, title in table.attrs["titles"].items()}
            notice(write_waterfalls(table, run.folder))
        return for_output(table, study.has_delays)

    return Runs.of(spec, data, profile, settings, each, out, filters, live=True).tables(parts_of, workers)
