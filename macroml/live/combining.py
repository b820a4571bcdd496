"""What it takes to carry the parts of models' forecasts over to their combinations and the headline."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from macroml.evaluation.combinations import LEARNING_METHODS, Combiner
from macroml.evaluation.view import View
from macroml.live.record import Observed, Record, on_todays_base, todays_ranges
from macroml.notices import notice
from macroml.runner.backtest import run_study
from macroml.runner.failures import failure_error
from macroml.runner.workers import Workers
from macroml.spec.filters import Filters
from macroml.spec.lineup import Pool
from macroml.store.stored import StoredRun
from macroml.study.study import Study


def observed_of(study: Study) -> dict[str, Observed]:
    return {
        name: Observed(
            target, study.observed(name), study.title(name), study.data_date(name), study.to_todays_base(name)
        )
        for name, target in study.targets.items()
    }


def captions(study: Study, horizons: Sequence[int], by: str) -> dict[str, Any]:
    """The `attrs` that name the targets, their units and the parts of a table of parts."""
    return {
        "units": {name: study.units(name, horizons) for name in study.targets},
        "titles": {name: study.title(name) for name in study.targets},
        "names": study.plain_names if by == "series" else {},
    }


def to_run(study: Study, asked: Filters, headline_only: bool) -> Filters:
    """The filters that keep the models behind what is asked for."""
    lineup = study.experiment.lineup
    if headline_only:
        return lineup.for_headlines(asked, asked.keep_targets(study.targets))
    return lineup.for_running(asked)


def pools_asked(study: Study, asked: Filters, headline_only: bool) -> list[Pool]:
    """The combinations that are asked for. The default headline is among them only if it is named."""
    lineup = study.experiment.lineup
    if headline_only:
        labels = [lineup.headline(target) for target in asked.keep_targets(study.targets)]
    elif asked.models:
        labels = lineup.named_in(asked)
    else:
        labels = lineup.with_combinations
    return [pool for pool in [*lineup.pools, lineup.default_headline] if pool.label in labels]


def record_of(study: Study, made: pd.DataFrame, past: pd.DataFrame) -> Record:
    """Some new forecasts after the backtest's, with the ranges that tell a wild one at their origin."""
    observed = observed_of(study)
    is_live = all(origin == observed[name].origin for name, origin in zip(made["target"], made["origin"], strict=True))
    if is_live:
        past = on_todays_base(past, observed)
    ranges = todays_ranges(made, observed) if is_live else study.actuals()
    return Record.of(made[:0] if past.empty else past, made, Combiner(study.experiment.lineup), ranges)


def stored_backtest(folder: Path, filters: Filters) -> View:
    """The folder's backtest, after a notice if part of it was made from earlier data."""
    run = StoredRun.open(folder)
    if kept := run.kept():
        notice(kept)
    return View.of(run, filters)


def backtest_for_weights(
    study: Study,
    folder: Path,
    filters: Filters,
    pools: list[Pool],
    as_of: set[int],
    workers: Workers,
    keep: bool | None = None,
) -> pd.DataFrame:
    """The backtest at these `as_of`, completed first. It is empty if no combination learns its weights from it.

    Unless `keep` says otherwise, a backtest that was kept from earlier data stays so.
    """
    if not any(pool.method in LEARNING_METHODS for pool in pools):
        return pd.DataFrame()
    if study.has_delays:
        filters = replace(filters, as_of=sorted(as_of))
    if failures := run_study(study, folder, filters, workers, keep):
        raise failure_error(study, failures, folder, None)
    return stored_backtest(folder, filters).history
