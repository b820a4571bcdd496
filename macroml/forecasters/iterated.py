"""A path model as a forecaster: it gives g at every step ahead, and each forecast is a weighted sum of the steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.data.events import chance_of_any
from macroml.data.history import Snapshot
from macroml.data.published import Slot
from macroml.features.blocks.base import BASE, KNOWN, OWN, Column
from macroml.features.window import Window
from macroml.forecasters.adjustment import Adjusting
from macroml.forecasters.attribution import NONE_ON, Sharing, uneventful
from macroml.forecasters.base import Between, Conditional, Fitted, Parts, Prediction, Tuned
from macroml.forecasters.question import Goal, Wanted, Windows, known_part, longest_horizon
from macroml.models.base.paths import Condition, ForecastPath, Past, PathModel


@dataclass(frozen=True, eq=False)
class Iterated(Adjusting):
    model: PathModel

    @property
    def takes_conditions(self) -> bool:
        return self.model.takes_conditions

    def past(self, window: Window) -> Past:
        return Past(window, self.question.cleaning, self.question.seed_at(window.panel.last))

    def tune_adjusted(self, at: Snapshot, wanted: Wanted) -> Tuned:
        windows = Windows(self.question, self.features.series, at)
        return self.model.tune(self.past(windows.at_fit))

    def fit_adjusted(self, at: Snapshot, tuned: Tuned) -> "FittedIterated":
        windows = Windows(self.question, self.features.series, at)
        return FittedIterated(self, windows, self.model.fit(self.past(windows.at_fit), tuned))


@dataclass(frozen=True, eq=False)
class FittedIterated(Fitted):
    forecaster: Iterated
    windows: Windows
    estimates: Any  # what the model's `fit` gave

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        steps = longest_horizon(wanted)
        predictions = []
        for snapshot in at:
            window = self.windows.of(snapshot)
            path = self.forecaster.model.path(self.forecaster.past(window), self.estimates, steps)
            predictions.append({goal: _at_horizon(path, window, goal.horizon) for goal in wanted})
        return predictions

    def predict_under(self, conditions: Sequence[Condition], at: Snapshot, wanted: Wanted) -> Conditional:
        steps = longest_horizon(wanted)
        window = self.windows.of(at)
        past = self.forecaster.past(window)
        path, p_value, unconditional = self.forecaster.model.conditional_path(past, self.estimates, steps, conditions)
        predictions = {goal: _at_horizon(path, window, goal.horizon) for goal in wanted}
        return Conditional(predictions, p_value, unconditional)

    def expected(self, at: Snapshot, slots: Sequence[Slot]) -> Array:
        past = self.forecaster.past(self.windows.of(at))
        return self.forecaster.model.expected(past, self.estimates, slots)

    def between(self, base: Snapshot, full: Snapshot, series: list[str], wanted: Wanted) -> Between:
        """Where the model adds up the series' effects, every case follows from the two snapshots alone."""
        steps = longest_horizon(wanted)
        windows = [self.windows.of(at) for at in (base, full)]
        before, after = (self.forecaster.model.effects(self.forecaster.past(w), self.estimates, steps) for w in windows)
        if before is None or after is None or windows[0].target.aggregate == "any":
            return super().between(base, full, series, wanted)

        target = windows[0].target
        belongs_to = np.array(windows[0].panel.series)[:, None] == np.array(series, dtype=str)  # by column and series
        by_series = (after - before) @ belongs_to
        is_target = np.isin(series, target.series)
        sharing = Sharing.for_linear(len(series))
        at_base, at_full = self.predict([base, full], wanted)
        means = {}
        for goal in wanted:
            moves = np.array(target.response(goal.horizon)) @ by_series[: goal.horizon]
            moves[is_target] = at_full[goal].mean - at_base[goal].mean - moves[~is_target].sum()
            means[goal] = at_base[goal].mean + sharing.is_on @ moves
        return Between(sharing, means)

    def _own_history(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        """For a model of the target alone, the base is g at its mean, and the rest is due to its own history."""
        window = self.windows.of(at)
        mean_g = np.nanmean(self.forecaster.past(self.windows.at_fit).g)
        (predictions,) = self.predict([at], wanted)
        explained: dict[Goal, Parts] = {}
        for goal, prediction in predictions.items():
            base = mean_g * sum(window.target.response(goal.horizon))
            if window.target.aggregate == "any":
                base = chance_of_any(np.full(goal.horizon, mean_g), window.known)
            own = prediction.mean - known_part(window, goal.horizon) - base
            explained[goal] = {BASE: base, Column(OWN, OWN, 0): own}
        return explained

    def _by_series(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        window = self.windows.of(at)
        target = window.target.series
        series = list(dict.fromkeys([target, *(name for name in window.panel.series if name in at.panel.series)]))
        sources = [Column(OWN, OWN, 0), *(Column("X", name, 0) for name in series[1:])]
        base = uneventful(at, window, series)
        sharing, means = self.between(base, at, series, wanted)
        has_target = sharing.is_on[:, series.index(target)]
        base_window = self.windows.of(base)
        explained: dict[Goal, Parts] = {}
        for goal in wanted:
            known = np.where(has_target, known_part(window, goal.horizon), known_part(base_window, goal.horizon))
            unknown = means[goal] - known
            explained[goal] = {BASE: unknown[NONE_ON]}
            explained[goal].update(zip(sources, sharing.parts(unknown), strict=True))
        return explained

    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        explained = self._by_series(at, wanted) if self.forecaster.model.reads_panel else self._own_history(at, wanted)
        window = self.windows.of(at)
        for goal, parts in explained.items():
            if known := known_part(window, goal.horizon):
                parts[KNOWN] = known
        return explained


def _at_horizon(path: ForecastPath, window: Window, horizon: int) -> Prediction:
    if window.target.aggregate == "any":
        return Prediction(chance_of_any(path.mean[:horizon], window.known))
    response = window.target.response(horizon)
    mean, quantiles = path.forecast(response)
    draws = None if path.draws is None else np.array(response) @ path.draws[: len(response)]
    return Prediction(mean, quantiles, draws).plus(known_part(window, horizon))
