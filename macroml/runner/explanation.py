"""Why a forecast is what it is: a base, and a contribution from each series, group or block."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from macroml.data.history import History
from macroml.errors import InputError, RunError, listing
from macroml.features.blocks.base import BASE, KNOWN, Column
from macroml.features.target import Response
from macroml.models.fitting import staged
from macroml.models.fitting.base import Model
from macroml.models.fitting.trees import Trees
from macroml.notices import notice
from macroml.runner.live import labelled
from macroml.runner.performing import known_parts, tune
from macroml.runner.pools import Crash, Pool
from macroml.runner.sources import PARTS, Sources
from macroml.runner.tasks import Histories, Task, reraise_interrupt
from macroml.study.study import Study

Parts = dict[Column | str, float]


def _by_response(model: Model, task: Task, history: History) -> dict[Response, Parts] | None:
    cell = task.cell
    (((refit, tuned_at), rows),) = task.refits().items()
    tuned = tune(task, history, tuned_at, rows) if model.tunes else {}
    found: dict[Response, Parts] = {}
    for train, query, design in cell.problems(history, refit, task.responses(rows), [rows[0].origin]):
        settings = [tuned[response] for response in train.responses] if model.tunes else model.tune(train)
        (forecasts,) = staged.distribution(model, train, query, settings)[0]
        if (contributions := staged.contributions(model, train, query, settings)) is None:
            return None
        later = cell.windows(history, refit, [rows[0].origin])[1][0]
        for response, forecast, values, seen in zip(
            train.responses, forecasts, contributions, train.observed, strict=True
        ):
            parts = found[response] = defaultdict(float, {BASE: forecast - values.sum()})
            shares = {} if isinstance(model, Trees) else design.shares(later, seen)
            for at, (column, value) in enumerate(zip(train.columns, values, strict=True)):
                total = sum(shares.get(at, {}).values())
                for source, share in shares[at].items() if total else [(column.source, 1.0)]:
                    parts[Column(column.block, source, 0)] += value * share / (total or 1)
    return found


def explained(task: Task, history: History) -> list[tuple] | str | None:
    """Rows of horizon, strategy, part and contribution; None for a model that has none; or why it failed."""
    model, (rows,), made = task.cell.contender.model, task.refits().values(), []
    try:
        if not isinstance(model, Model) or (found := _by_response(model, task, history)) is None:
            return None
    except (Exception, SystemExit) as error:  # a user's model can raise anything
        reraise_interrupt(error)
        return f"{type(error).__name__}: {error}"
    for row, known in zip(rows, known_parts(task.cell, history, rows), strict=True):
        total: Parts = defaultdict(float)
        for response, weight in task.parts(row).items():
            for part, value in found[response].items():
                total[part] += weight * value
        made += [(row.horizon, row.strategy, *item) for item in (total | ({KNOWN: known} if known else {})).items()]
    return made


def _summed(study: Study, task: Task, made: list[tuple], by: str) -> pd.DataFrame:
    sources, at = Sources(study, task.cell), PARTS.index(by)
    rows = pd.DataFrame(made, columns=["horizon", "strategy", "part", "contribution"])
    rows["part"] = [part if isinstance(part, str) else sources.of(part)[at] for part in rows["part"]]
    rows = rows.groupby(["horizon", "strategy", "part"], sort=False, as_index=False).sum()
    order = rows.assign(other=rows["part"] != BASE, size=-rows["contribution"].abs())
    return labelled(task.cell, rows.loc[order.sort_values(["horizon", "strategy", "other", "size"]).index])


def explanation(study: Study, tasks: list[Task], histories: Histories, by: str, pool: Pool) -> pd.DataFrame:
    """Each task has one origin."""
    tasks = [Task(task.cell, np.array(rows)) for task in tasks for rows in task.refits().values()]
    calls = (partial(explained, task, histories(task.cell).for_origins(task.origins_read)) for task in tasks)
    outcomes: dict[int, Any] = dict(pool(enumerate(calls)))
    for at, outcome in outcomes.items():
        if isinstance(outcome, str | Crash):
            raise RunError(f"{tasks[at].cell} failed: {outcome if isinstance(outcome, str) else outcome.reason}")
    skipped = [str(task.cell.contender.label) for at, task in enumerate(tasks) if outcomes[at] is None]
    skipped += [combination.label for combination in study.experiment.spec.evaluation.combinations]
    frames = [_summed(study, task, outcomes[at], by) for at, task in enumerate(tasks) if outcomes[at]]
    reason = (
        f"{listing(dict.fromkeys(skipped), 20)} cannot be explained, being neither a linear regression nor native trees"
    )
    if not frames:
        raise InputError(f"{reason}. Add a model such as AR, FM, EN or RF.")
    if skipped:
        notice(f"skipped: {reason}")
    table = pd.concat(frames, ignore_index=True)
    order = table.assign(target=pd.factorize(table["target"])[0]).filter(["target", "horizon", "as_of", "strategy"])
    return table.loc[order.sort_values(list(order), kind="stable").index].reset_index(drop=True)
