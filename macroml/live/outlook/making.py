"""From a study to its outlook: the backtest is completed, today's forecasts are made, and the two are joined."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from macroml.data.seasonality import is_seasonal
from macroml.errors import InputError, listing
from macroml.evaluation.choosing import headline_entrants
from macroml.evaluation.densities import rows_of
from macroml.live import explanation as parts
from macroml.live.combining import (
    backtest_for_weights,
    captions,
    observed_of,
    pools_asked,
    record_of,
    stored_backtest,
    to_run,
)
from macroml.live.explanation import explanation
from macroml.live.outlook.calendar import Calendar
from macroml.live.outlook.table import Outlook
from macroml.live.today import backtest_for_today, live_forecasts, on_todays_rounds, tasks_at
from macroml.notices import notice
from macroml.runner.failures import Failures
from macroml.runner.workers import Workers
from macroml.spec.filters import Filters
from macroml.store.run import CONTENDER
from macroml.study.notes import allows_for_seasons
from macroml.study.study import Study


def check_calendar(study: Study, asked: Filters, calendar: str) -> None:
    """Refuses, before anything is fitted, horizons that give no calendar period. Notices say what is left out."""
    horizons = asked.keep_horizons(sorted(study.experiment.spec.horizons))
    observed = observed_of(study)
    for name in asked.keep_targets(study.targets):
        periods = Calendar(calendar, observed[name])
        for note in (periods.check(name, horizons), periods.gap_note(name)):
            if note:
                notice(note)


def _season_notes(study: Study, outlook: Outlook) -> Iterator[str]:
    """A note for each seasonal target whose headline has members that miss the season, although others allow for it."""
    lineup = study.experiment.lineup
    for name in outlook.headline_fans:
        cells = [cell for cell in study.cells if cell.target_name == name and cell.label not in lineup.outside]
        allowing = {cell.label for cell in cells if allows_for_seasons(cell)}
        members = lineup.members(lineup.headline(name))
        missing_it = [label for label in members if label not in allowing and label not in lineup.outside]
        past = outlook.observed[name]
        g = past.target.g(past.levels.to_numpy())
        if allowing and missing_it and is_seasonal(g, study.releases.outturns.latest.per_year):
            yield (
                f"{name} looks seasonal, and its headline rests on {listing(missing_it)}, which miss the season; "
                "set `headline` to a contender, or a combination, that allows for it"
            )


def make_outlook(
    study: Study,
    folder: Path,
    asked: Filters,
    workers: Workers,
    levels: list[int],
    headline_only: bool,
    backtest: bool,
    keep_backtest: bool = False,
) -> tuple[Outlook | None, Failures]:
    """The outlook, which is None if no contender has a forecast from today, and the failures on the way to it."""
    filters = on_todays_rounds(study, to_run(study, asked, headline_only))
    backtest_failures = backtest_for_today(study, folder, filters, workers, complete=backtest, keep=keep_backtest)
    live, live_failures = live_forecasts(study, filters, workers, folder)
    failures = live_failures | backtest_failures
    if live.empty:
        return None, failures
    view = stored_backtest(folder, filters)
    outlook = Outlook.of(live, view, observed_of(study), levels, asked)
    for note in _season_notes(study, outlook):
        notice(note)
    return outlook, failures


def make_explanation(
    study: Study,
    folder: Path,
    asked: Filters,
    workers: Workers,
    by: str,
    origin: str | None,
    headline_only: bool,
    past: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The parts of the forecasts that are asked for, as they are reported, with what to call them in its `attrs`.

    `past` is the backtest, if the caller has it at hand.
    """
    lineup = study.experiment.lineup
    filters = to_run(study, asked, headline_only)
    tasks = tasks_at(study, filters, origin)
    table = explanation(study, tasks, by, workers)
    origins = {task.cell.target_name: pd.Period(ordinal=task.first_origin, freq=study.freq) for task in tasks}

    if pools := pools_asked(study, asked, headline_only):
        if past is None:
            past = backtest_for_weights(study, folder, filters, pools, {task.cell.as_of for task in tasks}, workers)
        record = record_of(study, parts.summed(table, origins), past)
        table = pd.concat([table, parts.of_combinations(table, record, pools)], ignore_index=True)
        if lineup.default_headline in pools:
            for note in record.left_out_today():
                notice(note)

    if headline_only:
        table = table[rows_of(table, headline_entrants(lineup, origins))]
    else:
        kept = asked.keep_contenders(lineup.everyone, study.experiment.benchmark)
        table = table[pd.MultiIndex.from_frame(table[CONTENDER]).isin(kept)]
    if table.empty:
        raise InputError("the contenders that are asked for have no forecast at these horizons", "Choose others.")
    percent_targets = [name for name, target in study.targets.items() if target.percent]
    table = parts.in_order(parts.as_percentages(table, percent_targets))
    table.attrs = captions(study, table["horizon"], by) | {"origins": {name: str(at) for name, at in origins.items()}}
    return table
