"""Forecasts from the last observation, by the backtest's own tasks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.history import History
from macroml.data.panel import periods
from macroml.errors import listing
from macroml.notices import notice
from macroml.runner.backtest import Failures, carry_out
from macroml.runner.tasks import Task
from macroml.runner.workers import Workers
from macroml.spec.filters import Filters
from macroml.spec.strategies import STRATEGIES
from macroml.study.checks import origin_notes
from macroml.study.study import Study


def observed(study: Study, target: str) -> Array:
    """The target's series in the latest data, up to its last value."""
    panel = study.history.latest
    raw = panel.values[:, panel.column(study.targets[target].series)]
    return raw[: np.flatnonzero(np.isfinite(raw))[-1] + 1]


def _announce(study: Study, origins: dict[str, int]) -> None:
    panel = study.history.latest
    for origin in sorted(set(origins.values())):
        names = [name for name in origins if origins[name] == origin]
        reason = f", the last value; the data's later rows, to {panel.label(panel.last)}, are not used" * (
            origin < panel.last
        )
        notice(f"the origin for {listing(names)} is {panel.label(origin)}{reason}")
        targets = {name: study.targets[name] for name in names}
        for note in origin_notes(study.experiment, study.history, study.schedule, targets, origin):
            if note not in study.notes:
                notice(note)


def live_forecasts(study: Study, filters: Filters, workers: Workers) -> tuple[pd.DataFrame, Failures]:
    """A forecast table whose origin, for each target, is its last observed period."""
    cells, horizons = study.chosen(filters)
    panel = study.history.latest
    origins = {cell.target_name: panel.first + len(observed(study, cell.target_name)) - 1 for cell in cells}
    if min(origins.values()) < panel.last:  # the vintage of that day did not have the value yet
        study = replace(study, history=History((panel,)))
    _announce(study, origins)
    tasks = []
    for cell in cells:
        kinds = [(horizon, STRATEGIES.index(strategy)) for horizon in horizons for strategy in cell.strategies]
        tasks.append(Task(cell, np.array([(origins[cell.target_name], *kind) for kind in kinds])))
    made: dict[Task, pd.DataFrame] = {}
    failures = carry_out(study, tasks, workers, made.__setitem__)
    rows = pd.concat(
        [made[task].assign(target=task.cell.target_name, **task.cell.contender.label._asdict()) for task in tasks],
        ignore_index=True,
    ).astype({"horizon": int, "origin": int, "strategy": int, "forecast": float})
    table = rows[["target", "horizon", "strategy", "model", "features"]].assign(
        strategy=pd.Categorical.from_codes(rows["strategy"], STRATEGIES),
        origin=periods(rows["origin"], panel.freq),
        date=periods(rows["origin"] + rows["horizon"], panel.freq),
        forecast=rows["forecast"],
        actual=np.nan,
    )
    return table, failures
