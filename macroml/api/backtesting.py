"""Fitting models over the test period."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from macroml.api.each import Run, Runs
from macroml.api.inputs import DataSource, listed
from macroml.api.results import EachResults, Results
from macroml.data.as_of import for_output
from macroml.errors import match
from macroml.evaluation.shares import importance_shares
from macroml.evaluation.view import View
from macroml.notices import notice
from macroml.spec.filters import Filters, Names
from macroml.spec.sources import SpecSource
from macroml.store.notes import summed_up


def _backtest(run: Run, verbose: bool) -> Results:
    from macroml.runner.backtest import run_study
    from macroml.runner.failures import failure_error

    with summed_up(run.folder, verbose, only_repeats=True):
        failures = run_study(run.study, run.folder, run.filters, run.workers)
        results = Results(run.folder)
        for note in View.of(results.run, run.filters).oddities(lopsided=False):
            notice(note)
    if failures:
        raise failure_error(run.study, failures, run.folder, results)
    return results


def run(
    spec: SpecSource,
    *,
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
) -> Results | EachResults:
    """Run or resume a spec, given as a file or a mapping. `data` is a DataFrame or a file in place of its source.

    Bad input raises `InputError`. If a model fails, the rest is finished and stored, and `RunError` is raised. A spec
    with the key `each` gives `EachResults`, and the keyword `each` keeps only some of its values.

    Examples:
        >>> results = macroml.run({"targets": ["unemp"], "models": ["AR", "FM"]}, data=panel, out="results/jobs")
    """
    from macroml.runner.workers import Workers

    workers = Workers(jobs, backend, scheduler)
    filters = Filters.of(targets, horizons, models, features, strategies, as_of)
    runs = Runs.of(spec, data, profile, settings, each, out, filters)
    return runs.carry_out(partial(_backtest, verbose=verbose), partial(EachResults, runs.folder), workers)


def importance(
    spec: SpecSource,
    *,
    by: str = "group",
    origins: str | Sequence[str] = (),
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
) -> pd.DataFrame:
    """The share of the squared error that the trees save by each series, block or group. The report then shows it.

    Examples:
        >>> spec = {"targets": ["unemp"], "models": ["RF"], "features": "X"}
        >>> shares = macroml.importance(spec, data=panel, by="series")
    """
    from macroml.live.importance import PARTS, compute_importance
    from macroml.runner.backtest import opened
    from macroml.runner.workers import Workers

    by = match("part", by, PARTS)
    filters = Filters.of(targets, horizons, models, features, strategies, as_of)
    dates = [str(date) for date in listed(origins)]

    def shares_of(run: Run) -> pd.DataFrame:
        with opened(run.study, run.folder) as store:
            shares = compute_importance(run.study, run.filters, dates, store)
        return for_output(importance_shares(shares, by), run.study.has_delays)

    return Runs.of(spec, data, profile, settings, each, out, filters).tables(shares_of, Workers(jobs=1))
