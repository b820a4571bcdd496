"""An experiment that has met its data: every check that needs the data is done, and the cells are known."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN
from macroml.errors import InputError
from macroml.features.target import Target, response_values
from macroml.spec.experiment import Experiment
from macroml.spec.filters import Filters
from macroml.spec.strategies import DIRECT, STRATEGIES
from macroml.study.cell import Cell
from macroml.study.checks import check_detrending, check_target, data_notes
from macroml.study.dating import make_schedule
from macroml.study.loading import load_history, with_codes
from macroml.study.schedule import Schedule

_CODE_MARGIN_MONTHS = 24  # codes are proposed this long before the test period, so usual horizons do not move them


@dataclass(frozen=True, eq=False)
class Study:
    experiment: Experiment
    history: History
    schedule: Schedule
    targets: dict[str, Target]
    notes: list[str]

    @cached_property
    def cells(self) -> list[Cell]:
        spec, cells = self.experiment.spec, []
        for name, target in self.targets.items():
            for contender in self.experiment.contenders:
                needed = (*spec.strategies, DIRECT) if contender.label == self.experiment.benchmark else spec.strategies
                strategies = tuple(strategy for strategy in STRATEGIES if strategy in needed)
                cells.append(Cell(name, target, contender, strategies, self.schedule, spec.data.cleaning, spec.seed))
        return cells

    def chosen(self, filters: Filters) -> tuple[list[Cell], list[int]]:
        """The cells and horizons that pass the filters."""
        experiment = self.experiment
        targets = filters.keep_targets(self.targets)
        labels = filters.keep_contenders([contender.label for contender in experiment.contenders], experiment.benchmark)
        cells = [cell for cell in self.cells if cell.target_name in targets and cell.contender.label in labels]
        strategies = filters.keep_strategies(s for cell in self.cells for s in cell.strategies)
        for at, cell in enumerate(cells):
            kept = [*strategies, *[DIRECT] * (cell.contender.label == experiment.benchmark)]
            cells[at] = replace(cell, strategies=tuple(s for s in cell.strategies if s in kept))
        return [cell for cell in cells if cell.strategies], filters.keep_horizons(sorted(experiment.spec.horizons))

    def wanted(self, cell: Cell, horizons: list[int]) -> Array:
        """The origin, horizon and strategy of each forecast of the backtest."""
        kinds = [(horizon, STRATEGIES.index(strategy)) for horizon in horizons for strategy in cell.strategies]
        blocks = [np.column_stack(np.broadcast_arrays(self.schedule.origins(kind[0]), *kind)) for kind in kinds]
        return np.concatenate(blocks).astype(np.int32)

    def stamps(self, origins: Array) -> Array:
        distinct, positions = np.unique(origins, return_inverse=True)
        return np.array([self.history.stamp(origin) for origin in distinct.tolist()], dtype=np.uint64)[positions]

    def _actuals(self, target: Target, horizon: int, origins: Array) -> Array:
        """Each from the first release that has it, or from the latest. An excluded date has none."""
        first_release = self.experiment.spec.data.actuals == "first_release"
        actuals = np.full(len(origins), np.nan)
        for panel in self.history.panels if first_release else [self.history.latest]:
            due = np.isnan(actuals) & (origins + horizon <= panel.last)
            if due.any():
                g = target.g(panel.values[:, panel.names.index(target.series)])
                actuals[due] = response_values(g, target.response(horizon))[origins[due] - panel.first]
        return np.where(np.isin(origins + horizon, self.schedule.excluded), np.nan, actuals)

    def actuals(self) -> pd.DataFrame:
        """A row for each target, horizon and origin of the backtest, with the hash of that origin's data."""

        def frames() -> Iterator[pd.DataFrame]:
            for horizon in sorted(self.experiment.spec.horizons):
                origins = self.schedule.origins(horizon)
                common = {"horizon": horizon, "origin": origins, "stamp": self.stamps(origins)}
                for name, target in self.targets.items():
                    yield pd.DataFrame({"target": name, **common, "actual": self._actuals(target, horizon, origins)})

        return pd.concat(frames(), ignore_index=True)


def _resolved(target: Target, history: History) -> Target:
    for release in history.panels:
        column = release.column(target.series)
    code = target.transform or history.latest.codes[column]
    return target.replace(series=history.latest.names[column], transform=code)


def _targets(experiment: Experiment, history: History, schedule: Schedule, notes: list[str]) -> dict[str, Target]:
    spec, targets = experiment.spec, {}
    for name, given in (spec.targets or dict.fromkeys(history.latest.names)).items():
        try:
            with experiment.at("targets", name):
                target = _resolved(spec.target(name, given), history)
                check_target(experiment, history, schedule, target)
        except InputError as error:
            if spec.targets:
                raise
            notes.append(f"left out of `targets: all`: {error}")
        else:
            targets[name if given and given.model_fields_set else target.series] = target
    if not targets:
        raise InputError(notes[-1].partition("`: ")[2])
    return targets


def prepare_study(experiment: Experiment, live: bool = False) -> Study:
    history = load_history(experiment)
    notes = list(history.latest.notes)
    schedule = make_schedule(experiment, history, notes, live)
    margin = max(_CODE_MARGIN_MONTHS // MONTHS_IN[history.latest.freq], *experiment.spec.horizons)
    history = with_codes(experiment, history, schedule.start, schedule.anchor + 1 - margin, notes)
    check_detrending(experiment, history, schedule)
    targets = _targets(experiment, history, schedule, notes)
    notes += data_notes(experiment, history, schedule, targets)
    return Study(experiment, history, schedule, targets, notes)
