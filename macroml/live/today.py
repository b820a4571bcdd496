"""Forecasts from the last observation, by the same kind of task as the backtest's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from macroml.data.dates import period
from macroml.data.panel import periods
from macroml.data.quantiles import as_columns
from macroml.errors import InputError, listing
from macroml.notices import Routine, notice
from macroml.runner.backtest import opened, run_study
from macroml.runner.dispatch import carry_out_live
from macroml.runner.failures import Failures
from macroml.runner.performing import Outcome
from macroml.runner.tasks import Task
from macroml.runner.tunings import keep_tunings, with_stored_tunings
from macroml.runner.workers import Workers
from macroml.spec.filters import STRATEGIES, Filters
from macroml.spec.scoring import SMOOTHING_REACH
from macroml.store.folder import Store
from macroml.study.cell import Cell
from macroml.study.notes import origin_notes
from macroml.study.study import Study


def announce_today(study: Study, cells: list[Cell]) -> None:
    """Say from which origin each of these cells' targets is forecast, and what the forecast sees."""
    days = {cell.target_name: study.today[cell.target_name] for cell in cells}
    targets_by_origin: dict[tuple[int, str], list[str]] = {}
    for name, today in days.items():
        targets_by_origin.setdefault((today.origin, today.why), []).append(name)
    notes = [note for today in days.values() for note in today.notes]
    for (origin, why), names in sorted(targets_by_origin.items()):
        note = f"the origin for {listing(names)} is {study.label(origin)}{why}"
        notice(note if why else Routine(note))
        their_cells = [cell for cell in cells if cell.target_name in names]
        notes += origin_notes(study.experiment, their_cells, days[names[0]].snapshot)
    for note in dict.fromkeys(notes):
        if note not in study.notes:
            notice(note)


def on_todays_rounds(study: Study, filters: Filters) -> Filters:
    """The filters, narrowed to today's `as_of` of each target that passes them. Notices say what today is."""
    cells, _ = study.chosen(filters)
    announce_today(study, cells)
    if not study.has_delays:
        return filters
    return replace(filters, as_of=sorted({study.today[cell.target_name].as_of for cell in cells}))


def backtest_for_today(
    study: Study, folder: Path, filters: Filters, workers: Workers, complete: bool, keep: bool
) -> Failures:
    """Make the study the folder's current run, and if asked complete the backtest whose errors give the bands."""
    if not complete:
        with opened(study, folder, True if keep else None):
            return {}
    _, horizons = study.chosen(filters)
    spec = study.experiment.spec
    shortest = min(spec.horizons)  # its errors give the volatility at every horizon
    needed = [shortest, *horizons]
    if spec.evaluation.intervals == "centred":  # under which the headline's bands are smoothed over their neighbours
        needed += [each for each in spec.horizons if min(abs(each - asked) for asked in horizons) <= SMOOTHING_REACH]
    return run_study(study, folder, replace(filters, horizons=needed), workers, keep)


def todays_cells(study: Study, filters: Filters) -> tuple[list[Cell], list[int]]:
    """The chosen cells of today's `as_of`, and the chosen horizons."""
    cells, horizons = study.chosen(filters)
    return [cell for cell in cells if cell.as_of == study.today[cell.target_name].as_of], horizons


def todays_task(study: Study, cell: Cell, horizons: list[int]) -> Task:
    today = study.today[cell.target_name]
    return Task(cell, cell.wanted(horizons, today.origin), today.history)


def live_tasks(study: Study, filters: Filters) -> list[Task]:
    """A task for each chosen cell of today's `as_of`."""
    cells, horizons = todays_cells(study, filters)
    tasks = [todays_task(study, cell, horizons) for cell in cells]
    if silent := [task.cell for task in tasks if not len(task.wanted)]:
        notice(f"there is no forecast from this origin in the file of {listing(silent)}")
    return [task for task in tasks if len(task.wanted)]


def backtest_origin(study: Study, cells: list[Cell], horizons: list[int], date: str | None) -> int:
    """The origin of the backtest that a date names, or without one the last that none of the cells skips."""
    possible = study.schedule.all_origins(horizons)
    skipped = {origin for cell in cells for origin in cell.schedule.skipped}
    if not possible:
        raise InputError("the backtest has no origin within the data", "Start the test period earlier.", key="window")
    if not date and skipped.issuperset(possible):
        raise InputError("no origin of the backtest has a vintage for all these races", "Choose one with --target.")
    origin = period(date, study.freq, end=True) if date else max(set(possible) - skipped)
    if origin in skipped:
        cause = f"the backtest skips the origin {study.label(origin)}, whose vintage is late or missing"
        raise InputError(cause, "Give another --origin.")
    if origin not in possible:
        first = study.label(possible[0])
        last = study.label(possible[-1])
        raise InputError(f"--origin must be from {first} to {last}, the backtest's origins.")
    return origin


def tasks_at(study: Study, filters: Filters, date: str | None) -> list[Task]:
    """The tasks of the live forecast, or of the backtest at the earlier origin that `date` names."""
    cells, horizons = study.chosen(filters)
    live_origins = {study.today[cell.target_name].origin for cell in cells}
    if date and live_origins != {period(date, study.freq, end=True)}:
        origin = backtest_origin(study, cells, horizons, date)
        tasks = [Task(cell, cell.wanted(horizons, origin), study.history_of(cell)) for cell in cells]
        return [task for task in tasks if len(task.wanted)]
    if filters.as_of:
        raise InputError("--as-of is for an earlier --origin, since the data says what today's is", "Leave it out.")
    announce_today(study, cells)
    return live_tasks(study, filters)


def labelled(cell: Cell, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that have a horizon and a strategy, under all the columns that name a race and an entrant."""
    names = {"target": cell.target_name, "horizon": rows["horizon"], "as_of": cell.as_of, "strategy": rows["strategy"]}
    names |= cell.label._asdict()
    return pd.concat([pd.DataFrame(names), rows.drop(columns=["horizon", "strategy"])], axis=1)


def _as_forecast_table(rows: pd.DataFrame, freq: str) -> pd.DataFrame:
    """A worker's labelled rows, under the columns in which a stored run is read."""
    table = rows.drop(columns=["origin", "forecast", "selected", "quantiles"])
    table["strategy"] = [STRATEGIES[position] for position in rows["strategy"]]
    table["origin"] = periods(rows["origin"], freq)
    table["date"] = periods(rows["origin"] + rows["horizon"], freq)
    table["forecast"] = rows["forecast"].astype(float)
    table["actual"] = np.nan
    if rows["quantiles"].notna().any():
        table = table.assign(**as_columns(list(rows["quantiles"])))
    return table


def live_forecasts(
    study: Study, filters: Filters, workers: Workers, folder: Path | None = None
) -> tuple[pd.DataFrame, Failures]:
    """The forecasts from today, which are none if every contender failed, and the failures.

    The tunings in the results `folder` are reused, and new ones are added to them.
    """
    store = Store(folder) if folder else None
    tasks = live_tasks(study, filters)
    if store:
        tasks = [with_stored_tunings(task, store) for task in tasks]
    made: dict[Task, pd.DataFrame] = {}

    def keep(task: Task, outcome: Outcome) -> None:
        made[task] = outcome.forecasts
        if store:
            keep_tunings(task, outcome.tunings, store)

    failures = carry_out_live(study, tasks, workers, keep) if tasks else {}
    frames = [labelled(task.cell, made[task]) for task in tasks if len(made[task])]
    if not frames:
        return pd.DataFrame(), failures
    return _as_forecast_table(pd.concat(frames, ignore_index=True), study.freq), failures
