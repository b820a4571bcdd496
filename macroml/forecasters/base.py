"""What every kind of contender can do. Nothing above this package asks which kind it has.

tuned = forecaster.tune(snapshot, wanted)       # now and then
fitted = forecaster.fit(snapshot, tuned)        # at each refit
predictions = fitted.predict(snapshots, wanted) # from that day and later ones
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.history import Snapshot
from macroml.data.published import Slot
from macroml.features.blocks.base import Column
from macroml.features.sets import FeatureSet
from macroml.forecasters.attribution import Sharing, switched
from macroml.forecasters.expectations import ar_expectations
from macroml.forecasters.question import Goal, Question, Wanted
from macroml.models.base.method import Method
from macroml.models.base.paths import Condition

Tuned = Any  # whatever a forecaster's `tune` hands to its `fit`
Parts = dict[Column | str, float]  # of a forecast, by the column behind each, or by a name such as `base`


class Prediction(NamedTuple):
    """One forecast, in the target's units."""

    mean: float
    quantiles: Array | None = None  # at the levels `TAUS`, from a model that has its own
    draws: Array | None = None  # from a model that simulates; the draws of one snapshot's horizons form whole paths
    selected: Sequence[str] = ()  # the columns that preselection kept, each as its code and its series

    def plus(self, known: float) -> "Prediction":
        """The prediction moved by an amount that is certain."""
        quantiles = None if self.quantiles is None else self.quantiles + known
        draws = None if self.draws is None else self.draws + known
        return Prediction(self.mean + known, quantiles, draws, self.selected)


class Conditional(NamedTuple):
    """The forecasts from one snapshot under conditions."""

    predictions: dict[Goal, Prediction]
    p_value: float  # how usual the conditions are, from 0 to 1
    unconditional: dict[Slot, float]  # its own forecasts of the values that the conditions fix, in their series' units


class Between(NamedTuple):
    """The forecasts as some series go from their values in one snapshot to those in another."""

    sharing: Sharing
    means: dict[Goal, Array]  # by case of the sharing


class Importance(NamedTuple):
    """The squared error that the splits on each column save, in the trees for one response."""

    response: str  # such as `direct 12` or `step 3`
    columns: list[Column]
    savings: Array


class Fitted(ABC):
    """A forecaster after a refit."""

    @abstractmethod
    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        """The forecasts from each snapshot, which may be of the day of the fit or of any other."""

    @abstractmethod
    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        """The parts that sum to each forecast from one snapshot."""

    def between(self, base: Snapshot, full: Snapshot, series: list[str], wanted: Wanted) -> Between:
        """The forecasts that share a move among these series, in whose values alone the two snapshots differ."""
        sharing = Sharing.for_linear(len(series))
        predictions = self.predict(switched(base, full, series, sharing.is_on), wanted)
        means = {goal: np.array([each[goal].mean for each in predictions]) for goal in predictions[0]}
        return Between(sharing, means)

    def importance(self, wanted: Wanted) -> list[Importance]:
        """What the trees split on, if the forecaster `has_importance`."""
        return []

    def predict_under(self, conditions: Sequence[Condition], at: Snapshot, wanted: Wanted) -> Conditional:
        """The forecasts given values that are not published yet, if the forecaster `takes_conditions`."""
        raise NotImplementedError

    def expected(self, at: Snapshot, slots: Sequence[Slot]) -> Array:
        """Its forecast of each of these unpublished values, in the series' own units. It is NaN where it has none."""
        return np.full(len(slots), np.nan)

    def expected_by_ar(self, at: Snapshot, slots: Sequence[Slot]) -> Array:
        """What an AR of each series expects of these values. It sees the data as the model does."""
        return ar_expectations(at, slots)


class LiveFit(NamedTuple):
    """A forecaster as it stood on one day, and what it was asked."""

    fitted: Fitted
    snapshot: Snapshot
    goals: Wanted


@dataclass(frozen=True, eq=False)
class Forecaster(ABC):
    """One contender for one target: a regression, a path model, or forecasts that were made elsewhere."""

    question: Question
    model: Method
    features: FeatureSet

    direct_only: ClassVar[bool] = True  # whether its one forecast is listed as direct, whatever the spec's strategies
    covers_every_origin: ClassVar[bool] = True

    @property
    def tunes(self) -> bool:
        return self.model.tunes

    @property
    def has_importance(self) -> bool:
        return False

    @property
    def takes_conditions(self) -> bool:
        return False

    @property
    def has_season(self) -> bool:
        """Whether the target keeps its season: for the block Season, for a seasonal model, or to stay an event."""
        return bool(self.features.seasonal or self.question.target.event) or self.model.has_season

    def series_read(self, available: Collection[str]) -> list[str]:
        """Those of the series on which its forecasts can depend, in their order."""
        read = {self.question.target.series}
        if self.features.reads_panel:
            read.update(self.features.series or available)
        return [name for name in available if name in read]

    def tune(self, at: Snapshot, wanted: Wanted) -> Tuned:
        """The settings that `fit` uses until the next tuning. It is called only if the forecaster `tunes`."""
        return None

    @abstractmethod
    def fit(self, at: Snapshot, tuned: Tuned) -> Fitted:
        """The model as estimated on this snapshot."""

    def identity(self, timing: dict[str, object]) -> list[object]:
        """Every setting that can change a forecast, given those of the window and its refits."""
        parts = (self.question.target, self.features, self.question.cleaning, self.model)
        settings = [part.identity() for part in parts]
        return [settings, list(self.features.blocks), timing, self.question.seed, self.question.target.deseasonalise]

    def covered(self, origins: Array, horizon: int) -> Array:
        """Those of the origins from which it has a forecast."""
        return origins

    # The rest serves only to estimate how long a run will take.

    def count_fits(self, wanted: Wanted) -> int:
        """How many models one refit estimates."""
        return 1

    def count_columns(self, at: Snapshot, wanted: Wanted) -> int:
        """The width of its regressions, with which their time grows."""
        return 0
