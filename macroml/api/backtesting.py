"""Fitting models over the test period."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from macroml.api.inputs import DataSource, listed, study_of
from macroml.api.results import Results
from macroml.as_of import for_output
from macroml.errors import match
from macroml.evaluation.shares import importance_shares
from macroml.evaluation.view import View
from macroml.notices import notice
from macroml.spec.filters import Filters, Names
from macroml.spec.sources import SpecSource
from macroml.store.notes import summed_up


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
    verbose: bool = False,
) -> Results:
    """Run or resume a spec, given as a file or a mapping. `data` is a DataFrame or a file in place of its source.

    Bad input raises `InputError`. If a model fails, the rest is finished and stored, and `RunError` is raised.

    >>> results = macroml.run({"targets": ["unemp"], "models": ["AR", "FM"]}, data=panel, out="results/jobs")
    """
    from macroml.runner.backtest import run_study
    from macroml.runner.failures import failure_error
    from macroml.runner.workers import Workers

    workers = Workers(jobs, backend, scheduler)
    filters = Filters.of(targets, horizons, models, features, strategies, as_of)
    study = study_of(spec, data, profile, settings)
    folder = study.experiment.folder(out)
    with summed_up(folder, verbose, only_repeats=True):
        failures = run_study(study, folder, filters, workers)
        results = Results(folder)
        for note in View.of(results.run, filters).oddities(lopsided=False):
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

    by = match("part", by, PARTS)
    filters = Filters.of(targets, horizons, models, features, strategies, as_of)
    dates = [str(date) for date in listed(origins)]
    study = study_of(spec, data, profile, settings)
    with opened(study, study.experiment.folder(out)) as store:
        shares = compute_importance(study, filters, dates, store)
    return for_output(importance_shares(shares, by), study.has_delays)
