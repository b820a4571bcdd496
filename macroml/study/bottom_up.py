"""A target's `parts` as they meet the data: how the weights apply, each term's code, and who forecasts the terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import (
    DIFF,
    DIFFERENCED_ONCE,
    GROWTH_DIFF,
    LEVEL,
    RELATIVE_CODES,
    growth_in_logs,
    without_log,
)
from macroml.data.panel import Panel
from macroml.errors import InputError, listing
from macroml.features.sets import FeatureSet
from macroml.features.target import Target
from macroml.features.weighted_sum import WeightedSum, by_period, spelt_as_in
from macroml.forecasters.base import Forecaster
from macroml.forecasters.bottom_up import BottomUpForecaster, Term
from macroml.forecasters.question import Question
from macroml.models.bottom_up import BottomUp
from macroml.releases.base import Releases
from macroml.spec.experiment import Contender, Experiment
from macroml.spec.filters import DIRECT, PATH_AVERAGE, Label
from macroml.study.cell import Cell
from macroml.study.checks import first_not_positive
from macroml.study.predictors import Predictors
from macroml.study.schedule import Schedule

UNRACED = Label("Parts", "chart")  # which gives the chart of a target's parts where the spec does not race them

_ROWS_COMPARED = 20  # the first in which the target and all its terms have values
_MOST_MISSED = 0.25  # of the target's level, by terms that are said to add up to it
_MOST_IN_SHARES = 3  # the sum of weights that are fractions of 1, as those of an open economy's demand may be
_TIMES_TOO_LARGE = 10

Make = Callable[[Contender, Question], Forecaster | None]


def _members(experiment: Experiment, name: str) -> list[Contender]:
    """The models that forecast a target's terms: its headline's, or if that has none, those of the usual headline."""
    lineup = experiment.lineup
    models = [each for each in experiment.contenders if not each.is_outside and each.label not in lineup.bottom_up]
    models = [each for each in models if lineup.enters(each.label, name)]
    for headline in (lineup.headline(name), lineup.usual_headline):
        if members := [each for each in models if each.label in lineup.members(headline)]:
            return members
    return []


def contenders_for(experiment: Experiment, name: str, target: Target) -> list[Contender]:
    """The spec's contenders, in which Parts is set up for this target, or is left out if the target has none."""
    contenders = list(experiment.contenders)
    raced = experiment.lineup.bottom_up
    members = _members(experiment, name) if target.parts else []
    if not members:
        return [contender for contender in contenders if contender.label not in raced]
    model = BottomUp().using([member.model for member in members])
    features = FeatureSet(lags=max(member.features.reach for member in members))
    if not raced:
        return [*contenders, Contender(UNRACED, model, features)]
    return [replace(each, model=model, features=features) if each.label in raced else each for each in contenders]


def _first_levels(weighted: WeightedSum, panel: Panel) -> tuple[Array, Array]:
    """The weighted sum of the terms' levels and the target's level, in the first rows that have both."""
    terms = list(weighted.weights)
    values = np.column_stack([by_period(panel, series) for series in terms])
    of_terms = (weighted.weights_in(panel, terms) * values).sum(axis=1)
    own = by_period(panel, weighted.target.series)
    rows = np.flatnonzero(np.isfinite(of_terms + own))[:_ROWS_COMPARED]
    return of_terms[rows], own[rows]


def _is_identity(weighted: WeightedSum, panel: Panel) -> bool:
    """Whether the terms are simply added or subtracted, and so give the target's level, as the uses of GDP do."""
    if len(weighted.weights) < 2 or any(weight not in (1, -1) for weight in weighted.weights.values()):
        return False
    of_terms, own = _first_levels(weighted, panel)
    return bool(len(own) and np.abs(of_terms - own).sum() < _MOST_MISSED * np.abs(own).sum())


def _are_fractions(weighted: WeightedSum, panel: Panel) -> bool:
    """Whether the weights can stand. Those in percent or per thousand would make the target many times too large."""
    first_weights = weighted.weights_in(panel, list(weighted.weights))[0]
    if np.nansum(first_weights) <= _MOST_IN_SHARES:
        return True
    if weighted.in_growth:
        return False
    of_terms, own = _first_levels(weighted, panel)
    return bool(np.abs(of_terms).sum() <= _TIMES_TOO_LARGE * np.abs(own).sum())


@dataclass(frozen=True)
class BottomUps:
    """Makes the forecaster of each target that has parts."""

    experiment: Experiment
    releases: Releases
    schedule: Schedule
    predictors: Predictors

    def _weighted_sum(self, target: Target) -> WeightedSum:
        panel = self.releases.outturns.latest
        weights = spelt_as_in(panel, target.parts)
        if target.series in weights:
            raise InputError(f"{target.series} cannot be one of its own parts", "Remove it.")
        if target.event:
            raise InputError(f"{target.series} is an event, which is no weighted sum", "Remove `parts`.")
        has_own_series = target.series not in self.releases.at_own_dates.sums
        weighted = WeightedSum(target, weights, in_growth=False, has_own_series=has_own_series)
        if not has_own_series:
            return weighted
        is_in_logs = target.code in RELATIVE_CODES
        weighted = replace(weighted, in_growth=is_in_logs and not _is_identity(weighted, panel))
        return replace(weighted, are_fractions=_are_fractions(weighted, panel))

    def _code(self, weighted: WeightedSum, series: str) -> int:
        """In growth a term has the target's code. In levels it has its own, but no more differences than it needs."""
        history = self.releases.outturns
        target = weighted.target
        not_positive = first_not_positive(history, self.schedule, series)
        if weighted.in_growth and not_positive:
            raise InputError(
                f"{not_positive}, so it has no growth, to which the weights of a series in logs apply",
                "Leave it to the remainder, or give the target `transform: diff` and weights for the levels.",
            )
        code = target.code if weighted.in_growth else history.latest.codes[history.latest.column(series)]
        code = growth_in_logs(code)
        if target.differences < 2 and target.code != GROWTH_DIFF:
            code = DIFFERENCED_ONCE.get(code, code)
        return without_log(code) if not_positive else code

    def forecaster(self, contender: Contender, question: Question, name: str, make: Make) -> BottomUpForecaster:
        """`make` gives the forecaster of one of the headline's models."""
        target = question.target
        members = _members(self.experiment, name)

        def term(series: str, code: int) -> Term:
            inherited = target.model_dump(include={"scale", "deseasonalise", "known_ahead"})
            own = Target(series=series, transform=code, aggregate="change", **inherited)
            made = [make(self.predictors.for_target(each, series), replace(question, target=own)) for each in members]
            return Term(own, tuple(forecaster for forecaster in made if forecaster))

        with self.experiment.at("targets", name, "parts"):
            weighted = self._weighted_sum(target)
            codes = {series: self._code(weighted, series) for series in weighted.weights}
        lineup = self.experiment.lineup
        pool = lineup.pool_of(lineup.headline(name))
        return BottomUpForecaster(
            question,
            contender.model,
            contender.features,
            weighted,
            terms=tuple(term(series, code) for series, code in codes.items()),
            remainder=term(target.series, DIFF if target.differences or weighted.in_growth else LEVEL),
            strategy=DIRECT if DIRECT in lineup.strategies else PATH_AVERAGE,
            takes_median=pool is not None and pool.method == "median",
        )


def bottom_up_notes(releases: Releases, cells: list[Cell]) -> Iterator[str]:
    """How each target's weights are read, where that is not as they stand, and which terms the remainder holds."""
    for name, cell in {cell.target_name: cell for cell in cells}.items():
        forecaster = cell.forecaster
        assert isinstance(forecaster, BottomUpForecaster)
        weighted = forecaster.weighted
        if weighted.has_own_series and not weighted.in_growth and cell.target.code in RELATIVE_CODES:
            yield f"the parts of {name} add up to its level, so their weights apply to levels and not to growth"
        if not weighted.are_fractions:
            whole = weighted.whole(releases.outturns.latest) or "their sum"
            yield f"the weights of the parts of {name} are taken as shares of {whole}"
        history = releases.history(cell.as_of)
        last = min(history.latest.last, releases.last_observed(cell.target.series))
        alone = [term.series for term in forecaster.forecast_alone(history.snapshot(last))]
        if left := [series for series in weighted.weights if series not in alone]:
            yield f"these parts of {name} are too short or have ended, and count in its remainder: {listing(left)}"
