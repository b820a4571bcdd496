"""The forecasters of an event, where they differ from those of any other target."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from macroml.data.history import Snapshot
from macroml.forecasters.base import Between, Parts, Prediction, Tuned
from macroml.forecasters.iterated import FittedIterated, Iterated
from macroml.forecasters.question import Goal, Wanted, Windows, goals_up_to, longest_horizon
from macroml.forecasters.regression import FittedRegression, Regression, Settings
from macroml.models.base.paths import ForecastPath, Past, PathModel
from macroml.spec.filters import DIRECT

T = TypeVar("T")


def _up_to(wanted: Wanted) -> list[Goal]:
    """A goal for every horizon up to the longest that is wanted."""
    return goals_up_to(longest_horizon(wanted), DIRECT)


def _highest_by(goal: Goal, by_goal: Mapping[Goal, T], chance: Callable[[T], float]) -> T:
    return max((by_goal[earlier] for earlier in _up_to([goal])), key=chance)


class _RisingFit(FittedRegression):
    """The chance of an event by some date is no less than by an earlier one, which separate regressions do not know."""

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        predictions = []
        for by_goal in super().predict(at, _up_to(wanted)):
            predictions.append({goal: _highest_by(goal, by_goal, lambda made: made.mean) for goal in wanted})
        return predictions

    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        by_goal = super().explain(at, _up_to(wanted))
        return {goal: dict(_highest_by(goal, by_goal, lambda parts: sum(parts.values()))) for goal in wanted}

    def between(self, base: Snapshot, full: Snapshot, series: list[str], wanted: Wanted) -> Between:
        sharing, means = super().between(base, full, series, _up_to(wanted))
        rising = np.maximum.accumulate(list(means.values()))
        return Between(sharing, {goal: rising[goal.horizon - 1] for goal in wanted})


class EventRegression(Regression):
    """Under `aggregate: any`, a forecast is the highest of those for its own horizon and for each shorter one."""

    @property
    def _rises(self) -> bool:
        return self.question.target.aggregate == "any"

    def tune_adjusted(self, at: Snapshot, wanted: Wanted) -> Settings:
        return super().tune_adjusted(at, _up_to(wanted) if self._rises else wanted)

    def fit_adjusted(self, at: Snapshot, tuned: Settings | None) -> FittedRegression:
        kind = _RisingFit if self._rises else FittedRegression
        return kind(self, self.windows(at), tuned)

    def count_fits(self, wanted: Wanted) -> int:
        return super().count_fits(_up_to(wanted) if self._rises else wanted)


class AutoForEvent(EventRegression):
    """The regression that stands in for Auto, which has one forecast whatever the spec's strategies."""

    direct_only = True


class _Frequency(PathModel):
    """How often the event has happened."""

    def path(self, past: Past, fitted: None, steps: int) -> ForecastPath:
        return ForecastPath(np.full(steps, np.nanmean(past.g)))


@dataclass(frozen=True, eq=False)
class IteratedEvent(Iterated):
    """A path model needs a target that varies. Until the window has both outcomes, their frequency stands in for it."""

    def _has_both_outcomes(self, at: Snapshot) -> bool:
        window = Windows(self.question, self.features.series, at).at_fit
        return bool(np.nanstd(self.past(window).g) > 0)

    def tune_adjusted(self, at: Snapshot, wanted: Wanted) -> Tuned:
        return super().tune_adjusted(at, wanted) if self._has_both_outcomes(at) else None

    def fit_adjusted(self, at: Snapshot, tuned: Tuned) -> FittedIterated:
        if not self._has_both_outcomes(at):
            return Iterated.fit_adjusted(replace(self, model=_Frequency()), at, None)
        if tuned is None and self.tunes:
            tuned = self.tune_adjusted(at, [])
        return super().fit_adjusted(at, tuned)
