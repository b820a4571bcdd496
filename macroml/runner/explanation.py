"""Why a forecast is what it is: a base, and a contribution from each series, group or block."""

import pandas as pd

from macroml.errors import InputError
from macroml.forecasters.base import Parts
from macroml.forecasters.question import Goal
from macroml.runner.fitting import Fitter
from macroml.runner.live import labelled
from macroml.runner.sources import Sources
from macroml.runner.tasks import Task, goals_of
from macroml.runner.workers import Workers, on_each
from macroml.study.study import Study


def _explain(task: Task) -> dict[Goal, Parts]:
    """The parts of each forecast of a task, which has one origin."""
    fitter = Fitter(task)
    snapshot = task.history.snapshot(task.first_origin)
    explained: dict[Goal, Parts] = {}
    for refit, requests in task.refits().items():
        explained |= fitter.fit(refit).explain(snapshot, goals_of(requests))
    return explained


def _summed(study: Study, task: Task, explained: dict[Goal, Parts], by: str) -> pd.DataFrame:
    """Each forecast's parts, added up by series, group or block."""
    sources = Sources(study, task.cell)
    records = []
    for goal, parts in explained.items():
        for part, value in parts.items():
            name = part if isinstance(part, str) else getattr(sources.of(part), by)
            records.append((goal.horizon, goal.strategy, name, value))
    rows = pd.DataFrame(records, columns=["horizon", "strategy", "part", "contribution"])
    return labelled(task.cell, rows.groupby(["horizon", "strategy", "part"], sort=False, as_index=False).sum())


def explanation(study: Study, tasks: list[Task], by: str, workers: Workers) -> pd.DataFrame:
    """A row for each part of each forecast of these tasks, in the models' units."""
    if not tasks:
        raise InputError("no contender has a forecast from this origin", "Add a model, or choose another --origin.")
    with workers.started(tasks) as pool:
        results = on_each(_explain, tasks, pool)
    frames = [_summed(study, task, explained, by) for task, explained in zip(tasks, results, strict=True)]
    return pd.concat(frames, ignore_index=True)
