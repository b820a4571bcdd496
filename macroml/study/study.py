"""An experiment that has met its data: every check that needs the data is done, and the cells are known."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.as_of import NO_DELAYS
from macroml.data.history import History
from macroml.features.target import Target
from macroml.spec.experiment import Experiment
from macroml.spec.filters import Filters
from macroml.spec.strategies import DIRECT
from macroml.study import outcomes
from macroml.study.cell import Cell
from macroml.study.schedule import NO_LIMIT, Schedule
from macroml.study.stamps import carrying_origins, stamps_at
from macroml.study.timetable import Timetable
from macroml.study.today import Today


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
    today: dict[str, Today] = field(default_factory=dict)  # by target, in a study for live forecasts
    _carrying: dict[tuple[str, int], list[int]] = field(default_factory=dict, init=False)

    def history_at(self, as_of: int) -> History:
        """The data that forecasts are made from."""
        if self.timetable is None or as_of == NO_DELAYS:
            return self.history
        return self.timetable.history(as_of, self.history.latest.last)

    def history_of(self, cell: Cell) -> History:
        return self.history_at(cell.as_of)

    def observed(self, target: str) -> Array:
        """The target's series in the latest data, up to today's origin."""
        panel = self.history.latest.through(self.today[target].origin)
        return panel.values[:, panel.column(self.targets[target].series)]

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
        """For each origin, the hash of the data that the cell's forecast is made from."""
        history = self.history_of(cell)
        day = cell.target_name, cell.as_of
        if day not in self._carrying:
            rivals = [each for each in self.cells if (each.target_name, each.as_of) == day]
            self._carrying[day] = carrying_origins(rivals, history)
        return stamps_at(origins, history, cell, self._carrying[day])

    def _first_readers(self, as_of: int) -> Array:
        """For each release, the first origin that knows it; and last, an origin for what is never published."""
        if self.timetable is None or as_of == NO_DELAYS or not self.history.real_time:
            return np.array([*outcomes.first_readers(self.history), NO_LIMIT])
        return np.array([*self.timetable.first_readers(as_of), NO_LIMIT])

    def _outcomes(self, cell: Cell, horizon: int, origins: Array) -> dict[str, Array]:
        """The columns of `actuals` that say what came of the cell's forecasts."""
        scored = outcomes.is_scored(self.schedule, horizon, origins)
        first_release, release = outcomes.first_releases(self.history, cell.target, horizon, origins)
        actual = first_release
        if self.experiment.spec.data.actuals == "latest":
            actual = outcomes.latest_actuals(self.history, cell.target, horizon, origins)
        readers = self._first_readers(cell.as_of)
        lowest, highest = outcomes.range_so_far(self.history, readers, cell.target, horizon, origins)
        columns = {"actual": np.where(scored, actual, np.nan), "lowest": lowest, "highest": highest}
        if self.history.real_time:
            columns["first_release"] = np.where(scored, first_release, np.nan)
            columns["known_from"] = np.maximum(readers[release], origins + horizon)
        return columns

    def actuals(self) -> pd.DataFrame:
        """A row for each race and origin of the backtest, with the hash of that origin's data and its outcome."""
        frames = []
        one_cell_each = {(cell.target_name, cell.as_of): cell for cell in self.cells}
        for horizon in sorted(self.experiment.spec.horizons):
            origins = self.schedule.origins(horizon)
            for cell in one_cell_each.values():
                columns: dict[str, object] = {"target": cell.target_name, "horizon": horizon}
                columns["as_of"] = cell.as_of
                columns |= {"origin": origins, "stamp": self.stamps(cell, origins)}
                frames.append(pd.DataFrame(columns | self._outcomes(cell, horizon, origins)))
        return pd.concat(frames, ignore_index=True)
