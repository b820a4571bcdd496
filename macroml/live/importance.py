"""Which columns the tree models use. It needs whole trees, so it is computed only on request."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from macroml.errors import InputError, RunError
from macroml.features.blocks.base import OWN, Column
from macroml.features.blocks.series import SEASON
from macroml.forecasters.base import Importance
from macroml.live.today import backtest_origin
from macroml.runner.performing import Fitter
from macroml.runner.pools import fitting
from macroml.runner.tasks import Task, goals_of
from macroml.spec.filters import DIRECT, PATH_AVERAGE, Filters
from macroml.store.folder import Store
from macroml.study.cell import Cell
from macroml.study.description import printed_stamp, recorded_history
from macroml.study.study import Study

_GROUPS_OF_BLOCKS = {OWN: "Own lags", SEASON: SEASON}
_FACTORS = "Factors"


class _Provenance(NamedTuple):
    """What a column of a design is made of. Each field is one way to add up the parts of a forecast."""

    block: str
    series: str
    group: str


PARTS = _Provenance._fields


class Sources:
    def __init__(self, study: Study, cell: Cell) -> None:
        self._groups = study.groups | _GROUPS_OF_BLOCKS
        self._series_of_column: dict[str, str] = {}
        for panel in study.history_of(cell).panels:
            self._series_of_column.update(zip(panel.names, panel.series, strict=True))

    def of(self, column: Column) -> _Provenance:
        if isinstance(column.source, int):  # the number of a factor
            return _Provenance(column.block, f"{column.block} {column.source + 1}", _FACTORS)
        series = self._series_of_column.get(column.source, column.source)
        return _Provenance(column.block, series, self._groups[series])


def _shares(importance: Importance, sources: Sources) -> pd.DataFrame:
    """Each source's share of the squared error that the trees for one response save."""
    rows = pd.DataFrame(map(sources.of, importance.columns), columns=list(PARTS))
    rows["share"] = importance.savings / (importance.savings.sum() or 1)
    shares = rows.groupby(list(PARTS), sort=False, as_index=False).sum()
    return shares.assign(response=importance.response)


def _shares_at(study: Study, cell: Cell, horizons: list[int], origin: int) -> pd.DataFrame:
    """For the direct responses and for every step, with the trees grown at `origin` itself."""
    cell = replace(cell, strategies=(DIRECT, PATH_AVERAGE))
    task = Task(cell, cell.wanted(horizons, origin), study.history_of(cell))
    fitter = Fitter(task)
    by_response: dict[str, Importance] = {}
    for refit, requests in task.refits().items():
        fitted = fitter.fit(refit._replace(origin=origin))
        for importance in fitted.importance(goals_of(requests)):
            by_response.setdefault(importance.response, importance)
    sources = Sources(study, cell)
    return pd.concat([_shares(importance, sources) for importance in by_response.values()], ignore_index=True)


def compute_importance(study: Study, filters: Filters, dates: list[str], store: Store) -> pd.DataFrame:
    """Each tree model's shares at each origin (by default the last). They are also stored, for the report."""
    cells, horizons = study.chosen(filters)
    cells = [cell for cell in cells if cell.forecaster.has_importance]
    if not cells:
        raise InputError("importance is for the tree models", "Add RF or BT to the spec, or loosen the filters.")
    origins = sorted({backtest_origin(study, cells, horizons, date) for date in dates or [""]})
    frames = []
    for cell in cells:
        for origin in origins:
            try:
                with fitting():
                    shares = _shares_at(study, cell, horizons, origin)
            except ValueError as error:
                raise RunError(f"{cell}, at origin {study.label(origin)}: {error}") from None
            store.put_importance(cell.key, printed_stamp(recorded_history(study), origin), shares)
            names = {"target": cell.target_name, "as_of": cell.as_of, "origin": study.label(origin)}
            frames.append(shares.assign(**names, **cell.label._asdict()))
    return pd.concat(frames, ignore_index=True)
