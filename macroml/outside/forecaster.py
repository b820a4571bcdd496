"""Forecasts that were made elsewhere, as a forecaster. There is nothing to fit, and a prediction is looked up."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.history import Snapshot
from macroml.features.blocks.base import BASE
from macroml.files import digest
from macroml.forecasters.base import Fitted, Forecaster, Parts, Prediction, Tuned
from macroml.forecasters.question import Goal, Wanted

GIVEN_COLUMNS = ["origin", "horizon", "forecast"]
_MADE_ELSEWHERE = "made elsewhere"


@dataclass(frozen=True, eq=False)
class OutsideForecasts(Forecaster, Fitted):
    given: pd.DataFrame  # under `GIVEN_COLUMNS`, in order of horizon and origin

    covers_every_origin = False

    @cached_property
    def _by_origin_and_horizon(self) -> dict[tuple[int, int], float]:
        return {(origin, horizon): value for origin, horizon, value in self.given.itertuples(index=False)}

    def series_read(self, available: Collection[str]) -> list[str]:
        return []

    def fit(self, at: Snapshot, tuned: Tuned) -> Fitted:
        return self

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        """A forecast that the file lacks is left out."""
        return [self._from_origin(snapshot.origin, wanted) for snapshot in at]

    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        """Nothing is known of how they were made, so each is one part."""
        predictions = self._from_origin(at.origin, wanted)
        return {goal: {BASE: 0.0, _MADE_ELSEWHERE: prediction.mean} for goal, prediction in predictions.items()}

    def _from_origin(self, origin: int, wanted: Wanted) -> dict[Goal, Prediction]:
        values = self._by_origin_and_horizon
        return {goal: Prediction(values[origin, goal.horizon]) for goal in wanted if (origin, goal.horizon) in values}

    def identity(self, timing: dict[str, object]) -> list[object]:
        """The target and the forecasts themselves. The window has no bearing on them."""
        return [self.question.target.identity(), digest(self.given.to_numpy(float).tobytes())]

    def covered(self, origins: Array, horizon: int) -> Array:
        return np.intersect1d(origins, self.given["origin"][self.given["horizon"] == horizon])

    def count_fits(self, wanted: Wanted) -> int:
        return 0
