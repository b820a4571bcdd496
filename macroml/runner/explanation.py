"""Why a forecast is what it is: a base, and a contribution from each series, group or block."""

import pandas as pd

from macroml.errors import InputError, listing
from macroml.features.blocks.base import BASE
from macroml.forecasters.base import Parts
from macroml.forecasters.question import Goal
from macroml.notices import notice
from macroml.runner.fitting import Fitter
from macroml.runner.live import labelled
from macroml.runner.sources import Sources
from macroml.runner.tasks import Task, goals_of
from macroml.runner.workers import Workers, on_each
from macroml.study.study import Study


def _explain(task: Task) -> dict[Goal, Parts] | None:
    """The parts of each forecast of a task, which has one origin. None for a model that has none."""
    fitter = Fitter(task)
    snapshot = task.history.snapshot(task.first_origin)
    explained: dict[Goal, Parts] = {}
    for refit, requests in task.refits().items():
        parts = fitter.fit(refit).explain(snapshot, goals_of(requests))
        if parts is None:
            return None
        explained |= parts
    return explained


def _summed(study: Study, task: Task, explained: dict[Goal, Parts], by: str) -> pd.DataFrame:
    """For each forecast, the base and then the parts by series, group or block, largest first."""
    sources = Sources(study, task.cell)
    records = []
    for goal, parts in explained.items():
        for part, value in parts.items():
            name = part if isinstance(part, str) else getattr(sources.of(part), by)
            records.append((goal.horizon, goal.strategy, name, value))
    rows = pd.DataFrame(records, columns=["horizon", "strategy", "part", "contribution"])
    rows = rows.groupby(["horizon", "strategy", "part"], sort=False, as_index=False).sum()
    ranks = rows.assign(after_base=rows["part"] != BASE, smallness=-rows["contribution"].abs())
    order = ranks.sort_values(["horizon", "strategy", "after_base", "smallness"]).index
    return labelled(task.cell, rows.loc[order])


def explanation(study: Study, tasks: list[Task], by: str, workers: Workers) -> pd.DataFrame:
    """A row for each part of each forecast of these tasks, in order of race and strategy."""
    with workers.started(tasks) as pool:
        results = on_each(_explain, tasks, pool)
    frames = []
    skipped = []
    for task, explained in zip(tasks, results, strict=True):
        if explained is None:
            skipped.append(str(task.cell.label))
        else:
            frames.append(_summed(study, task, explained, by))
    skipped += [combination.label for combination in study.experiment.spec.evaluation.combinations]

    names = listing(dict.fromkeys(skipped), 20)
    reason = f"{names} cannot be explained, being neither a linear regression nor native trees"
    if not frames:
        raise InputError(reason, "Add a model such as AR, FM, EN or RF.")
    if skipped:
        notice(f"skipped: {reason}")

    table = pd.concat(frames, ignore_index=True)
    ranks = table.assign(target=pd.factorize(table["target"])[0])
    order = ranks.sort_values(["target", "horizon", "as_of", "strategy"], kind="stable").index
    return table.loc[order].reset_index(drop=True)
