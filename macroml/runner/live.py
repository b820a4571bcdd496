"""Forecasts from the last observation, by the backtest's own tasks."""

import numpy as np
import pandas as pd

from macroml.data.panel import periods
from macroml.errors import listing
from macroml.notices import notice
from macroml.quantiles import as_columns
from macroml.runner.backtest import Failures, carry_out
from macroml.runner.tasks import Task
from macroml.runner.workers import Workers
from macroml.spec.filters import Filters
from macroml.spec.strategies import STRATEGIES
from macroml.study.cell import Cell
from macroml.study.checks import origin_notes
from macroml.study.study import Study
from macroml.study.today import Today


def todays(study: Study, cells: list[Cell]) -> dict[str, Today]:
    """For each target, its last observed period and all that is published. Notices say what these are."""
    days = {cell.target_name: study.today[cell.target_name] for cell in cells}
    by_origin: dict[tuple[int, str], list[str]] = {}
    for name, today in days.items():
        by_origin.setdefault((today.origin, today.why), []).append(name)
    notes = [note for today in days.values() for note in today.notes]
    for (origin, why), names in sorted(by_origin.items()):
        notice(f"the origin for {listing(names)} is {study.history.latest.label(origin)}{why}")
        their_cells = [cell for cell in cells if cell.target_name in names]
        notes += origin_notes(study.experiment, days[names[0]].history, their_cells, origin)
    for note in dict.fromkeys(notes):
        if note not in study.notes:
            notice(note)
    return days


def live_tasks(cells: list[Cell], horizons: list[int], days: dict[str, Today]) -> list[Task]:
    cells = [cell for cell in cells if cell.as_of == days[cell.target_name].as_of]
    tasks = [Task(cell, cell.wanted(horizons, days[cell.target_name].origin)) for cell in cells]
    if silent := [task.cell for task in tasks if not len(task.wanted)]:
        notice(f"there is no forecast from this origin in the file of {listing(silent)}")
    return [task for task in tasks if len(task.wanted)]


def labelled(cell: Cell, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that have a horizon and a strategy's number, under the columns that name a race and an entrant."""
    named = {"target": cell.target_name, "horizon": rows["horizon"].astype(int)} | ({"as_of": cell.as_of})
    named |= {"strategy": [STRATEGIES[at] for at in rows["strategy"]], **cell.contender.label._asdict()}
    return pd.concat([pd.DataFrame(named), rows.drop(columns=["horizon", "strategy"])], axis=1)


def live_forecasts(
    study: Study, filters: Filters, days: dict[str, Today], workers: Workers
) -> tuple[pd.DataFrame, Failures]:
    """A forecast table of the forecasts from today."""
    tasks, freq = live_tasks(*study.chosen(filters), days), study.history.latest.freq
    made: dict[Task, pd.DataFrame] = {}
    failures = (
        carry_out(study, lambda cell: days[cell.target_name].history, tasks, workers, made.__setitem__) if tasks else {}
    )
    if not (frames := [labelled(task.cell, made[task]) for task in tasks if len(made[task])]):
        return pd.DataFrame(), failures
    rows = pd.concat(frames, ignore_index=True)
    dates = {"origin": periods(rows["origin"], freq), "date": periods(rows["origin"] + rows["horizon"], freq)}
    own = as_columns(list(rows["quantiles"])) if rows["quantiles"].notna().any() else {}
    table = rows.drop(columns=["origin", "forecast", "selected", "quantiles"])
    return table.assign(**dates, forecast=rows["forecast"].astype(float), actual=np.nan, **own), failures
