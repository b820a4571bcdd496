"""The long forecast table cut into races: all contenders for one target at one horizon and one `as_of`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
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


def _rows_by_race(forecasts: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The rows of each race, in order of appearance.

    A run's table has each race's rows together, and is cut where the race changes. That takes far less time and memory
    than grouping millions of rows, which only a table in another order needs.
    """
    starts = _run_starts(forecasts, RACE)
    is_scattered = forecasts.iloc[starts].duplicated(RACE).any()
    if is_scattered:
        for _, rows in forecasts.groupby(RACE, observed=True, sort=False):
            yield rows
    else:
        for start, stop in pairwise([*starts, len(forecasts)]):
            yield forecasts.iloc[start:stop]


def _entrants_of(rows: pd.DataFrame) -> tuple[list[Entrant], Array]:
    """The entrants of one race in order of appearance, and each row's position among them."""
    starts = _run_starts(rows, ENTRANT)
    positions: dict[Entrant, int] = {}
    position_by_run = []
    for names in rows[ENTRANT].iloc[starts].itertuples(index=False, name=None):
        position_by_run.append(positions.setdefault(Entrant(*names), len(positions)))
    run_lengths = np.diff(starts, append=len(rows))
    return list(positions), np.repeat(position_by_run, run_lengths)


def _race_of(rows: pd.DataFrame) -> Race:
    """One race's rows of the long table, laid out by date and entrant."""
    target, horizon, as_of = (rows[name].iloc[0] for name in RACE)
    key = {"target": str(target), "horizon": int(horizon), "as_of": int(as_of)}
    entrants, entrant_of_row = _entrants_of(rows)
    date_of_row, distinct_dates = pd.factorize(rows["date"], sort=True)
    dates = pd.PeriodIndex(distinct_dates)

    forecasts = np.full((len(dates), len(entrants)), np.nan)
    forecasts[date_of_row, entrant_of_row] = rows["forecast"]
    index = np.full(forecasts.shape, NO_ROW)
    index[date_of_row, entrant_of_row] = rows.index
    actual = np.empty(len(dates))
    actual[date_of_row] = rows["actual"]

    if "known_from" in rows:
        published = rows[REAL_TIME_COLUMNS].groupby(date_of_row).first()
        first_release = published["first_release"].to_numpy()
        known_from = published["known_from"].fillna(np.inf).to_numpy()
    else:  # without vintages, an outcome is never revised, and is known from its own date on
        first_release = actual
        known_from = dates.asi8
    return Race(key, entrants, dates, forecasts, actual, index, first_release, known_from)


def races(forecasts: pd.DataFrame) -> Iterator[Race]:
    """Each race of a long forecast table, in order of appearance."""
    for rows in _rows_by_race(forecasts):
        yield _race_of(rows)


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
