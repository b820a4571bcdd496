"""The long forecast table cut into races: all contenders for one target at one horizon and one `as_of`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.spec.filters import DIRECT, Label
from macroml.store.run import ENTRANT, RACE, REAL_TIME_COLUMNS

NO_ROW = -1  # in `Race.rows`, where an entrant has no forecast for a date
ROUNDING_SHARE = 1e-10  # of the benchmark's total loss; losses that differ by less in all are the same


class Entrant(NamedTuple):
    """A contender under one strategy."""

    strategy: str
    model: str
    features: str

    @property
    def label(self) -> Label:
        return Label(self.model, self.features)

    def __str__(self) -> str:
        if self.strategy == DIRECT:
            return str(self.label)
        return f"{self.label}, {self.strategy.replace('_', ' ')}"


@dataclass(frozen=True, eq=False)
class Race:
    """The forecasts of one race as a matrix, with a row for each date and a column for each entrant."""

    key: dict[str, Any]  # its value in each of the columns `RACE`
    entrants: list[Entrant]
    dates: pd.PeriodIndex
    forecasts: Array  # by date and entrant, NaN where there is none
    actual: Array
    rows: Array  # by date and entrant, the index of the forecast in the long table, or NO_ROW
    first_release: Array  # the actual as first published, which is all that a later forecast may learn from
    known_from: Array  # the first origin at which that is out

    @property
    def target(self) -> str:
        return self.key["target"]

    @property
    def horizon(self) -> int:
        return self.key["horizon"]

    @cached_property
    def errors(self) -> Array:
        """The actual less the forecast, by date and entrant."""
        return self.actual[:, None] - self.forecasts

    @property
    def origins(self) -> Array:
        """The ordinal of each date's origin."""
        return self.dates.asi8 - self.horizon

    @property
    def step(self) -> int:
        """The periods from one date to the next, which are more than one where only every third origin has a race."""
        return int(np.diff(self.dates.asi8).min()) if len(self.dates) > 1 else 1

    @cached_property
    def overlap(self) -> int:
        """How many forecasts in a row are made before the outcome of the first is known. The tests allow for that.

        It is the horizon, unless origins are skipped, or outcomes come out after the origin of their own date.
        """
        waits = (self.known_from - self.origins)[np.isfinite(self.known_from)]
        wait = waits.min() if len(waits) else self.horizon
        return max(math.ceil(wait / self.step), 1)

    def on(self, dates: Array) -> "Race":
        """The race on the dates that this mask keeps."""
        return replace(
            self,
            dates=self.dates[dates],
            forecasts=self.forecasts[dates],
            actual=self.actual[dates],
            rows=self.rows[dates],
            first_release=self.first_release[dates],
            known_from=self.known_from[dates],
        )

    def position(self, benchmark: Label) -> int | None:
        """The column of the benchmark's direct forecast, if it is in this race."""
        wanted = Entrant(DIRECT, *benchmark)
        return self.entrants.index(wanted) if wanted in self.entrants else None

    def names(self, column: int) -> dict[str, object]:
        """The values of `RACE` and `ENTRANT` for one entrant, which begin its row in a table of results."""
        return self.key | self.entrants[column]._asdict()


class Duel(NamedTuple):
    """One entrant and the benchmark, on the scored dates that they share."""

    names: dict[str, object]  # the entrant's values of `RACE` and `ENTRANT`
    overlap: int  # these two are the race's
    step: int
    dates: pd.PeriodIndex
    errors: Array
    benchmark_errors: Array
    differential: Array  # the entrant's loss less the benchmark's, at each date


def loss_differential(losses: Array, benchmark_losses: Array) -> Array:
    """An entrant's losses less the benchmark's. It is zero throughout if the two differ only by rounding."""
    differential = losses - benchmark_losses
    if np.abs(differential).sum() > ROUNDING_SHARE * benchmark_losses.sum():
        return differential
    return np.zeros(len(differential))


def as_published(values: Array, known_from: Array, origins: Array) -> tuple[Array, Array]:
    """The values in the order in which they became known, and how many of them are known at each origin."""
    order = np.argsort(known_from, kind="stable")
    known_counts = np.searchsorted(known_from[order], origins, side="right")
    return values[order], known_counts


def is_benchmark(rows: pd.DataFrame, benchmark: Label) -> pd.Series:
    """Which rows of any table are the benchmark's direct forecast."""
    is_contender = (rows["model"] == benchmark.model) & (rows["features"] == benchmark.features)
    return is_contender & (rows["strategy"] == DIRECT)


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The results of several entrants as one table, which is empty if there are none."""
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _run_starts(table: pd.DataFrame, columns: list[str]) -> Array:
    """The positions of the rows that differ from the row above in any of these columns, and of the first row."""
    is_start = np.zeros(len(table), dtype=bool)
    is_start[:1] = True
    for name in columns:
        column = table[name]
        is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
        values = column.array.codes if is_categorical else column.to_numpy()
        is_start[1:] |= values[1:] != values[:-1]
    return np.flatnonzero(is_start)


def _with_races_together(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The table with each race's rows together, in order of appearance. A run's table is so already."""
    starts = _run_starts(forecasts, RACE)
    if not forecasts[RACE].iloc[starts].duplicated().any():
        return forecasts
    race_of_row = forecasts.groupby(RACE, observed=True, sort=False).ngroup().to_numpy()
    return forecasts.iloc[np.argsort(race_of_row, kind="stable")]


class _Run(NamedTuple):
    """Rows that follow each other in the long table, and are of one race and one entrant."""

    race: tuple[Any, ...]  # the values of `RACE`
    entrant: Entrant
    start: int
    stop: int


def _runs(table: pd.DataFrame) -> Iterator[_Run]:
    starts = _run_starts(table, RACE + ENTRANT)
    first_rows = table[RACE + ENTRANT].iloc[starts].itertuples(index=False, name=None)
    for names, start, stop in zip(first_rows, starts, [*starts[1:], len(table)], strict=True):
        yield _Run(names[: len(RACE)], Entrant(*names[len(RACE) :]), start, stop)


def _first_by_date(values: Array, date_of_row: Array, date_count: int) -> Array:
    """For each date, the first of its values that is not missing."""
    rows = np.flatnonzero(~np.isnan(values))
    dates, firsts = np.unique(date_of_row[rows], return_index=True)
    by_date = np.full(date_count, np.nan)
    by_date[dates] = values[rows[firsts]]
    return by_date


def _race_of(runs: list[_Run], all_dates: pd.PeriodIndex, all_rows: pd.Index, columns: dict[str, Array]) -> Race:
    """One race's rows of the long table, laid out by date and entrant."""
    target, horizon, as_of = runs[0].race
    key = {"target": str(target), "horizon": int(horizon), "as_of": int(as_of)}
    rows = slice(runs[0].start, runs[-1].stop)
    positions: dict[Entrant, int] = {}
    position_by_run = [positions.setdefault(run.entrant, len(positions)) for run in runs]
    entrant_of_row = np.repeat(position_by_run, [run.stop - run.start for run in runs])
    date_of_row, ordinals = pd.factorize(all_dates.asi8[rows], sort=True)
    dates = pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=all_dates.dtype))

    forecasts = np.full((len(dates), len(positions)), np.nan)
    forecasts[date_of_row, entrant_of_row] = columns["forecast"][rows]
    index = np.full(forecasts.shape, NO_ROW)
    index[date_of_row, entrant_of_row] = all_rows[rows]
    actual = np.empty(len(dates))
    actual[date_of_row] = columns["actual"][rows]

    if "known_from" in columns:
        first_release = _first_by_date(columns["first_release"][rows], date_of_row, len(dates))
        known_from = _first_by_date(columns["known_from"][rows], date_of_row, len(dates))
        known_from[np.isnan(known_from)] = np.inf
    else:  # without vintages, an outcome is never revised, and is known from its own date on
        first_release = actual
        known_from = dates.asi8
    return Race(key, list(positions), dates, forecasts, actual, index, first_release, known_from)


def races(forecasts: pd.DataFrame) -> Iterator[Race]:
    """Each race of a long forecast table, in order of appearance.

    The columns are taken out of the table once, since cutting a table takes longer than all the rest of a small race.
    """
    if forecasts.empty:
        return
    table = _with_races_together(forecasts)
    dates = pd.PeriodIndex(table["date"])
    names = table.columns.intersection(["forecast", "actual", *REAL_TIME_COLUMNS])
    columns = {name: table[name].to_numpy(float) for name in names}
    for _, runs in groupby(_runs(table), key=lambda run: run.race):
        yield _race_of(list(runs), dates, table.index, columns)


Losses = Iterable[tuple[Race, Array]]  # each race with its losses by date and entrant


def squared_errors(forecasts: pd.DataFrame) -> Losses:
    for race in races(forecasts):
        yield race, race.errors**2


def absolute_errors(forecasts: pd.DataFrame) -> Losses:
    for race in races(forecasts):
        yield race, np.abs(race.errors)


def duels(losses: Losses, benchmark: Label) -> Iterator[Duel]:
    """In each race that has the benchmark, each other entrant that has a loss on a date where the benchmark has."""
    for race, race_losses in losses:
        base = race.position(benchmark)
        if base is None:
            continue
        for column in range(len(race.entrants)):
            shared = np.isfinite(race_losses[:, column] + race_losses[:, base])
            if column == base or not shared.any():
                continue
            yield Duel(
                names=race.names(column),
                overlap=race.overlap,
                step=race.step,
                dates=race.dates[shared],
                errors=race.errors[shared, column],
                benchmark_errors=race.errors[shared, base],
                differential=loss_differential(race_losses[shared, column], race_losses[shared, base]),
            )
