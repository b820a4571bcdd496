"""Fitting models over the test period."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from macroml.api.each import Jobs
from macroml.api.keywords import ImportanceKeywords, RunKeywords, spelt_out
from macroml.api.results import EachResults, Results
from macroml.errors import match
from macroml.evaluation.shares import importance_shares
from macroml.evaluation.view import View
from macroml.notices import notice
from macroml.spec import SpecSource
from macroml.spec.filters import listed
from macroml.store.notes import summed_up

if TYPE_CHECKING:
    from macroml.live.job import Job


def _backtest(job: "Job", *, verbose: bool) -> Results:
    from macroml.runner.backtest import run_study
    from macroml.runner.failures import failure_error

    with summed_up(job.folder, verbose=verbose, only_repeats=True):
        failures = run_study(job.study, job.folder, job.asked, job.workers)
        results = Results(job.folder)
        for note in View.of(results.run, job.asked).oddities(lopsided=False):
            notice(note)
    if failures:
        raise failure_error(job.study, failures, job.folder, results)
    return results


@spelt_out
def run(spec: SpecSource, **keywords: Unpack[RunKeywords]) -> Results | EachResults:
    """Run or resume a spec, given as a file or a mapping. `data` is a DataFrame or a file in place of its source.

    Bad input raises `InputError`. If a model fails, the rest is finished and stored, and `RunError` is raised. A spec
    with the key `each` gives `EachResults`, and the keyword `each` keeps only some of its values.

    Examples:
        >>> results = macroml.run({"targets": ["unemp"], "models": ["AR", "FM"]}, data=panel, out="results/jobs")
    """
    jobs = Jobs.of(spec, keywords)
    return jobs.carry_out(partial(_backtest, verbose=jobs.verbose), partial(EachResults, jobs.folder))


@spelt_out
def importance(
    spec: SpecSource, *, by: str = "group", origins: str | Sequence[str] = (), **keywords: Unpack[ImportanceKeywords]
) -> pd.DataFrame:
    """The share of the squared error that the trees save by each series, block or group. The report then shows it.

    Examples:
        >>> spec = {"targets": ["unemp"], "models": ["RF"], "features": "X"}
        >>> shares = macroml.importance(spec, data=panel, by="series")
    """
    from macroml.live.importance import PARTS, compute_importance
    from macroml.runner.backtest import opened

    by = match("part", by, PARTS)
    dates = [str(date) for date in listed(origins)]

    def shares_of(job: "Job") -> pd.DataFrame:
        with opened(job.study, job.folder) as store:
            shares = compute_importance(job.study, job.asked, dates, store)
        return importance_shares(shares, by)

    return Jobs.of(spec, keywords).tables(shares_of)
