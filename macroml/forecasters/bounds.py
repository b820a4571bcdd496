"""A fit whose forecasts keep within their target's bounds, which for an event are 0 and 1."""

from collections.abc import Sequence
from dataclasses import dataclass

from macroml.arrays import Array
from macroml.data.history import Snapshot
from macroml.data.published import Slot
from macroml.features.target import Target
from macroml.forecasters.base import Between, Conditional, Fitted, Importance, Parts, Prediction
from macroml.forecasters.question import Goal, Wanted
from macroml.models.base.paths import Condition

BOUNDS = "bounds"  # the part of a forecast that brought it back to a bound


@dataclass(frozen=True, eq=False)
class BoundedFit(Fitted):
    model: Fitted
    target: Target

    def _held(self, prediction: Prediction) -> Prediction:
        held = self.target.held
        mean, quantiles, draws, selected = prediction
        if self.target.event:  # a probability says all there is to say
            return Prediction(held(mean), selected=selected)
        quantiles = None if quantiles is None else held(quantiles)
        draws = None if draws is None else held(draws)
        return Prediction(held(mean), quantiles, draws, selected)

    def _all_held(self, predictions: dict[Goal, Prediction]) -> dict[Goal, Prediction]:
        return {goal: self._held(prediction) for goal, prediction in predictions.items()}

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        return [self._all_held(predictions) for predictions in self.model.predict(at, wanted)]

    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        explained = self.model.explain(at, wanted)
        for parts in explained.values():
            forecast = sum(parts.values())
            if excess := forecast - self.target.held(forecast):
                parts[BOUNDS] = -excess
        return explained

    def between(self, base: Snapshot, full: Snapshot, series: list[str], wanted: Wanted) -> Between:
        sharing, means = self.model.between(base, full, series, wanted)
        return Between(sharing, {goal: self.target.held(by_case) for goal, by_case in means.items()})

    def importance(self, wanted: Wanted) -> list[Importance]:
        return self.model.importance(wanted)

    def predict_under(self, conditions: Sequence[Condition], at: Snapshot, wanted: Wanted) -> Conditional:
        conditional = self.model.predict_under(conditions, at, wanted)
        return conditional._replace(predictions=self._all_held(conditional.predictions))

    def expected(self, at: Snapshot, slots: Sequence[Slot]) -> Array:
        return self.model.expected(at, slots)

    def expected_by_ar(self, at: Snapshot, slots: Sequence[Slot]) -> Array:
        return self.model.expected_by_ar(at, slots)


def bounded(fit: Fitted, target: Target) -> Fitted:
    return BoundedFit(fit, target) if target.is_bounded else fit
