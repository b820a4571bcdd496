"""An experiment that has met its data: every check that needs the data is done, and the cells are known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.history import History
from macroml.features.target import Target
from macroml.spec.experiment import Experiment
from macroml.spec.filters import Filters
from macroml.spec.strategies import DIRECT
from macroml.study.cell import Cell
from macroml.study.schedule import Schedule
from macroml.study.timetable import Timetable


@dataclass(frozen=True, eq=False)
class Study:
    experiment: Experiment
    history: History  # the series at their own dates; with delays, only those that can be targets
    schedule: Schedule
    targets: dict[str, Target]
    cells: list[Cell]
    groups: dict[str, str]  # by series
    notes: list[str]
    timetable: Timetable | None = None

    def history_at(self, as_of: int | None) -> History:
        """The data that forecasts are made from."""
        if self.timetable is None or as_of is None:
            return self.history
        return self.timetable.history(as_of, self.history.latest.last)

    def history_of(self, cell: Cell) -> History:
        return self.history_at(cell.as_of)

    def observed(self, target: str) -> Array:
        """The target's series in the latest data, up to its last value."""
        return observed(self.history, self.targets[target])

    def chosen(self, filters: Filters) -> tuple[list[Cell], list[int]]:
        """The cells and horizons that pass the filters."""
        experiment = self.experiment
        targets = filters.keep_targets(self.targets)
        labels = filters.keep_contenders([contender.label for contender in experiment.contenders], experiment.benchmark)
        cells = [cell for cell in self.cells if cell.target_name in targets and cell.contender.label in labels]
        months = filters.keep_as_of(cell.as_of for cell in self.cells)
        cells = [cell for cell in cells if cell.as_of in months]
        strategies = filters.keep_strategies(s for cell in self.cells for s in cell.strategies)
        for at, cell in enumerate(cells):
            kept = [*strategies, *[DIRECT] * (cell.contender.label == experiment.benchmark)]
            cells[at] = replace(cell, strategies=tuple(s for s in cell.strategies if s in kept))
        return [cell for cell in cells if cell.strategies], filters.keep_horizons(sorted(experiment.spec.horizons))

    def stamps(self, cell: Cell, origins: Array) -> Array:
        return self._stamps(cell.as_of, origins)

    def _stamps(self, as_of: int | None, origins: Array) -> Array:
        (distinct, positions), history = np.unique(origins, return_inverse=True), self.history_at(as_of)
        return np.array([history.stamp(origin) for origin in distinct.tolist()], dtype=np.uint64)[positions]

    def _actuals(self, target: Target, horizon: int, origins: Array) -> Array:
        """Each from the first release that has it, or from the latest. An excluded date has none."""
        first_release = self.experiment.spec.data.actuals == "first_release"
        actuals = np.full(len(origins), np.nan)
        for panel in self.history.panels if first_release else [self.history.latest]:
            due = np.isnan(actuals) & (origins + horizon <= panel.last)
            if due.any():
                raw = panel.values[:, panel.names.index(target.series)]
                actuals[due] = target.actuals(raw, horizon)[origins[due] - panel.first]
        return np.where(np.isin(origins + horizon, self.schedule.excluded), np.nan, actuals)

    def actuals(self) -> pd.DataFrame:
        """A row for each race and origin of the backtest, with the hash of that origin's data."""
        frames, rounds = [], dict.fromkeys((cell.target_name, cell.as_of) for cell in self.cells)
        for horizon in sorted(self.experiment.spec.horizons):
            origins = self.schedule.origins(horizon)
            stamps = {as_of: self._stamps(as_of, origins) for as_of in {as_of for _, as_of in rounds}}
            for name, as_of in rounds:
                keys = {"target": name, "horizon": horizon} | ({} if as_of is None else {"as_of": as_of})
                actual = self._actuals(self.targets[name], horizon, origins)
                frames.append(pd.DataFrame(keys | {"origin": origins, "stamp": stamps[as_of], "actual": actual}))
        return pd.concat(frames, ignore_index=True)


def observed(history: History, target: Target) -> Array:
    raw = history.latest.values[:, history.latest.column(target.series)]
    return raw[: np.flatnonzero(np.isfinite(raw))[-1] + 1]
