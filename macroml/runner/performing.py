"""Carrying out a task: tuning, refitting and forecasting, for each kind of contender."""

import traceback
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.data.history import History
from macroml.features.target import Response
from macroml.features.window import Window
from macroml.models.fitting import staged
from macroml.models.fitting.base import Model
from macroml.models.fitting.paths import Past, PathModel
from macroml.runner.tasks import Failure, Outcome, Task, Wanted, outcome_of, reraise_interrupt
from macroml.spec.strategies import DIRECT, STRATEGIES
from macroml.study.cell import Cell


def past_at(cell: Cell, window: Window) -> Past:
    return Past(window, cell.cleaning, cell.seed_at(window.panel.last))


def tune(task: Task, history: History, origin: int, rows: list[Wanted]) -> Any:
    """For a regression, the settings by response."""
    cell, model = task.cell, task.cell.contender.model
    if isinstance(model, PathModel):
        return model.tune(past_at(cell, cell.windows(history, origin, ())[0]))
    assert isinstance(model, Model)
    tuned: dict[Response, Any] = {}
    for train, _, _ in cell.problems(history, origin, task.responses(rows)):
        tuned.update(zip(train.responses, staged.tune(model, train), strict=True))
    return tuned


def known_parts(cell: Cell, history: History, rows: list[Wanted]) -> list[float]:
    if cell.target.aggregate != "yoy":
        return [0.0] * len(rows)
    g = {origin: cell.windows(history, origin, ())[0].known for origin in {row.origin for row in rows}}
    return [cell.target.known(g[row.origin], row.horizon) for row in rows]


def _regressed(model: Model, task: Task, history: History, origin: int, rows: list[Wanted], tuned: Any) -> list[tuple]:
    queries = sorted({row.origin for row in rows})
    forecasts: dict[Response, Array] = {}
    quantiles: dict[Response, Array] = {}
    selections = {}  # where there is preselection, a design serves one response
    for train, query, design in task.cell.problems(history, origin, task.responses(rows), queries):
        settings = [tuned[response] for response in train.responses] if model.tunes else model.tune(train)
        values, spread = staged.distribution(model, train, query, settings)
        forecasts.update(zip(train.responses, values.T, strict=True))
        quantiles.update(() if spread is None else zip(train.responses, spread.transpose(1, 0, 2), strict=True))
        selections[train.responses[0]] = [f"{code} {series}" for series, code in design.selected]
    made = []
    for row in rows:
        parts, at, direct = task.parts(row), queries.index(row.origin), STRATEGIES[row.strategy] == DIRECT
        value, first = sum(weight * forecasts[response][at] for response, weight in parts.items()), next(iter(parts))
        made.append((value, selections.get(first, []) * direct, quantiles[first][at] if quantiles and direct else None))
    return made


def _iterated(
    model: PathModel, task: Task, history: History, origin: int, rows: list[Wanted], tuned: Any
) -> list[tuple]:
    cell, queries = task.cell, sorted({row.origin for row in rows})
    window, later = cell.windows(history, origin, queries)
    fitted, steps = model.fit(past_at(cell, window), tuned), max(row.horizon for row in rows)
    paths = {at: model.path(past_at(cell, each), fitted, steps) for at, each in zip(queries, later, strict=True)}
    made = (paths[row.origin].forecast(cell.target.response(row.horizon)) for row in rows)
    return [(value, [], quantiles) for value, quantiles in made]


def refit(task: Task, history: History, origin: int, rows: list[Wanted], tuned: Any) -> list[tuple]:
    cell, model, made = task.cell, task.cell.contender.model, []
    if cell.given is not None:
        found = (cell.given[(cell.given[:, :2] == row[:2]).all(axis=1), 2][0] for row in rows)
        return [(*row, value, [], None) for row, value in zip(rows, found, strict=True)]
    each = (_iterated if isinstance(model, PathModel) else _regressed)(model, task, history, origin, rows, tuned)  # type: ignore[arg-type]
    for row, known, (value, selected, quantiles) in zip(rows, known_parts(cell, history, rows), each, strict=True):
        if not np.isfinite(value + known) or not (quantiles is None or np.isfinite(quantiles).all()):
            raise ValueError("the model's forecast is not a finite number")
        made.append((*row, value + known, selected, None if quantiles is None else quantiles + known))
    return made


def perform(task: Task, history: History) -> Outcome:
    made: list[tuple] = []
    failure, pending, tuned, ready = None, task.tunings(), None, not task.cell.contender.model.tunes
    for (origin, tune_origin), rows in task.refits().items():
        try:
            if tune_origin in pending:
                ready = False
                tuned, ready = tune(task, history, tune_origin, pending.pop(tune_origin)), True
            if ready:
                made += refit(task, history, origin, rows, tuned)
        except (Exception, SystemExit) as error:  # a user's model can raise anything; it is reported with its cell
            reraise_interrupt(error)
            failure = failure or Failure(origin, f"{type(error).__name__}: {error}", traceback.format_exc())
    return outcome_of(made, failure)
