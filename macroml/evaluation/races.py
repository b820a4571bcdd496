"""The long forecast table cut into races: all contenders for one target at one horizon and one `as_of`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.spec.filters import Label
from macroml.spec.strategies import DIRECT

RACE = ["target", "horizon", "as_of"]  # the columns that tell one race from another
ENTRANT = ["strategy", "model", "features"]  # and those that tell its entrants apart
REAL_TIME_COLUMNS = ["first_release", "known_from"]  # of a real-time run's table; they are never printed


class Entrant(NamedTuple):
    """A contender under one strategy."""

    strategy: str
    model: str
    features: str

    @property
    def label(self) -> Label:
        return Label(self.model, self.features)

    def __str__(self) -> str:
        return str(self.label) if self.strategy == DIRECT else f"{self.label}, {self.strategy.replace('_', ' ')}"


@dataclass(frozen=True, eq=False)
class Race:
    key: dict[str, Any]  # under `RACE`
    entrants: list[Entrant]
    dates: pd.PeriodIndex
    forecasts: Array  # by date and entrant, NaN where there is none
    actual: Array
    rows: Array  # by date and entrant, the table's index, or -1
    first_release: Array  # the actual as first published, which is all that a later forecast may learn from
    known_from: Array  # the first origin at which that is out

    @property
    def horizon(self) -> int:
        return self.key["horizon"]

    @cached_property
    def errors(self) -> Array:
        return self.actual[:, None] - self.forecasts

    @property
    def origins(self) -> Array:
        return self.dates.asi8 - self.horizon

    def on(self, dates: Array) -> "Race":
        """The race on the dates that this mask keeps."""
        by_date = self.dates, self.forecasts, self.actual, self.rows, self.first_release, self.known_from
        return Race(self.key, self.entrants, *(values[dates] for values in by_date))

    def position(self, benchmark: Label) -> int | None:
        """Of the benchmark's direct forecast."""
        wanted = Entrant(DIRECT, *benchmark)
        return self.entrants.index(wanted) if wanted in self.entrants else None

    def row(self, at: int) -> dict[str, object]:
        """The columns that identify one entrant in a result."""
        return self.key | self.entrants[at]._asdict()


class Duel(NamedTuple):
    """One entrant and the benchmark, on the scored dates that they share."""

    row: dict[str, object]
    horizon: int
    dates: pd.PeriodIndex
    errors: Array
    benchmark_errors: Array

    @property
    def differential(self) -> Array:
        return differential(self.errors**2, self.benchmark_errors**2)


def differential(losses: Array, benchmark_losses: Array) -> Array:
    """Negative where the entrant does better, and zero throughout if the two differ only by rounding."""
    d = losses - benchmark_losses
    return d if np.abs(d).sum() > 1e-10 * benchmark_losses.sum() else np.zeros(len(d))


def as_published(values: Array, known_from: Array, origins: Array) -> tuple[Array, Array]:
    """The values in the order in which they became known, and how many of them are known at each origin."""
    order = np.argsort(known_from, kind="stable")
    return values[order], np.searchsorted(known_from[order], origins, side="right")


def is_benchmark(rows: pd.DataFrame, benchmark: Label) -> pd.Series:
    """Which rows of any table are the benchmark's direct forecast."""
    return (rows["strategy"] == DIRECT) & (rows["model"] == benchmark.model) & (rows["features"] == benchmark.features)


def races(forecasts: pd.DataFrame) -> Iterator[Race]:
    keys = RACE
    for (target, *counts), rows in forecasts.groupby(keys, observed=True, sort=False):
        column = rows.groupby(ENTRANT, observed=True, sort=False).ngroup().to_numpy()
        firsts = rows[ENTRANT].iloc[np.unique(column, return_index=True)[1]]
        row, dates = pd.factorize(rows["date"], sort=True)
        matrix, actual = np.full((len(dates), len(firsts)), np.nan), np.empty(len(dates))
        matrix[row, column], actual[row] = rows["forecast"], rows["actual"]
        entrants = [Entrant(*names) for names in firsts.itertuples(index=False)]
        index = np.full(matrix.shape, -1)
        index[row, column] = rows.index
        key = dict(zip(keys, [str(target), *map(int, counts)], strict=True))
        dates = pd.PeriodIndex(dates)
        first_release, known_from = actual, dates.asi8
        if "known_from" in rows:
            published = rows[REAL_TIME_COLUMNS].groupby(row).first()
            first_release = published["first_release"].to_numpy()
            known_from = published["known_from"].fillna(np.inf).to_numpy()
        yield Race(key, entrants, dates, matrix, actual, index, first_release, known_from)


def duels(forecasts: pd.DataFrame, benchmark: Label) -> Iterator[Duel]:
    for race in races(forecasts):
        if (base := race.position(benchmark)) is None:
            continue
        for at in range(len(race.entrants)):
            both = np.isfinite(race.errors[:, at] + race.errors[:, base])
            if at != base and both.any():
                yield Duel(race.row(at), race.horizon, race.dates[both], race.errors[both, at], race.errors[both, base])
