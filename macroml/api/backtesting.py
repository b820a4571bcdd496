"""Fitting models over the test period."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from macroml.api.inputs import DataSource, SpecSource, listed, study_of
from macroml.api.results import Results
from macroml.as_of import for_output
from macroml.errors import match
from macroml.evaluation.shares import importance_shares
from macroml.notices import notice
from macroml.spec.filters import Filters, Names
from macroml.store.stored import StoredRun


def run(
    spec: SpecSource,
    *,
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
) -> Results:
    """Run or resume a spec, given as a file or a mapping. `data` is a DataFrame or a file in place of its source.

    Bad input raises `InputError`. If a model fails, the rest is finished and stored, and `RunError` is raised.

    >>> results = macroml.run({"targets": ["unemp"], "models": ["AR", "FM"]}, data=panel, out="results/jobs")
    """
    from macroml.runner.backtest import failure_error, run_study
    from macroml.runner.workers import Workers

    workers, study = Workers(jobs, backend, scheduler), study_of(spec, data, profile, settings)
    folder, filters = study.experiment.folder(out), Filters.of(targets, horizons, models, features, strategies, as_of)
    failures = run_study(study, folder, filters, workers)
    results = Results(folder)
    for note in results.view(**vars(filters)).oddities(lopsided=False):
        notice(note)
    if failures:
        raise failure_error(study, failures, folder, results)
    return results


def importance(
    spec: SpecSource,
    *,
    by: str = "group",
    origins: str | Sequence[str] = (),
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
) -> pd.DataFrame:
    """The share of the squared error that the trees save by each series, block or group. The report then shows it.

    >>> shares = macroml.importance({"targets": ["unemp"], "models": ["RF"], "features": "X"}, data=panel, by="series")
    """
    from macroml.runner.backtest import opened
    from macroml.runner.importance import compute_importance
    from macroml.runner.sources import PARTS

    by, study = match("part", by, PARTS), study_of(spec, data, profile, settings)
    filters = Filters.of(targets, horizons, models, features, strategies, as_of)
    with opened(study, study.experiment.folder(out)) as store:
        made = compute_importance(study, filters, list(map(str, listed(origins))), store)
    stored = StoredRun.open(store.folder).importance()
    shares = importance_shares(stored[pd.MultiIndex.from_frame(stored[["key", "origin"]]).isin(made)], by)
    return for_output(shares, study.timetable is not None)
