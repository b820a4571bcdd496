"""A path model as a forecaster: it gives g at every step ahead, and each forecast is a weighted sum of the steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from macroml.data.snapshot import Snapshot
from macroml.features.window import Window
from macroml.forecasters.base import Fitted, Forecaster, Prediction, Trial, Tuned
from macroml.forecasters.question import Goal, Wanted, Windows, known_part
from macroml.models.fitting.paths import ForecastPath, Past, PathModel


@dataclass(frozen=True, eq=False)
class Iterated(Forecaster):
    model: PathModel

    time_depends_on_target = True  # a season makes an ARIMA many times as slow

    def past(self, window: Window) -> Past:
        return Past(window, self.question.cleaning, self.question.seed_at(window.panel.last))

    def tune(self, at: Snapshot, wanted: Wanted) -> Tuned:
        windows = Windows(self.question, self.features.series, at)
        return self.model.tune(self.past(windows.at_fit))

    def fit(self, at: Snapshot, tuned: Tuned) -> "FittedIterated":
        windows = Windows(self.question, self.features.series, at)
        return FittedIterated(self, windows, self.model.fit(self.past(windows.at_fit), tuned))

    def trial(self, wanted: Wanted) -> Trial:
        model, factor = self.model.sample()
        return Trial(replace(self, model=model), wanted, tuning_factor=factor, fit_factor=factor)

    def warm_up(self, at: Snapshot, wanted: Wanted) -> None:
        self.model.load()


@dataclass(frozen=True, eq=False)
class FittedIterated(Fitted):
    forecaster: Iterated
    windows: Windows
    estimates: Any  # what the model's `fit` gave

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        steps = max(goal.horizon for goal in wanted)
        predictions = []
        for snapshot in at:
            window = self.windows.of(snapshot)
            path = self.forecaster.model.path(self.forecaster.past(window), self.estimates, steps)
            predictions.append({goal: _at_horizon(path, window, goal.horizon) for goal in wanted})
        return predictions


def _at_horizon(path: ForecastPath, window: Window, horizon: int) -> Prediction:
    response = window.target.response(horizon)
    mean, quantiles = path.forecast(response)
    draws = None if path.draws is None else np.array(response) @ path.draws[: len(response)]
    return Prediction(mean, quantiles, draws).plus(known_part(window, horizon))
