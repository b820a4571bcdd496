"""Which columns the tree models use. It needs whole trees, so it is computed only on request."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from macroml.data.dates import period
from macroml.errors import InputError, RunError
from macroml.models.fitting import staged
from macroml.models.fitting.base import Model
from macroml.runner.performing import tune
from macroml.runner.pools import fitting
from macroml.runner.sources import PARTS, Sources
from macroml.runner.tasks import Task, Wanted
from macroml.spec.filters import Filters
from macroml.spec.strategies import DIRECT, PATH_AVERAGE, STRATEGIES
from macroml.store.folder import Store
from macroml.study.cell import Cell
from macroml.study.study import Study


def _cell_shares(study: Study, cell: Cell, horizons: list[int], origin: int) -> Iterator[pd.DataFrame]:
    model, history, sources = cell.contender.model, study.history_of(cell), Sources(study, cell)
    assert isinstance(model, Model)
    rows = [Wanted(origin, horizon, at) for horizon in horizons for at in map(STRATEGIES.index, (DIRECT, PATH_AVERAGE))]
    task = Task(cell, np.array(rows))
    tuned_at = max(cell.schedule.refit(origin, horizon).tuned_at for horizon in horizons)
    tuned = tune(task, history, min(tuned_at, origin) if model.tunes else origin, rows)
    for train, query, _ in cell.problems(history, origin, task.responses(rows)):
        remainder = staged.after_first_stage(model, train, query)[0]
        savings = model.savings(remainder, [tuned[response] for response in train.responses])
        columns = pd.DataFrame(map(sources.of, train.columns), columns=PARTS)
        for response, saved in zip(train.responses, savings, strict=True):
            shares = columns.assign(share=saved / (saved.sum() or 1)).groupby(list(columns), sort=False).sum()
            yield shares.reset_index().assign(response=f"{'direct' if any(response[:-1]) else 'step'} {len(response)}")


def backtest_origins(study: Study, horizons: list[int], dates: Sequence[str]) -> list[int]:
    """Those that the dates name, or else the last."""
    panel, possible = study.history.latest, np.concatenate([study.schedule.origins(horizon) for horizon in horizons])
    origins = [period(date, panel.freq, end=True) for date in dates] or [int(possible.max())]
    if not np.isin(origins, possible).all():
        first, last = panel.label(possible.min()), panel.label(possible.max())
        raise InputError(f"--origin must be from {first} to {last}, the backtest's origins.")
    return origins


def compute_importance(study: Study, filters: Filters, dates: list[str], store: Store) -> list[tuple[str, str]]:
    """Store each tree model's shares at each origin (by default the last), and name what was stored."""
    cells, horizons = study.chosen(filters)
    cells = [
        cell for cell in cells if getattr(type(cell.contender.model), "savings", Model.savings) is not Model.savings
    ]
    if not cells:
        raise InputError("importance is for the tree models. Add RF or BT to the spec, or loosen the filters.")
    panel, origins = study.history.latest, backtest_origins(study, horizons, dates)
    stored = []
    for cell in cells:
        for origin in origins:
            try:
                with fitting():
                    shares = pd.concat(_cell_shares(study, cell, horizons, origin), ignore_index=True)
            except ValueError as error:
                raise RunError(f"{cell}, at origin {panel.label(origin)}: {error}") from None
            store.put_importance(cell.key, f"{study.history_at(study.cells[0].as_of).stamp(origin):016x}", shares)
            stored.append((cell.key, panel.label(origin)))
    return stored
