"""What is taken out of the data before a model sees it, and put back into its forecasts.

An `Adjustment` is estimated at each tuning and each refit, and serves until the next. It turns a snapshot into one
without seasons and without the effects of what is known ahead, and says what they add to the target. `AdjustedFit`
stands between the model and all that is asked of it, so that no model knows of this.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import GROWTH_DIFF, LEVEL_CODES, RELATIVE_CODES, ROWS_LOST
from macroml.data.history import Snapshot
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.published import Slot, by_frequency
from macroml.data.seasonality import YEARS_READ
from macroml.features.blocks.base import KNOWN
from macroml.features.known_effects import KnownEffect, KnownOffset, find_effects
from macroml.features.memo import remembered
from macroml.features.seasons import Offset, SeasonalPattern, find_seasons, without_offset, without_seasons
from macroml.features.target import Target
from macroml.features.window import Window
from macroml.files import digest
from macroml.forecasters.base import Between, Conditional, Fitted, Forecaster, Importance, Parts, Prediction, Tuned
from macroml.forecasters.question import Goal, Question, Wanted, longest_horizon, target_panel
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
    tested = target.deseasonalise is not True
    key = (window.key, "season", target.series, target.code, tested)
    return remembered(key, 1, lambda: _seasons_in(window, target_panel(window.panel, target), tested=tested))


def _season_kind(code: int) -> tuple[bool, bool]:
    """All that a code says about a season: whether it is in logs, and whether the series is taken as a level."""
    return code in RELATIVE_CODES, code in LEVEL_CODES


def _is_found_among_predictors(window: Window) -> bool:
    """Whether the target's season is that of its series as a predictor."""
    target = window.target
    own_code = window.panel.codes[window.panel.names.index(target.series)]
    return target.deseasonalise == "auto" and _season_kind(own_code) == _season_kind(target.code)


def _effects_on_target(forecaster: Forecaster, at: Snapshot) -> dict[str, KnownEffect]:
    """The effect of each series that is known ahead. It is estimated net of a season if the contender has one."""
    target = forecaster.question.target
    if not target.known_ahead:
        return {}
    window = forecaster.question.sample.window(at, target)
    known = {name: at.known_ahead[name] for name in target.known_ahead}
    is_seasonal = bool((target.deseasonalise or forecaster.has_season) and target_season(window))
    stamp = at.stamp_for(target.known_ahead, at.origin + 1)
    key = (window.key, "known ahead", stamp, target.series, target.code, target.known_ahead, is_seasonal)
    return remembered(key, len(known), lambda: find_effects(window, known, is_seasonal=is_seasonal))


class PutBack(NamedTuple):
    """What the adjustment took from one forecast."""

    known: float  # from the part that the data has settled, such as the last level
    ahead: float  # from the periods after the origin

    @property
    def total(self) -> float:
        return self.known + self.ahead


def _put_back(target: Target, raw: Array, rows_known: int, wanted: Wanted) -> dict[Goal, PutBack]:
    """What each forecast would be if the target's series were `raw`, whose first `rows_known` values are past."""
    g = target.g(raw)
    amounts = {}
    for goal in wanted:
        known = target.known(raw[:rows_known], g[:rows_known], goal.horizon)
        ahead = g[rows_known : rows_known + goal.horizon] @ target.response(goal.horizon)
        amounts[goal] = PutBack(known, float(ahead))
    return amounts


def _gap_before_origin(at: Snapshot, target: Target) -> int:
    """How many values are missing just before the origin's. It is 0 unless forecasts start from the last change."""
    counts_from_last_change = target.differences == 2 or target.code == GROWTH_DIFF
    if not counts_from_last_change or target.aggregate == "yoy":
        return 0
    is_published = np.isfinite(at.panel.values_of(target.series))
    return int(np.argmax(is_published[-2::-1])) if is_published[-1] else 0


def _has_gap(at: Snapshot, target: Target) -> bool:
    is_published = np.isfinite(at.panel.values_of(target.series))
    return not is_published[np.argmax(is_published) :].all()


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The seasons, and the effects of what is known ahead, that are taken out of one contender's data."""

    question: Question
    seasons: dict[str, SeasonalPattern]  # by series
    effects: dict[str, KnownEffect]  # on the target, by the series that is known ahead
    kept_season: SeasonalPattern | None = None  # the target's, where the contender has a season of its own

    @classmethod
    def of(cls, forecaster: Forecaster, at: Snapshot) -> Self:
        """As estimated on this snapshot. A contender with a season of its own keeps the target's."""
        question = forecaster.question
        target = question.target
        of_known = cls(question, {}, _effects_on_target(forecaster, at))
        if not target.deseasonalise:
            return of_known
        window = question.sample.window(at, target)
        reads_panel = forecaster.features.reads_panel
        seasons = dict(predictor_seasons(window)) if reads_panel else {}
        if of_known.effects or not (reads_panel and _is_found_among_predictors(window)):
            seasons.pop(target.series, None)
            seasons |= target_season(question.sample.window(of_known.applied(at), target))
        if forecaster.has_season:
            kept_season = seasons.pop(target.series, None)
            return replace(of_known, seasons=seasons, kept_season=kept_season)
        return replace(of_known, seasons=seasons)

    @cached_property
    def _stamp(self) -> str:
        seasons = [[name, season.amounts.tobytes().hex(), season.in_logs] for name, season in self.seasons.items()]
        effects = [[name, astuple(shape), sizes.tolist()] for name, (shape, sizes) in self.effects.items()]
        return digest([seasons, [self.question.target.series, self.question.target.code, effects] if effects else []])

    def _known_offsets(self, at: Snapshot) -> dict[str, Offset]:
        in_logs = self.question.target.code in RELATIVE_CODES
        freq = at.panel.freq
        return {name: KnownOffset(in_logs, effect, at.known_ahead[name], freq) for name, effect in self.effects.items()}

    def _offsets(self, at: Snapshot, series: str) -> dict[str, Offset]:
        """All that is taken out of one series, by the name of its part in a forecast."""
        offsets: dict[str, Offset] = {SEASON: self.seasons[series]} if series in self.seasons else {}
        if series == self.question.target.series:
            offsets |= self._known_offsets(at)
        return offsets

    def _with_season_in_gaps(self, at: Snapshot) -> Snapshot:
        """A season that stays in the target fills its gaps too, unless a level is implied from a line across one."""
        target = self.question.target
        if not self.kept_season or not _has_gap(at, target) or _gap_before_origin(at, target):
            return at
        amounts = self.kept_season.amounts
        return replace(at, season_in_gaps=amounts, stamp=digest([at.stamp, target.series, amounts.tolist()]))

    def applied(self, at: Snapshot) -> Snapshot:
        """The snapshot as the model is to see it. What it excludes is decided first, from the figures as published."""
        target = self.question.target
        excluded = self.question.sample.excluded_at(at, target)
        at = self._with_season_in_gaps(at)
        if not self.seasons and not self.effects:
            return replace(at, excluded=excluded)
        panel = without_seasons(at.panel, self.seasons)
        for offset in self._known_offsets(at).values():
            panel = without_offset(panel, target.series, offset)
        stamp = digest([at.stamp_for(target.known_ahead, at.origin), self._stamp])
        return replace(at, panel=panel, stamp=stamp, excluded=excluded)

    def put_back(self, at: Snapshot, wanted: Wanted) -> dict[str, dict[Goal, PutBack]]:
        """What the season and each known series add to each forecast from this snapshot, by the name of that part.

        It is the forecast of a series that has nothing but that part. Where the published series has a gap just before
        the origin, this one is bridged there too, so that both start from the same kind of last change.
        """
        target = self.question.target
        offsets = self._offsets(at, target.series)
        if not offsets:
            return {}
        gap = _gap_before_origin(at, target)
        rows_known = at.panel.per_year + ROWS_LOST + gap
        periods = at.origin + np.arange(1 - rows_known, longest_horizon(wanted) + 1)
        amounts = {}
        for part, offset in offsets.items():
            raw = offset.alone(periods * MONTHS_IN[at.panel.freq])
            if gap:
                raw[rows_known - 1 - gap : rows_known - 1] = np.nan
                raw = target.bridged(raw)
            amounts[part] = _put_back(target, raw, rows_known, wanted)
        return amounts

    def total_put_back(self, at: Snapshot, wanted: Wanted) -> dict[Goal, float]:
        parts = self.put_back(at, wanted).values()
        return {goal: sum(amounts[goal].total for amounts in parts) for goal in wanted}

    def as_published(self, at: Snapshot, slot: Slot, value: float) -> float:
        """A model's value of one series, with all that was taken out of it."""
        for offset in self._offsets(at, slot.series).values():
            value = float(offset.put_back(value, slot.month))
        return value

    def condition(self, at: Snapshot, given: Condition) -> Condition:
        """The condition on the adjusted series that means the same as this one on the published series."""
        month = given.slot.month
        for offset in self._offsets(at, given.slot.series).values():
            if given.relation == "is" or (given.relation == "plus" and offset.in_logs):
                given = given._replace(number=float(offset.taken_out(given.number, month)))
            elif not offset.in_logs:
                given = given._replace(unseen=given.unseen + float(offset.amounts_in(month)))
        return given


@dataclass(frozen=True, eq=False)
class AdjustedFit(Fitted):
    """A fit on adjusted data, which is asked and answers in terms of the published data."""

    model: Fitted
    adjustment: Adjustment

    def _restored(self, predictions: dict[Goal, Prediction], at: Snapshot) -> dict[Goal, Prediction]:
        amounts = self.adjustment.total_put_back(at, list(predictions))
        return {goal: prediction.plus(amounts[goal]) for goal, prediction in predictions.items()}

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        predictions = self.model.predict(mapped(self.adjustment.applied, at), wanted)
        return [self._restored(each, snapshot) for each, snapshot in zip(predictions, at, strict=True)]

    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        explained = self.model.explain(self.adjustment.applied(at), wanted)
        for part, amounts in self.adjustment.put_back(at, wanted).items():
            for goal, amount in amounts.items():
                parts = explained[goal]
                parts[part] = amount.ahead
                if amount.known:
                    parts[KNOWN] = parts.get(KNOWN, 0.0) + amount.known
        return explained

    def between(self, base: Snapshot, full: Snapshot, series: list[str], wanted: Wanted) -> Between:
        adjustment = self.adjustment
        sharing, means = self.model.between(adjustment.applied(base), adjustment.applied(full), series, wanted)
        amounts = adjustment.total_put_back(full, wanted)
        return Between(sharing, {goal: by_case + amounts[goal] for goal, by_case in means.items()})

    def importance(self, wanted: Wanted) -> list[Importance]:
        return self.model.importance(wanted)

    def predict_under(self, conditions: Sequence[Condition], at: Snapshot, wanted: Wanted) -> Conditional:
        adjustment = self.adjustment
        conditions = [adjustment.condition(at, condition) for condition in conditions]
        predictions, p_value, unconditional = self.model.predict_under(conditions, adjustment.applied(at), wanted)
        as_published = {slot: adjustment.as_published(at, slot, value) for slot, value in unconditional.items()}
        return Conditional(self._restored(predictions, at), p_value, as_published)

    def _as_published(self, at: Snapshot, slots: Sequence[Slot], values: Array) -> Array:
        pairs = zip(slots, values, strict=True)
        return np.array([self.adjustment.as_published(at, slot, value) for slot, value in pairs])

    def expected(self, at: Snapshot, slots: Sequence[Slot]) -> Array:
        return self._as_published(at, slots, self.model.expected(self.adjustment.applied(at), slots))

    def expected_by_ar(self, at: Snapshot, slots: Sequence[Slot]) -> Array:
        return self._as_published(at, slots, self.model.expected_by_ar(self.adjustment.applied(at), slots))


@dataclass(frozen=True, eq=False)
class Adjusting(Forecaster):
    """A forecaster whose model is tuned and fitted on adjusted data."""

    @abstractmethod
    def tune_adjusted(self, at: Snapshot, wanted: Wanted) -> Tuned:
        """`tune`, on a snapshot that is already adjusted."""

    @abstractmethod
    def fit_adjusted(self, at: Snapshot, tuned: Tuned) -> Fitted:
        """`fit`, on a snapshot that is already adjusted. The result must be given only such snapshots."""

    def identity(self, timing: dict[str, object]) -> list[object]:
        return [*super().identity(timing), *self.question.target.known_ahead]

    def tune(self, at: Snapshot, wanted: Wanted) -> Tuned:
        return self.tune_adjusted(Adjustment.of(self, at).applied(at), wanted)

    def fit(self, at: Snapshot, tuned: Tuned) -> AdjustedFit:
        adjustment = Adjustment.of(self, at)
        return AdjustedFit(self.fit_adjusted(adjustment.applied(at), tuned), adjustment)
