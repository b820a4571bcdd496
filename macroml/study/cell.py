"""A cell: one contender for one target and one `as_of`. Its forecasts depend on nothing but the cell and the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macroml.arrays import Array
from macroml.data.as_of import as_of_clause
from macroml.features.target import Target
from macroml.files import digest
from macroml.forecasters.base import Forecaster
from macroml.spec.filters import STRATEGIES, Label
from macroml.study.schedule import Schedule

PIPELINE_VERSION = 2  # raise it whenever a change outside the models moves forecasts
NOT_REUSED = "own"  # how a key starts if its forecasts serve only until the next run

# What tells a cell's forecasts apart. The strategy is a position in STRATEGIES, as in the results folder.
FORECAST_ID = np.dtype([("origin", np.int32), ("horizon", np.int32), ("strategy", np.int32)])


def forecast_ids(origins: Array, horizon: int, strategy: str) -> Array:
    ids = np.empty(len(origins), FORECAST_ID)
    ids["origin"] = origins
    ids["horizon"] = horizon
    ids["strategy"] = STRATEGIES.index(strategy)
    return ids


@dataclass(frozen=True, eq=False)
class Cell:
    target_name: str
    as_of: int
    label: Label
    forecaster: Forecaster
    strategies: tuple[str, ...]
    schedule: Schedule

    def __str__(self) -> str:
        return f"{self.label} for {self.target_name}{as_of_clause(self.as_of, ' ')}"

    @property
    def target(self) -> Target:
        return self.forecaster.question.target

    @cached_property
    def key(self) -> str:
        """A hash of every setting that can change a forecast. Names cannot."""
        model = self.forecaster.model
        versions = PIPELINE_VERSION, type(model).__name__, model.version, model.packages()
        settings = self.forecaster.identity(self.schedule.identity(model.tunes))
        key = digest([versions, settings, self.as_of, self.target.bounds, self.target.event])
        return key if model.is_reusable else NOT_REUSED + key

    def wanted(self, horizons: Sequence[int], origin: int | None = None) -> Array:
        """The `FORECAST_ID` of each forecast of the backtest, or of those from one `origin`."""
        blocks = [np.empty(0, FORECAST_ID)]
        for horizon in horizons:
            origins = self.schedule.origins(horizon) if origin is None else np.array([origin])
            origins = self.forecaster.covered(origins, horizon)
            blocks += [forecast_ids(origins, horizon, strategy) for strategy in self.strategies]
        return np.concatenate(blocks)
