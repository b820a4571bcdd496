"""What scoring needs from a source of forecasts, whether a results folder, its rounds or a user's file.

Each gives one long table, with a row for each forecast.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.quantiles import column_of, percents_in
from macroml.store.manifest import Manifest

RACE = ["target", "horizon", "as_of"]  # these tell one race from another
TIMING = ["horizon", "as_of"]  # these tell the races of one target apart
CONTENDER = ["model", "features"]
ENTRANT = ["strategy", *CONTENDER]  # these tell the entrants of one race apart
REAL_TIME_COLUMNS = ["first_release", "known_from"]  # only a real-time run has them, and they are never printed
SELECTION_COLUMNS = [*RACE, "features", "origin", "series", "code"]


def quantile_columns(table: pd.DataFrame) -> list[str]:
    """The names of the table's columns of quantiles, such as q05 and q95, from the lowest level to the highest."""
    return [column_of(percent) for percent in percents_in(table.columns)]


def point_forecasts(table: pd.DataFrame) -> pd.DataFrame:
    """The table without its quantiles, and without what a real-time run records about its outcomes."""
    hidden = [*quantile_columns(table), *table.columns.intersection(REAL_TIME_COLUMNS)]
    return table.drop(columns=hidden) if hidden else table


class Extremes(NamedTuple):
    """The lowest and the highest value that a target has had."""

    lowest: float
    highest: float


class Run(Protocol):
    """Finished forecasts, with a record of what they are: a `StoredRun`, `TrackRecord` or `ForecastFile`."""

    @property
    def manifest(self) -> Manifest:
        """The record of the targets, the contenders and the settings."""

    @property
    def folder(self) -> Path:
        """Where the report goes."""

    @property
    def lacks_release_dates(self) -> bool:
        """Whether this is a real-time run that does not record when each outcome was published."""

    @property
    def combines_those_present(self) -> bool:
        """Whether a combination takes whichever members have a forecast at a date. Otherwise it needs them all."""

    def forecasts(self) -> pd.DataFrame:
        """The long forecast table, in order of race, strategy, contender and origin."""

    def missing(self) -> str | None:
        """A sentence on the forecasts that should be there and are not, if there are any."""

    def kept(self) -> str | None:
        """A sentence on the forecasts that were made from earlier data than the outcomes, if there are any."""

    def extremes(self) -> dict[tuple[str, int], Extremes]:
        """By target and horizon, the range of the outcomes less their starts, up to the last origin, if known."""

    def ranges(self) -> pd.DataFrame:
        """By race and origin, the forecasts' `start`, and the `lowest` and the `highest` outcome that was on record.

        Unknown ones are NaN or absent. The start is 0 but for `aggregate: level`; see `Target.starts`.
        """

    def selections(self) -> pd.DataFrame:
        """A row for each column that preselection kept, under `SELECTION_COLUMNS`."""

    def importance(self) -> pd.DataFrame:
        """What `macroml importance` stored for these forecasts."""


def is_scored(origins: Array, horizon: int, excluded: Sequence[int], fill: bool) -> Array:
    """An excluded date is not scored. Where excluded lags are filled in, nor is a forecast that spans one."""
    steps = np.arange(horizon + 1) if fill else np.array([horizon])
    excluded_steps = np.isin(origins[:, None] + steps, excluded).sum(axis=1)
    return excluded_steps == 0
