"""Outcomes in their releases: which is the k-th, and the files of them that outside forecasts are scored against."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from macroml.arrays import Array, shifted
from macroml.data.bases import Bases
from macroml.data.history import History
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.ragged import on_months, own_dates
from macroml.data.vintages import counted_releases, vintage_day
from macroml.errors import InputError
from macroml.reading.keys import Layout
from macroml.reading.reader import PathOrFrame, grid_of, naming, read_file
from macroml.reading.vintages.folders import read_vintages
from macroml.reading.vintages.one_file import revisions_in
from macroml.reading.vintages.revisions import vintage_panels


class Outcomes(NamedTuple):
    """Some outcomes, each as one release has it."""

    values: Array
    releases: Array  # the position of the release that each is from, which is past the last where there is none


def numbered_release(by_release: Array, number: int | None) -> Outcomes:
    """Each outcome in the k-th release that has it, counted from 1, or without a `number` in the last that has it.

    `by_release` has a row for each release, oldest first, and a column for each outcome, with NaN where it is not out.
    """
    is_out = np.isfinite(by_release)
    wanted_number = number or is_out.sum(axis=0)
    is_wanted = is_out & (is_out.cumsum(axis=0) == wanted_number)
    is_found = is_wanted.any(axis=0)
    positions = is_wanted.argmax(axis=0)
    values = by_release[positions, np.arange(by_release.shape[1])]
    return Outcomes(np.where(is_found, values, np.nan), np.where(is_found, positions, len(by_release)))


class Growth(NamedTuple):
    """A way to state a level as a percentage change."""

    periods: int  # how far back the level is that it is compared with
    compounding: int = 1  # 4 turns a quarter's change into an annual rate

    @classmethod
    def annualised(cls, freq: str) -> "Growth":
        return cls(1, MONTHS_IN["Y"] // MONTHS_IN[freq])

    def between(self, earlier: Array, later: Array) -> Array:
        """The percentage changes, with NaN where there is none."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            changes = 100 * ((later / earlier) ** self.compounding - 1)
        return np.where(np.isfinite(changes), changes, np.nan)

    def __str__(self) -> str:
        span = "the period before" if self.periods == 1 else f"{self.periods} periods earlier"
        return f"the percentage change on {span}{', at an annual rate' if self.compounding > 1 else ''}"


class Released(NamedTuple):
    """One release of the outcome of each date."""

    values: Array
    days: Array  # on which each came out; NaN if it has not, or if the data has no vintages


def at_positions(values: Array, rows: Array, columns: Array) -> Array:
    """The entries of a matrix, with NaN for a position that is outside it."""
    inside = (rows >= 0) & (columns >= 0) & (columns < values.shape[1])
    found = np.full(len(rows), np.nan)
    found[inside] = values[rows[inside], columns[inside]]
    return found


@dataclass(frozen=True, eq=False)
class Outturn:
    """One series in each of its releases."""

    values: Array  # by release and period
    first: int  # the period of the first column
    days: Array  # the ordinal of each release's day; plain data has one release, whose day is NaN

    def growth(self, growth: Growth) -> "Outturn":
        """The series as percentage changes, which are taken within each release."""
        earlier = shifted(self.values.T, growth.periods).T
        return Outturn(growth.between(earlier, self.values), self.first, self.days)

    def release(self, dates: Array, number: int | None) -> Released:
        """Each date's outcome in its release of this number, counted from 1, or without one in the newest."""
        outcomes = numbered_release(self.values, number)
        days = np.append(self.days, np.nan)[outcomes.releases]
        by_period = pd.DataFrame({"value": outcomes.values, "day": days})
        by_date = by_period.reindex(dates - self.first)
        return Released(by_date["value"].to_numpy(copy=True), by_date["day"].to_numpy(copy=True))

    def known_on(self, dates: Array, days: Array) -> Array:
        """Each date's value in the latest release up to each day."""
        releases = np.searchsorted(np.nan_to_num(self.days), days, side="right") - 1
        return at_positions(self.values, releases, dates - self.first)

    def predates_releases(self, dates: Array) -> Array:
        """Which dates the oldest vintage has before its newest one. Their first release was in a vintage before it."""
        in_oldest = self.first + np.flatnonzero(np.isfinite(self.values[0]))
        return np.isin(dates, in_oldest[:-1]) & np.isfinite(self.days[0])

    def bases(self) -> Bases:
        return Bases.of(self.values, self.days)


def _vintages_in(source: PathOrFrame) -> dict[str, Panel]:
    if isinstance(source, Path):
        return read_vintages(source, mixed=True)
    with naming(source):
        return vintage_panels(revisions_in(grid_of(source, Layout()), Layout(), "actual"), mixed=True)


@dataclass(frozen=True, eq=False)
class Outturns:
    """The series in a file of data or of vintages. They may be of several frequencies."""

    panels: list[Panel]  # oldest first
    vintages: list[str]  # their names, of which plain data has none

    @classmethod
    def read(cls, source: PathOrFrame) -> Self:
        try:
            vintages = _vintages_in(source)
        except InputError as error:
            is_folder = isinstance(source, Path) and source.is_dir()
            if error.key != "data.vintages" or is_folder:
                raise
            return cls([read_file(source, mixed=True)], [])
        return cls(list(vintages.values()), list(vintages))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for panel in self.panels for name in panel.names))

    def at_frequency(self, freq: str) -> Self:
        """Only the series of this frequency, each at its own dates."""
        return replace(self, panels=[own_dates(on_months(panel), freq) for panel in self.panels])

    def series(self, name: str) -> Outturn:
        first = min(panel.first for panel in self.panels)
        values = History(self.panels).versions(name)
        if not self.vintages:
            return Outturn(values, first, np.array([np.nan]))

        def changes(position: int) -> bool:
            return not np.array_equal(values[position], values[position - 1], equal_nan=True)

        releases = counted_releases(range(len(values)), self.vintages, changes)
        days = np.array([vintage_day(self.vintages[at]).toordinal() for at in releases], dtype=float)
        return Outturn(values[releases], first, days)
