"""What is taken out of the data before a model sees it, and put back into its forecasts.

An `Adjustment` is estimated at each tuning and each refit, and serves until the next. It turns a snapshot into one
without seasons, and says what they add to the target. `AdjustedFit` stands between the model and all that is asked of
it, so that no model knows of this.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import ROWS_LOST
from macroml.data.history import Snapshot
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.published import Slot, by_frequency
from macroml.data.seasonality import YEARS_READ
from macroml.features.blocks.base import KNOWN
from macroml.features.memo import remembered
from macroml.features.seasons import SeasonalPattern, find_seasons, season_kind, without_seasons
from macroml.features.window import Window
from macroml.files import digest
from macroml.forecasters.base import Between, Conditional, Fitted, Forecaster, Importance, Parts, Prediction, Tuned
from macroml.forecasters.question import Goal, Question, Wanted, target_panel
from macroml.lazy import mapped
from macroml.models.base.paths import Condition

SEASON = "season"  # the part of a forecast that was put back


def _seasons_in(window: Window, panel: Panel, *, tested: bool) -> dict[str, SeasonalPattern]:
    """The seasons of this panel's series, from their values in the window that are not excluded."""
    seasons: dict[str, SeasonalPattern] = {}
    first = max(window.first, panel.last - (YEARS_READ + 1) * panel.per_year)
    for of_one_frequency in by_frequency(panel, first - 1, window.excluded):  # one more row gives the first change
        seasons |= find_seasons(of_one_frequency, tested=tested)
    return seasons


def predictor_seasons(window: Window) -> dict[str, SeasonalPattern]:
    """The season of each series that has one under its own code. Every target and model at this origin shares them."""
    panel = window.panel
    return remembered((window.key, "seasons"), len(panel.names), lambda: _seasons_in(window, panel, tested=True))


def target_season(window: Window) -> dict[str, SeasonalPattern]:
    """The target's season under the name of its series, if it has one. It is found under the target's code."""
    target = window.target
    tested = target.deseasonalise == "auto"
    key = (window.key, "season", target.series, target.code, tested)
    return remembered(key, 1, lambda: _seasons_in(window, target_panel(window.panel, target), tested=tested))


def _is_found_among_predictors(window: Window) -> bool:
    """Whether the target's season is that of its series as a predictor."""
    target = window.target
    own_code = window.panel.codes[window.panel.names.index(target.series)]
    return target.deseasonalise == "auto" and season_kind(own_code) == season_kind(target.code)


class PutBack(NamedTuple):
    """What the adjustment took from one forecast."""

    known: float  # from the part that the data has settled, such as the last level
    ahead: float  # from the periods after the origin

    @property
    def total(self) -> float:
        return self.known + self.ahead


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The seasons that one contender's data is cleared of."""

    question: Question
    seasons: dict[str, SeasonalPattern]  # by series

    @classmethod
    def of(cls, forecaster: Forecaster, at: Snapshot) -> Self:
        """As estimated on this snapshot. A contender with a season of its own keeps the target's."""
        question = forecaster.question
        target = question.target
        if not target.deseasonalise:
            return cls(question, {})
        window = question.sample.window(at, target)
        reads_panel = forecaster.features.reads_panel
        seasons = dict(predictor_seasons(window)) if reads_panel else {}
        if forecaster.has_season:
            seasons.pop(target.series, None)
        elif not (reads_panel and _is_found_among_predictors(window)):
            seasons.pop(target.series, None)
            seasons |= target_season(window)
        return cls(question, seasons)

    @cached_property
    def _stamp(self) -> str:
        return digest([[name, season.amounts.tolist(), season.in_logs] for name, season in self.seasons.items()])

    def applied(self, at: Snapshot) -> Snapshot:
        """The snapshot as the model is to see it. What it excludes is decided first, from the figures as published."""
        at = replace(at, excluded=self.question.sample.excluded_at(at, self.question.target))
        if not self.seasons:
            return at
        return replace(at, panel=without_seasons(at.panel, self.seasons), stamp=digest([at.stamp, self._stamp]))

    def put_back(self, at: Snapshot, wanted: Wanted) -> dict[Goal, PutBack]:
        """What each forecast from this snapshot lacks. That is its outcome, were the target nothing but its season."""
        target = self.question.target
        if target.series not in self.seasons:
            return dict.fromkeys(wanted, PutBack(0.0, 0.0))
        rows_known = at.panel.per_year + ROWS_LOST
        periods = at.origin + np.arange(1 - rows_known, max(goal.horizon for goal in wanted) + 1)
        raw = self.seasons[target.series].alone(periods * MONTHS_IN[at.panel.freq])
        g = target.g(raw)
        amounts = {}
        for goal in wanted:
            known = target.known(raw[:rows_known], g[:rows_known], goal.horizon)
            ahead = g[rows_known : rows_known + goal.horizon] @ target.response(goal.horizon)
            amounts[goal] = PutBack(known, float(ahead))
        return amounts

    def as_published(self, slot: Slot, value: float) -> float:
        """A model's value of one series, with its season."""
        season = self.seasons.get(slot.series)
        return value if season is None else float(season.put_back(value, slot.month))

    def condition(self, given: Condition) -> Condition:
        """The condition on the adjusted series that means the same as this one on the published series."""
        season = self.seasons.get(given.slot.series)
        if season is None:
            return given
        month = given.slot.month
        if given.relation == "is" or (given.relation == "plus" and season.in_logs):
            return given._replace(number=float(season.taken_out(given.number, month)))
        return given if season.in_logs else given._replace(unseen=float(season.amounts_in(month)))


@dataclass(frozen=True, eq=False)
class AdjustedFit(Fitted):
    """A fit on adjusted data, which is asked and answers in terms of the published data."""

    model: Fitted
    adjustment: Adjustment

    def _restored(self, predictions: dict[Goal, Prediction], at: Snapshot) -> dict[Goal, Prediction]:
        amounts = self.adjustment.put_back(at, list(predictions))
        return {goal: prediction.plus(amounts[goal].total) for goal, prediction in predictions.items()}

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        predictions = self.model.predict(mapped(self.adjustment.applied, at), wanted)
        return [self._restored(each, snapshot) for each, snapshot in zip(predictions, at, strict=True)]

    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        explained = self.model.explain(self.adjustment.applied(at), wanted)
        if self.adjustment.question.target.series in self.adjustment.seasons:
            for goal, amount in self.adjustment.put_back(at, wanted).items():
                parts = explained[goal]
                parts[SEASON] = amount.ahead
                if amount.known:
                    parts[KNOWN] = parts.get(KNOWN, 0.0) + amount.known
        return explained

    def between(self, base: Snapshot, full: Snapshot, series: list[str], wanted: Wanted) -> Between:
        adjustment = self.adjustment
        sharing, means = self.model.between(adjustment.applied(base), adjustment.applied(full), series, wanted)
        amounts = adjustment.put_back(full, wanted)
        return Between(sharing, {goal: by_case + amounts[goal].total for goal, by_case in means.items()})

    def importance(self, wanted: Wanted) -> list[Importance]:
        return self.model.importance(wanted)

    def predict_under(self, conditions: Sequence[Condition], at: Snapshot, wanted: Wanted) -> Conditional:
        adjustment = self.adjustment
        conditions = [adjustment.condition(condition) for condition in conditions]
        predictions, p_value, unconditional = self.model.predict_under(conditions, adjustment.applied(at), wanted)
        as_published = {slot: adjustment.as_published(slot, value) for slot, value in unconditional.items()}
        return Conditional(self._restored(predictions, at), p_value, as_published)

    def expected(self, at: Snapshot, slots: Sequence[Slot]) -> Array:
        values = self.model.expected(self.adjustment.applied(at), slots)
        return np.array([self.adjustment.as_published(slot, value) for slot, value in zip(slots, values, strict=True)])


@dataclass(frozen=True, eq=False)
class Adjusting(Forecaster):
    """A forecaster whose model is tuned and fitted on adjusted data."""

    @abstractmethod
    def tune_adjusted(self, at: Snapshot, wanted: Wanted) -> Tuned:
        """`tune`, on a snapshot that is already adjusted."""

    @abstractmethod
    def fit_adjusted(self, at: Snapshot, tuned: Tuned) -> Fitted:
        """`fit`, on a snapshot that is already adjusted. The result must be given only such snapshots."""

    def tune(self, at: Snapshot, wanted: Wanted) -> Tuned:
        return self.tune_adjusted(Adjustment.of(self, at).applied(at), wanted)

    def fit(self, at: Snapshot, tuned: Tuned) -> AdjustedFit:
        adjustment = Adjustment.of(self, at)
        return AdjustedFit(self.fit_adjusted(adjustment.applied(at), tuned), adjustment)
