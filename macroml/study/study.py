"""An experiment that has met its data: every check that needs the data is done, and the cells are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.groups import UNGROUPED, group_of, plain_name
from macroml.data.history import History
from macroml.data.known_ahead import stamp_with_known
from macroml.data.panel import label
from macroml.features.target import Target
from macroml.forecasters.question import Sample
from macroml.reading.sources import NAMED_SOURCES
from macroml.releases.base import Releases, Today
from macroml.spec.experiment import Experiment
from macroml.spec.filters import DIRECT, Filters
from macroml.store.choices import Choices
from macroml.study.bases import TargetBases
from macroml.study.cell import Cell
from macroml.study.exclusions import Exclusions, exclusions_by_target
from macroml.study.outcomes import anchors_of, outcome_columns
from macroml.study.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Study:
    experiment: Experiment
    releases: Releases
    schedule: Schedule
    targets: dict[str, Target]
    cells: list[Cell]
    groups: dict[str, str]  # by series
    notes: list[str]
    today: dict[str, Today]  # by target, in a study for live forecasts
    bases: dict[str, TargetBases]  # by target
    choices: list[Choices]  # its own, and then those that its folder keeps for other specs or data
    bottom_up_cells: Sequence[Cell] = ()  # those of Parts, which a target with parts has even if it is not raced

    @property
    def freq(self) -> str:
        return self.releases.outturns.latest.freq

    @property
    def has_delays(self) -> bool:
        return bool(self.releases.delays)

    def label(self, period: int) -> str:
        """A period of the race as it is printed."""
        return label(period, self.freq)

    def units(self, target: str, horizons: Sequence[int]) -> str:
        return self.targets[target].units(self.releases.outturns.latest.per_year, horizons)

    def history_of(self, cell: Cell) -> History:
        """The data that the cell's backtest is made from."""
        return self.releases.history(cell.as_of)

    @cached_property
    def excluded(self) -> dict[str, Exclusions]:
        """By target, what its scores and bands leave out."""
        return exclusions_by_target(self.releases, self.cells)

    def sample_of(self, target: str) -> Sample:
        """The sample of the target's live bands."""
        return self.excluded[target].sample_at(self.today[target].origin)

    def observed(self, target: str) -> pd.Series:
        """The target's series as its live forecast sees it."""
        panel = self.today[target].snapshot.panel
        return panel.frame()[self.targets[target].series]

    def to_todays_base(self, target: str) -> pd.Series:
        """By origin of today's backtest, the number that puts the target's series on the live forecast's base."""
        today = self.today[target]
        bases = self.bases[target]
        origins = np.array(self.schedule.all_origins(self.experiment.spec.horizons), dtype=int)
        return pd.Series(bases.of_vintage(today.snapshot.vintage) / bases.of_origins(origins, today.as_of), origins)

    @property
    def is_us_data(self) -> bool:
        """Whether the data is a named source, or most of its series have FRED's names."""
        from_fred = [name for name in self.groups if group_of(name, self.freq) != UNGROUPED]
        return self.experiment.spec.data.path in NAMED_SOURCES or 2 * len(from_fred) > len(self.groups)

    @cached_property
    def plain_names(self) -> dict[str, str]:
        """By series, a short plain name beside FRED's code. A user's own series have none."""
        if not self.is_us_data:
            return {}
        names = {series: plain_name(series, self.freq) for series in self.groups}
        return {series: f"{name} ({series})" for series, name in names.items() if name}

    def title(self, target: str) -> str:
        """A target's name in headings and on charts."""
        settings = self.targets[target]
        if settings.label:
            return settings.label
        return self.plain_names.get(settings.series, target) if target == settings.series else target

    def data_day(self, target: str) -> str:
        """The date of the data behind a target's live forecast: its vintage, its month, or else its last period."""
        today = self.today[target]
        if vintage := today.snapshot.vintage or self.experiment.spec.data.vintage:
            return vintage
        return self.label(self.releases.outturns.latest.last) if today.month is None else label(today.month, "M")

    def data_date(self, target: str) -> str:
        """The same in words."""
        today = self.today[target]
        if today.snapshot.vintage or self.experiment.spec.data.vintage:
            return f"vintage {self.data_day(target)}"
        return f"data {'to' if today.month is None else 'of'} {self.data_day(target)}"

    def chosen(self, filters: Filters) -> tuple[list[Cell], list[int]]:
        """The cells and the horizons that pass the filters. The benchmark's direct forecast always does."""
        experiment = self.experiment
        targets = filters.keep_targets(self.targets)
        lineup = experiment.lineup
        labels = lineup.for_running(filters).keep_contenders(lineup.labels, experiment.benchmark)
        rounds = filters.keep_as_of(cell.as_of for cell in self.cells)
        strategies = set(filters.keep_strategies(strategy for cell in self.cells for strategy in cell.strategies))

        cells = []
        for cell in self.cells:
            allowed = strategies | {DIRECT} if cell.label == experiment.benchmark else strategies
            kept = tuple(strategy for strategy in cell.strategies if strategy in allowed)
            if kept and cell.target_name in targets and cell.label in labels and cell.as_of in rounds:
                cells.append(replace(cell, strategies=kept))
        return cells, filters.keep_horizons(sorted(experiment.spec.horizons))

    def stamps(self, cell: Cell, origins: Array, horizons: Array | int) -> Array:
        """For each forecast of the cell, the hash of its data. That has what is known ahead up to the date forecast."""
        history = self.history_of(cell)
        distinct, positions = np.unique(origins, return_inverse=True)
        stamps = np.array([history.stamp(origin) for origin in distinct.tolist()], dtype=np.uint64)
        known = [history.known_ahead[name] for name in cell.target.known_ahead]
        if not known:
            return stamps[positions]
        dates, date_positions = np.unique(origins + horizons, return_inverse=True)
        of_known = [int(stamp_with_known("", known, date, self.freq), 16) for date in dates.tolist()]
        return stamps[positions] ^ np.array(of_known, dtype=np.uint64)[date_positions]

    def actuals(self) -> pd.DataFrame:
        """A row for each race and origin of the backtest, with the hash of that origin's data and its outcome."""
        frames = []
        one_cell_each = {(cell.target_name, cell.as_of): cell for cell in self.cells}
        scored_release = self.experiment.spec.data.scored_release
        horizons = sorted(self.experiment.spec.horizons)
        anchors = {
            cell: anchors_of(self.bases[name], cell, self.excluded[name], horizons)
            for (name, _), cell in one_cell_each.items()
        }
        for horizon in horizons:
            for cell in one_cell_each.values():
                origins = cell.schedule.origins(horizon)
                race = {"target": cell.target_name, "horizon": horizon, "as_of": cell.as_of}
                forecasts = {"origin": origins, "stamp": self.stamps(cell, origins, horizon)}
                bases = self.bases[cell.target_name]
                outcomes = outcome_columns(bases, cell, self.excluded[cell.target_name], horizon, scored_release)
                for column, by_origin in anchors[cell].items():
                    outcomes[column] = by_origin[horizon].loc[origins].to_numpy()
                frames.append(pd.DataFrame(race | forecasts | outcomes))
        return pd.concat(frames, ignore_index=True)
