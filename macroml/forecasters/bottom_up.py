"""A weighted sum as a forecaster: each term is forecast by itself, and the paths are added up.

A term is a target like any other, with its own code, season and exclusions. So is the remainder, which takes the place
of the target's series in the data. features/weighted_sum.py has the arithmetic.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array, shifted
from macroml.data.codes import ROWS_LOST
from macroml.data.history import Snapshot
from macroml.data.panel import MONTHS_IN
from macroml.features.blocks.base import BASE, KNOWN, Column
from macroml.features.target import Target
from macroml.features.weighted_sum import ROUNDING, WeightedSum, by_period, periods_late, series_in, without_gaps
from macroml.files import digest
from macroml.forecasters.attribution import Sharing
from macroml.forecasters.base import Between, Fitted, Forecaster, Parts, Prediction, Tuned
from macroml.forecasters.question import Goal, Wanted, goals_up_to, longest_horizon
from macroml.forecasters.regression import FEWEST_ROWS

REMAINDER = "remainder"
BLOCK = "Parts"  # under which `explain` adds up the terms

_YEARS_FOR_HORIZONS = 3  # that a late term must have besides its lags and its training rows

Tunings = dict[str, list[Tuned]]  # by series, one for each of its forecasters


class Term(NamedTuple):
    """One series of the sum. The remainder has the name of the target's."""

    target: Target  # which asks for the change from the origin
    forecasters: tuple[Forecaster, ...]

    @property
    def series(self) -> str:
        return self.target.series

    def raw(self, at: Snapshot) -> Array:
        return at.panel.values_of(self.series)

    def is_steady(self, at: Snapshot) -> bool:
        """Whether g is constant, as that of a frozen price is. It then needs no model, and many would fail."""
        first_row = self.forecasters[0].question.sample.first_row(at.origin) - at.panel.first
        raw = self.raw(at)[max(first_row - ROWS_LOST, 0) :]
        g = self.target.g(raw)
        g = g[np.isfinite(g)]
        return not len(g) or bool(g.std() <= ROUNDING * self.target.scale * np.nanmax(np.abs(raw)))

    def steady_changes(self, at: Snapshot, steps: int) -> Array:
        """By step, the change from the origin if g stays as it last was."""
        g = self.target.g(without_gaps(self.target, self.raw(at)))
        return np.array([g[-1] * sum(self.target.change_weights(step)) for step in range(1, steps + 1)])


@contextmanager
def _blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"for the part {name}, {error}") from error


def _from_own_origin(at: Snapshot, series: str) -> Snapshot:
    """Under delays, the snapshot with its rows dated as this series' values are, so that it can be the target."""
    late = periods_late(at.panel, series)
    if not late:
        return at
    panel = replace(at.panel, first=at.panel.first - late)
    return replace(at, panel=panel, origin=at.origin - late, stamp=digest([at.stamp, "late", late]))


def _with_remainder(at: Snapshot, weighted: WeightedSum, code: int, terms: list[str]) -> Snapshot:
    """The snapshot with the remainder in place of the target's series. It is as late as the latest of the terms."""
    panel = at.panel
    column = panel.names.index(weighted.target.series)
    remainder = weighted.remainder(panel, terms)
    late = max([0, *(periods_late(panel, series) for series in terms)])
    layers, _ = panel.dated_values()
    layers = layers.copy()
    for lag, layer in enumerate(layers[::-1]):
        layer[:, column] = shifted(remainder, late + lag)
    codes = (*panel.codes[:column], code, *panel.codes[column + 1 :])
    panel = replace(panel.with_layers(layers), codes=codes)
    if panel.timing:
        months = panel.timing.months.copy()
        months[:, column] -= late * MONTHS_IN[panel.freq]
        panel = replace(panel, timing=panel.timing._replace(months=months))
    stamp = digest([at.stamp, REMAINDER, column, code, digest(remainder.tobytes())])
    return replace(at, panel=panel, stamp=stamp)


@dataclass(frozen=True, eq=False)
class BottomUpForecaster(Forecaster):
    weighted: WeightedSum
    terms: tuple[Term, ...]
    remainder: Term
    strategy: str  # by which a regression reaches each step
    takes_median: bool  # of a term's forecasters, and not their mean

    def series_read(self, available: Collection[str]) -> list[str]:
        read = {self.remainder.series, *series_in(self.weighted.weights)}
        for forecaster in self.remainder.forecasters:
            read.update(forecaster.series_read(available))
        return [name for name in available if name in read]

    def identity(self, timing: dict[str, object]) -> list[object]:
        weighted = self.weighted
        of_sum = [list(weighted.weights.items()), weighted.in_growth, weighted.has_own_series, weighted.are_fractions]
        forecasters = [forecaster for term in (*self.terms, self.remainder) for forecaster in term.forecasters]
        of_terms = [[type(each.model).__name__, each.model.version, each.identity(timing)] for each in forecasters]
        return [super().identity(timing), of_sum, of_terms, self.strategy, self.takes_median]

    def forecast_alone(self, at: Snapshot) -> list[Term]:
        """The terms that are forecast by themselves. One that is too young or has ended is left in the remainder."""
        if not self.weighted.has_own_series:
            return list(self.terms)
        panel = at.panel
        rows_needed = FEWEST_ROWS + self.features.reach + _YEARS_FOR_HORIZONS * panel.per_year
        targets_first_row = int(np.argmax(np.isfinite(by_period(panel, self.remainder.series))))
        latest_first_row = max(len(panel.values) - rows_needed, targets_first_row + ROWS_LOST)
        weights = self.weighted.weights_in(panel, [term.series for term in self.terms])[-1]
        terms = []
        for term, weight in zip(self.terms, weights, strict=True):
            is_seen = np.isfinite(by_period(panel, term.series))
            is_current = is_seen[-panel.per_year - 1 :].any()
            if is_current and np.argmax(is_seen) <= latest_first_row and np.isfinite(weight):
                terms.append(term)
        return terms

    def snapshots(self, at: Snapshot, terms: Sequence[Term]) -> list[tuple[Term, Snapshot]]:
        """Each of these terms and then any remainder, with the snapshot from which it is forecast."""
        pairs = [(term, at) for term in terms]
        if self.weighted.has_own_series:
            series = [term.series for term in terms]
            pairs.append((self.remainder, _with_remainder(at, self.weighted, self.remainder.target.code, series)))
        return [(term, _from_own_origin(snapshot, term.series)) for term, snapshot in pairs]

    def goals(self, own: Snapshot, last: int) -> list[Goal]:
        """The steps that take a term from its own origin to the period `last`."""
        steps = max(last - own.origin, 1)
        return goals_up_to(steps, self.strategy)

    def name_of(self, term: Term) -> str:
        return REMAINDER if term.series == self.remainder.series else term.series

    def tune(self, at: Snapshot, wanted: Wanted) -> Tunings:
        """A steady term has no tunings."""
        tunings = {}
        for term, own in self.snapshots(at, self.forecast_alone(at)):
            goals = self.goals(own, at.origin + longest_horizon(wanted))
            forecasters = () if term.is_steady(own) else term.forecasters
            with _blamed_on(self.name_of(term)):
                tunings[term.series] = [each.tune(own, goals) if each.tunes else None for each in forecasters]
        return tunings

    def fit(self, at: Snapshot, tuned: Tunings | None) -> "FittedBottomUp":
        """A term that has come of age since the last tuning waits for the next."""
        terms = [term for term in self.forecast_alone(at) if tuned is None or term.series in tuned]
        fits = {}
        for term, own in self.snapshots(at, terms):
            tunings = [None] * len(term.forecasters) if tuned is None else tuned[term.series]
            forecasters = () if term.is_steady(own) else term.forecasters
            with _blamed_on(self.name_of(term)):
                fits[term.series] = [each.fit(own, tuning) for each, tuning in zip(forecasters, tunings, strict=False)]
        return FittedBottomUp(self, terms, fits)

    def count_fits(self, wanted: Wanted) -> int:
        goals = goals_up_to(longest_horizon(wanted), self.strategy)
        for_each_term = sum(forecaster.count_fits(goals) for forecaster in self.remainder.forecasters)
        return for_each_term * (len(self.terms) + self.weighted.has_own_series)


class Paths(NamedTuple):
    """What one snapshot says of the sum, by period: up to the origin, and then for some steps."""

    names: list[str]  # of the terms, and then of any remainder
    stakes: Array  # by period and name
    total: Array
    origin_row: int


@dataclass(frozen=True, eq=False)
class FittedBottomUp(Fitted):
    forecaster: BottomUpForecaster
    terms: list[Term]  # those that are forecast by themselves
    fits: dict[str, list[Fitted]]  # by series; a steady term has none

    @property
    def _weighted(self) -> WeightedSum:
        return self.forecaster.weighted

    def _changes(self, term: Term, own: Sequence[Snapshot], goals: list[Goal]) -> Array:
        """By snapshot and step, the term's change from its own origin."""
        if not self.fits[term.series]:
            return np.array([term.steady_changes(snapshot, len(goals)) for snapshot in own])
        by_fit = []
        for fit in self.fits[term.series]:
            with _blamed_on(self.forecaster.name_of(term)):
                predictions = fit.predict(own, goals)
            by_fit.append([[made[goal].mean for goal in goals] for made in predictions])
        return np.median(by_fit, axis=0) if self.forecaster.takes_median else np.mean(by_fit, axis=0)

    def _course(self, term: Term, own: Snapshot, changes: Array, periods: range) -> Array:
        """The term's additive values in these periods. Any first axes of `changes` are kept."""
        past = without_gaps(term.target, term.raw(own))
        ahead = term.target.levels_ahead(past, changes)
        before_first = np.full(max(own.panel.first - periods.start, 0), np.nan)
        past = np.concatenate([before_first, past[max(periods.start - own.panel.first, 0) :]])
        past = np.broadcast_to(past, (*ahead.shape[:-1], len(past)))
        values = np.concatenate([past, ahead], axis=-1)[..., : len(periods)]
        return values if term is self.forecaster.remainder else self._weighted.additive(values)

    def _weights(self, at: Snapshot) -> Array:
        """By period up to the origin, and by term and then any remainder."""
        weights = self._weighted.weights_in(at.panel, [term.series for term in self.terms])
        return np.column_stack([weights, np.ones(len(weights))]) if self._weighted.has_own_series else weights

    def _total(self, at: Snapshot, moves: Array) -> Array:
        """The target's total up to the origin, and then after each of these moves from there."""
        target = self._weighted.target
        past = self._weighted.additive(without_gaps(target, by_period(at.panel, target.series)))
        return np.append(past, past[-1] + moves)

    def _courses(self, at: Sequence[Snapshot], steps: int) -> list[Array]:
        """For each snapshot, by period and term: the additive values, past and forecast."""
        by_snapshot = [self.forecaster.snapshots(snapshot, self.terms) for snapshot in at]
        courses: list[list[Array]] = [[] for _ in at]
        for pairs in zip(*by_snapshot, strict=True):
            term = pairs[0][0]
            own = [snapshot for _, snapshot in pairs]
            changes = self._changes(term, own, self.forecaster.goals(own[0], at[0].origin + steps))
            for position, snapshot in enumerate(at):
                periods = range(snapshot.panel.first, snapshot.origin + steps + 1)
                courses[position].append(self._course(term, own[position], changes[position], periods))
        return [np.column_stack(columns) for columns in courses]

    def _moves(self, at: Snapshot, courses: Array) -> Array:
        """By step and term, how far it takes the total from the origin. The weights stay as they are then."""
        rows_known = len(at.panel.values)
        return self._weights(at)[-1] * (courses[rows_known:] - courses[rows_known - 1])

    def _forecasts(self, at: Snapshot, moves: Array, wanted: Wanted) -> Array:
        """By goal, what these moves of the total come to."""
        values = self._weighted.of_total(self._total(at, moves))
        return outcomes(self._weighted.target, values, len(at.panel.values) - 1, [goal.horizon for goal in wanted])

    def predict(self, at: Sequence[Snapshot], wanted: Wanted) -> list[dict[Goal, Prediction]]:
        predictions = []
        for snapshot, courses in zip(at, self._courses(at, longest_horizon(wanted)), strict=True):
            forecasts = self._forecasts(snapshot, self._moves(snapshot, courses).sum(axis=1), wanted)
            predictions.append({goal: Prediction(float(mean)) for goal, mean in zip(wanted, forecasts, strict=True)})
        return predictions

    def paths(self, at: Snapshot, steps: int) -> Paths:
        (courses,) = self._courses([at], steps)
        moves = self._moves(at, courses)
        rows_known = len(at.panel.values)
        past = self._weighted.stakes(courses[:rows_known], self._weights(at))
        names = [term.series for term in self.terms]
        if self._weighted.has_own_series:
            names.append(REMAINDER)
        return Paths(names, np.vstack([past, past[-1] + moves]), self._total(at, moves.sum(axis=1)), rows_known - 1)

    def explain(self, at: Snapshot, wanted: Wanted) -> dict[Goal, Parts]:
        """What each term adds after the origin. The rest is what the data has settled."""
        weighted = self._weighted
        horizons = [goal.horizon for goal in wanted]
        names, stakes, total, origin_row = self.paths(at, longest_horizon(wanted))
        moves = stakes - stakes[origin_row]
        moves[:origin_row] = 0

        def measure(target: Target, values: Array) -> Array:
            return outcomes(target, values, origin_row, horizons)

        forecasts = measure(weighted.target, weighted.of_total(total))
        unmoved = measure(weighted.target, weighted.of_total(total - moves.sum(axis=1)))
        contributions = weighted.contributions(measure, moves, total[origin_row:][horizons], forecasts - unmoved)
        sources: list[Column | str] = [Column(BLOCK, term.series, 0) for term in self.terms]
        sources += names[len(sources) :]
        settled = KNOWN if weighted.target.aggregate in ("yoy", "level") else BASE
        explained = {}
        for goal, forecast, by_term in zip(wanted, forecasts, contributions, strict=True):
            parts: Parts = {BASE: 0.0, **dict(zip(sources, by_term, strict=True))}
            parts[settled] = forecast - by_term.sum()
            explained[goal] = parts
        return explained

    def _effects(self, term: Term, base: Snapshot, full: Snapshot, series: list[str], ahead: range) -> Array:
        """By series and step, its effect on the term's move from the origin, which is the first period of `ahead`."""
        goals = self.forecaster.goals(full, ahead[-1])
        periods = range(min(full.panel.first, ahead.start), ahead.stop)
        effects = np.zeros((len(series), len(ahead) - 1))
        fits = self.fits[term.series]
        for forecaster, fit in zip(term.forecasters, fits, strict=False):
            read = forecaster.series_read(dict.fromkeys([*series, term.series]))
            sharing, means = fit.between(base, full, read, goals)
            changes = np.column_stack([means[goal] for goal in goals])
            has_own = sharing.is_on[:, [read.index(term.series)]]
            from_base, from_full = (self._course(term, own, changes, periods) for own in (base, full))
            courses = np.where(has_own, from_full, from_base)[:, -len(ahead) :]
            by_series = dict(zip(read, sharing.parts(courses[:, 1:] - courses[:, :1]), strict=True))
            for row, name in enumerate(series):
                effects[row] += by_series.get(name, 0.0) / len(fits)
        return effects

    def between(self, base: Snapshot, full: Snapshot, series: list[str], wanted: Wanted) -> Between:
        """Each term's models share out its own move, and their shares are added up with the weights."""
        steps = longest_horizon(wanted)
        courses_at_base, courses_at_full = self._courses([base, full], steps)
        at_base = self._moves(base, courses_at_base).sum(axis=1)
        at_full = self._moves(full, courses_at_full).sum(axis=1)
        old_weights = self._weights(base)[-1]
        new_weights = self._weights(full)[-1]
        ahead = range(full.origin, full.origin + steps + 1)

        effects = np.zeros((len(series), steps))
        pairs = zip(*(self.forecaster.snapshots(at, self.terms) for at in (base, full)), strict=True)
        for column, ((term, own_base), (_, own_full)) in enumerate(pairs):
            effects += old_weights[column] * self._effects(term, own_base, own_full, series, ahead)
            weight = self._weighted.weights.get(term.series)
            if isinstance(weight, str) and weight in series:
                course = courses_at_full[-len(ahead) :, column]
                effects[series.index(weight)] += (new_weights[column] - old_weights[column]) * (course[1:] - course[0])

        sharing = Sharing.for_linear(len(series))
        has_target = sharing.is_on @ np.isin(series, self._weighted.target.series)
        by_case = np.vstack(list(sharing.mixed(at_base, at_full, at_base + effects)))
        cases = zip(has_target, by_case, strict=True)
        forecasts = np.array([self._forecasts(full if is_full else base, moves, wanted) for is_full, moves in cases])
        return Between(sharing, dict(zip(wanted, forecasts.T, strict=True)))


def outcomes(target: Target, values: Array, origin_row: int, horizons: Sequence[int]) -> Array:
    """By horizon, what the forecast from this row would be if the target's series had these values."""
    return np.array([target.actuals(values, horizon)[origin_row] for horizon in horizons])
