"""Which columns the tree models use. It needs whole trees, so it is computed only on request."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from macroml.data.dates import period
from macroml.data.groups import group_of
from macroml.errors import InputError, RunError
from macroml.features.blocks.base import OWN, Column
from macroml.models.fitting import staged
from macroml.models.fitting.base import Model
from macroml.runner.pools import fitting
from macroml.runner.tasks import Task, Wanted, tune
from macroml.spec.filters import Filters
from macroml.spec.strategies import DIRECT, PATH_AVERAGE, STRATEGIES
from macroml.store.folder import Store
from macroml.study.cell import Cell
from macroml.study.study import Study


def _describe(column: Column, freq: str) -> tuple[str, str, str]:
    """A column's block, series and group."""
    if isinstance(column.source, int):
        return column.block, f"{column.block} {column.source + 1}", "Factors"
    return column.block, column.source, "Own lags" if column.source == OWN else group_of(column.source, freq)


def _cell_shares(study: Study, cell: Cell, horizons: list[int], origin: int) -> Iterator[pd.DataFrame]:
    model = cell.contender.model
    rows = [Wanted(origin, horizon, at) for horizon in horizons for at in map(STRATEGIES.index, (DIRECT, PATH_AVERAGE))]
    task = Task(cell, np.array(rows))
    tuned = tune(task, study.history, cell.schedule.tune_origin(origin) if model.tunes else origin, rows)
    for train, query, _ in cell.problems(study.history, origin, task.responses(rows)):
        remainder = staged.after_first_stage(model, train, query)[0]
        savings = model.savings(remainder, [tuned[response] for response in train.responses])
        columns = pd.DataFrame(
            [_describe(c, study.history.latest.freq) for c in train.columns], columns=["block", "series", "group"]
        )
        for response, saved in zip(train.responses, savings, strict=True):
            shares = columns.assign(share=saved / (saved.sum() or 1)).groupby(list(columns), sort=False).sum()
            yield shares.reset_index().assign(response=f"{'direct' if any(response[:-1]) else 'step'} {len(response)}")


def compute_importance(study: Study, filters: Filters, dates: list[str], store: Store) -> list[tuple[str, str]]:
    """Store each tree model's shares at each origin (by default the last), and name what was stored."""
    cells, horizons = study.chosen(filters)
    cells = [cell for cell in cells if type(cell.contender.model).savings is not Model.savings]
    if not cells:
        raise InputError("importance is for the tree models. Add RF or BT to the spec, or loosen the filters.")
    panel, possible = study.history.latest, study.schedule.origins(max(horizons))
    last = study.schedule.origins(min(horizons))[-1]
    origins = [period(date, panel.freq, end=True) for date in dates] or [int(last)]
    if not all(possible[0] <= origin <= last for origin in origins):
        raise InputError(
            f"--origin must be from {panel.label(possible[0])} to {panel.label(last)}, the backtest's origins."
        )
    stored = []
    for cell in cells:
        for origin in origins:
            try:
                with fitting():
                    shares = pd.concat(_cell_shares(study, cell, horizons, origin), ignore_index=True)
            except ValueError as error:
                raise RunError(f"{cell}, at origin {panel.label(origin)}: {error}") from None
            store.put_importance(cell.key, f"{study.history.stamp(origin):016x}", shares)
            stored.append((cell.key, panel.label(origin)))
    return stored
