"""Why a forecast is what it is: a base, and a contribution from each series, group or block.

The parts of combinations, and parts in percent. A table of parts has a row for each part of each forecast.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from macroml.data.percent import to_percent
from macroml.errors import InputError
from macroml.features.blocks.base import BASE
from macroml.forecasters.base import Parts
from macroml.forecasters.question import Goal
from macroml.live.importance import Sources
from macroml.live.record import Record
from macroml.live.today import labelled
from macroml.runner.performing import Fitter
from macroml.runner.tasks import Task, goals_of
from macroml.runner.workers import Workers, on_each
from macroml.spec.lineup import Pool
from macroml.store.run import ENTRANT, RACE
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


FORECAST = [*RACE, *ENTRANT]  # the columns that tell one forecast from another


def summed(parts: pd.DataFrame, origins: dict[str, pd.Period]) -> pd.DataFrame:
    """The forecasts that the parts add up to, as rows of the long table."""
    table = parts.groupby(FORECAST, sort=False)["contribution"].sum().rename("forecast").reset_index()
    origin = pd.PeriodIndex([origins[name] for name in table["target"]])
    return table.assign(origin=origin, date=origin + table["horizon"].to_numpy(), actual=np.nan)


def shares_in(record: Record, pools: Sequence[Pool]) -> pd.DataFrame:
    """A row for each member of each live combination, with its `share`, and the `pool` and its `pool_strategy`."""
    live = record.of_models.index[record.is_live(record.of_models)]
    weights = []
    for blend in record.combiner.all_blends(record.of_models, pools):
        race = blend.race
        for date in np.flatnonzero(np.isin(race.rows[:, blend.columns[0]], live)):
            shares = blend.weights[date] / blend.weights[date].sum()
            for column, share in zip(blend.columns, shares, strict=True):
                combination = {"pool_strategy": blend.entrant.strategy, "pool": blend.entrant.model, "share": share}
                if share > 0:
                    weights.append(race.names(column) | combination)
    return pd.DataFrame(weights)


def of_combinations(parts: pd.DataFrame, record: Record, pools: Sequence[Pool]) -> pd.DataFrame:
    """Each combination's parts: those of its members, weighted as their forecasts are."""
    shares = shares_in(record, pools)
    if shares.empty:
        return parts[:0]
    rows = shares.merge(parts)
    rows = rows.assign(strategy=rows["pool_strategy"], model=rows["pool"], features="")
    rows["contribution"] *= rows["share"]
    return rows.groupby([*FORECAST, "part"], sort=False, as_index=False)["contribution"].sum()


def as_percentages(parts: pd.DataFrame, targets: Collection[str]) -> pd.DataFrame:
    """For these targets the base is converted, and the other parts share the rest of the forecast in proportion."""
    if not targets:
        return parts
    is_base = parts["part"] == BASE
    by_forecast = [parts[name] for name in FORECAST]
    total = parts["contribution"].groupby(by_forecast).transform("sum").to_numpy()
    base = parts["contribution"].where(is_base, 0).groupby(by_forecast).transform("sum").to_numpy()
    slope = np.divide(to_percent(total) - to_percent(base), total - base, out=np.ones(len(parts)), where=total != base)
    converted = np.where(is_base, to_percent(base), slope * parts["contribution"])
    return parts.assign(contribution=np.where(parts["target"].isin(targets), converted, parts["contribution"]))


def in_order(parts: pd.DataFrame) -> pd.DataFrame:
    """By race, strategy and contender. Each forecast has its base first, and then its parts from the largest down."""
    ranks = parts.assign(
        target=pd.factorize(parts["target"])[0],
        contender=parts.groupby(["model", "features"], sort=False).ngroup(),
        after_base=parts["part"] != BASE,
        smallness=-parts["contribution"].abs(),
    )
    order = ranks.sort_values([*RACE, "strategy", "contender", "after_base", "smallness"], kind="stable").index
    return parts.loc[order].reset_index(drop=True)
