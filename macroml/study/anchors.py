"""The anchor of a target's bands: the scale of the errors that a rule with no fit has made over its whole history.

A backtest has a few years of overlapping errors, and one surge can dominate them. The rule's errors cover all the data,
and are there before any backtest. Each origin's anchor rests only on the rows up to it. See "Densities" in
docs/methods.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from macroml.arrays import Array, lagged, shifted
from macroml.data.codes import GROWTH_DIFF, RELATIVE_CODES, ROWS_LOST, growth_rates, levels
from macroml.data.known_ahead import KnownAhead
from macroml.data.panel import MONTHS_IN, PER_YEAR, Panel
from macroml.features.known_effects import KnownOffset, find_effects
from macroml.features.target import Target
from macroml.features.window import Window
from macroml.forecasters.question import Sample

_RECENT_YEARS = 0.5  # the half-lives of the two means whose mean is the rule's forecast
_LASTING_YEARS = 10
_SEASON_YEARS = 4  # the half-life of the mean of each period of the year
_FEWEST_ERRORS = 3  # one step ahead, and no fewer than a year's, before there is a volatility
_LEAST_VOLATILITY = 0.25  # as a share of the mean size of the errors, for a series that stands still for years
_SHOCKS_WORTH = 2  # the independent errors that it is worth to assume that each period's shock is new
_FIRST_MOVES = 12  # of a series that is known ahead; its later ones add little to what is known of its effect


def credence(errors: Array | int, overlap: Array | int, prior_worth: float) -> Array:
    """The weight of overlapping errors against a prior that is worth so many independent ones."""
    independent = np.divide(errors, overlap)
    return independent / (independent + prior_worth)


def correlations_of(paths: Array) -> Array:
    """The correlations between the columns, about zero. A column of zeros has none with any other."""
    products = paths.T @ paths
    sizes = np.sqrt(np.diag(products))
    sizes[sizes == 0] = 1
    correlations = products / np.outer(sizes, sizes)
    np.fill_diagonal(correlations, 1)
    return correlations


def blended_correlations(paths: Array, overlap: int, prior: Array, prior_worth: float) -> Array:
    """The correlations of the whole ones among these paths of errors, drawn towards a prior."""
    whole = paths[np.isfinite(paths).all(axis=1)]
    weight = credence(len(whole), overlap, prior_worth)
    return weight * correlations_of(whole) + (1 - weight) * prior


def floored_volatilities(sizes: Array) -> Array:
    """The volatility after each of these absolute errors, kept off zero. It is NaN while all are zero."""
    from macroml.kernels.expanding import volatilities

    mean_size = np.cumsum(sizes) / np.arange(1, len(sizes) + 1)
    volatility = np.maximum(volatilities(sizes), _LEAST_VOLATILITY * mean_size)
    return np.where(volatility > 0, volatility, np.nan)


def effects_estimated_at(target: Target, known: KnownAhead, freq: str, origins: Array) -> Array:
    """For each origin, the period up to which its anchor estimates the effects of what is known ahead.

    That is the last end of a year, or a later one of a series' first moves. Without such series it is 0 for all.
    """
    if not target.known_ahead:
        return np.zeros_like(origins)
    estimated_at = origins - (origins + 1) % (PER_YEAR[freq])
    for name in target.known_ahead:
        series = known[name]
        moves = series.periods(freq).start + 1 + np.flatnonzero(np.diff(series.by_period(freq)))
        for move in moves[:_FIRST_MOVES]:
            estimated_at = np.where(move <= origins, np.maximum(estimated_at, move), estimated_at)
    return estimated_at


def without_known_effects(
    target: Target, published: pd.Series, sample: Sample, known: KnownAhead, origin: int
) -> pd.Series:
    """The target's series less the effects of what is known ahead, as this origin has them. They are no surprises."""
    if not target.known_ahead:
        return published
    freq = published.index.freqstr[0]
    periods = published.index.asi8
    (last,) = effects_estimated_at(target, known, freq, np.array([origin]))
    first = max(sample.start, periods[0] + ROWS_LOST)
    values = published.to_numpy()
    if min(last, periods[-1]) <= first:
        return published
    panel = Panel(values[periods <= last, None], (target.series,), (target.code,), freq, periods[0])
    window = Window(panel, first, sample.start, target, sample.excluded, stamp="")
    effects = find_effects(window, {name: known[name] for name in target.known_ahead}, is_seasonal=True)
    in_logs = target.code in RELATIVE_CODES
    for name, effect in effects.items():
        values = KnownOffset(in_logs, effect, known[name], freq).taken_out(values, periods * MONTHS_IN[freq])
    return pd.Series(values, published.index)


def _rate_and_weights(target: Target, raw: Array, horizons: Sequence[int]) -> tuple[Array, Array]:
    """The series that the rule forecasts, and by horizon and step ahead the weights of its errors in the target's.

    That series is g, unless g is the change in a rate of change. Then it is that rate.
    """
    weights = np.zeros((len(horizons), max(horizons)))
    for row, horizon in enumerate(horizons):
        weights[row, :horizon] = target.response(horizon)
    if target.code == GROWTH_DIFF:
        rate = growth_rates(raw)
    elif target.differences == 2:
        level = levels(raw[:, None], [target.code])[:, 0]
        rate = level - shifted(level, 1)
    else:
        return target.g(raw), weights
    return target.scale * rate, -np.diff(weights, axis=1, append=0)


def _season(series: Array, cycle: int) -> Array:
    """At each row, how far its period has lain above the mean of the cycle that ends with it. A cycle of 1 has none."""
    from macroml.kernels.expanding import exponential_means

    excess = series - lagged(series, cycle).mean(axis=1)
    return exponential_means(excess, _SEASON_YEARS, cycle)


def _mean_of_means(series: Array, per_year: int) -> Array:
    from macroml.kernels.expanding import exponential_means

    recent = exponential_means(series, _RECENT_YEARS * per_year, 1)
    lasting = exponential_means(series, _LASTING_YEARS * per_year, 1)
    return np.where(np.isfinite(series), (recent + lasting) / 2, np.nan)


def _misses(series: Array, centre: Array, season: Array, cycle: int, steps: int) -> Array:
    """By origin and step ahead, the series less its centre at the origin and the newest season of that period."""
    misses = np.empty((len(series), steps))
    for step in range(1, steps + 1):
        rows_since_same_period = -step % cycle
        misses[:, step - 1] = shifted(series, -step) - centre - shifted(season, rows_since_same_period)
    return misses


@dataclass(frozen=True, eq=False)
class _Rule:
    """The errors of one rule."""

    misses: Array  # by origin and step ahead
    weights: Array  # by horizon and step, those of the misses in the target's error
    shock_weights: Array  # likewise those of each step's shock, if the rule were the true model
    horizons: Array
    fewest: int  # errors, before there is a volatility

    @cached_property
    def volatility(self) -> Array:
        """By origin, the recent size of the errors one step ahead."""
        sizes = np.abs(shifted(self.misses[:, 0], 1))
        is_known = np.isfinite(sizes)
        by_count = np.append(np.nan, floored_volatilities(sizes[is_known]))
        by_count[: self.fewest] = np.nan
        return by_count[np.cumsum(is_known)]

    @cached_property
    def ratios(self) -> Array:
        """By origin and horizon, the target's error over the volatility. One that spans a gap is missing."""
        errors = np.nan_to_num(self.misses) @ self.weights.T
        spans_gap = np.logical_or.accumulate(np.isnan(self.misses), axis=1)
        errors[spans_gap[:, self.horizons - 1]] = np.nan
        return errors / self.volatility[:, None]

    @cached_property
    def scales(self) -> Array:
        """By origin and horizon. Where few errors are known yet, it leans on the size that new shocks would give."""
        roots = np.sqrt(np.abs(self.ratios))
        known = np.column_stack([shifted(column, h) for column, h in zip(roots.T, self.horizons, strict=True)])
        counts = np.cumsum(np.isfinite(known), axis=0)
        of_errors = (np.nancumsum(known, axis=0) / np.maximum(counts, 1)) ** 2
        of_shocks = np.linalg.norm(self.shock_weights, axis=1)
        weight = np.where(of_errors > 0, credence(counts, self.horizons, _SHOCKS_WORTH), 0)
        return of_errors**weight * of_shocks ** (1 - weight) * self.volatility[:, None]

    def shocks(self, is_excluded: Array) -> Array:
        """By origin and horizon, what the largest error of an excluded stretch so far would do to the target.

        It is NaN for an origin outside such a stretch.
        """
        sizes = pd.Series(np.abs(shifted(self.misses[:, 0], 1))).fillna(0)
        stretches = np.cumsum(~is_excluded)
        largest = sizes.where(is_excluded).groupby(stretches).cummax()
        return np.outer(largest, np.abs(self.shock_weights).max(axis=1))

    def correlations(self) -> Array:
        of_shocks = correlations_of(self.shock_weights.T)
        return blended_correlations(self.ratios, self.horizons.max(), of_shocks, _SHOCKS_WORTH)


@dataclass(frozen=True, eq=False)
class Anchor:
    """The rules for one target: with a season and without, and for a level both its last value and its means."""

    rules: list[_Rule]

    @classmethod
    def of(cls, target: Target, published: pd.Series, sample: Sample, horizons: Sequence[int]) -> Self:
        """From the target's series by period. What is before the sample, or excluded from it, counts as a gap."""
        per_year = PER_YEAR[published.index.freqstr[0]]
        periods = published.index.asi8
        is_left_out = (periods < sample.start - ROWS_LOST) | np.isin(periods, sample.excluded)
        raw = np.where(is_left_out, np.nan, published.to_numpy())
        series, weights = _rate_and_weights(target, raw, horizons)
        rules = []
        for cycle in sorted({1, per_year}):
            season = _season(series, cycle)
            adjusted = series - season
            centres = [(_mean_of_means(adjusted, per_year), weights)]
            if target.differences == 0:
                weights_from_each_step_on = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
                centres.append((adjusted, weights_from_each_step_on))
            for centre, shock_weights in centres:
                misses = _misses(series, centre, season, cycle, max(horizons))
                rules.append(_Rule(misses, weights, shock_weights, np.array(horizons), max(_FEWEST_ERRORS, per_year)))
        return cls(rules)

    @property
    def scales(self) -> Array:
        """By origin and horizon, the least of the rules' scales. It is NaN until the series has moved a few times."""
        return np.fmin.reduce([rule.scales for rule in self.rules])

    def correlations(self) -> Array:
        """Between the errors at the horizons, of the rule that is the best at the last origin."""
        log_sizes = [np.log(rule.scales[-1]).sum() for rule in self.rules]
        best = np.argmin(np.nan_to_num(log_sizes, nan=np.inf))
        return self.rules[best].correlations()


def excluded_shocks(
    target: Target, published: pd.Series, sample: Sample, horizons: Sequence[int], rows: Array
) -> Array:
    """By these rows and horizon, the move that a band must allow for while the data ends amid excluded periods.

    Calm times say nothing of such an origin: its largest excluded shock may be undone, or come again.
    """
    is_excluded = np.isin(published.index.asi8, sample.excluded)
    if not is_excluded[rows].any():
        return np.full((len(rows), len(horizons)), np.nan)
    as_published = Anchor.of(target, published, replace(sample, excluded=()), horizons)
    return np.fmin.reduce([rule.shocks(is_excluded)[rows] for rule in as_published.rules])
