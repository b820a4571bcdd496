"""The model that needs no settings."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import DIFFERENCED_ONCE, GROWTH_DIFF, LOG_DIFF, ROWS_LOST
from macroml.features.memo import remembered
from macroml.features.sets import FeatureSet
from macroml.features.window import Window
from macroml.models.auto.others import Others
from macroml.models.auto.own import OwnRule, TargetSeries
from macroml.models.auto.regression import Regressions, own_columns
from macroml.models.base.paths import ForecastPath, Past, PathModel

_MOST_ROWS = 480  # the latest of the window
_YEARS_OF_QUERY = 3  # of the other series: one for their averages, and two more from which to fill in gaps


def _series(past: Past) -> TargetSeries:
    """The target as Auto reads it. A second difference is read as a first, as it is for the other series."""
    target = past.window.target
    if target.code in DIFFERENCED_ONCE:
        target = target.replace(transform=DIFFERENCED_ONCE[target.code])
        past = replace(past, window=replace(past.window, target=target))
    observed = past.g[-_MOST_ROWS:]
    window = past.window
    rows = slice(-len(observed), None)
    raw = window.raw_unexcluded if window.hides else window.raw_target
    level = target.scale * raw if target.differences else window.own
    return TargetSeries(
        values=window.own[rows],
        is_observed=np.isfinite(observed),
        level=level[rows],
        is_level=not target.differences,
        is_growth=target.code in (LOG_DIFF, GROWTH_DIFF),
        per_year=past.per_year,
    )


def _codes(window: Window) -> list[int]:
    return [DIFFERENCED_ONCE.get(code, code) for code in window.panel.codes]


def _stationary(window: Window, row_count: int) -> Array:
    """Up to this many last rows of every series."""
    row_count = min(row_count, len(window))
    codes = _codes(window)
    return window.recent_regressors(row_count + ROWS_LOST).stationary(row_count, np.arange(len(codes)), codes)


def _others(past: Past) -> Others:
    """The panel's part of a refit, which the targets share."""
    window = past.window

    def fit() -> Others:
        x = _stationary(window, _MOST_ROWS)
        included = window.included[-len(x) :]
        return Others.fit(x, included, past.cleaning.clip_rule(x[included], _codes(window)), past.per_year)

    key = (window.key, "auto", past.cleaning.clip)
    return remembered(key, len(window.panel.names), fit, rows_kept=min(len(window), _MOST_ROWS))


def _estimated_horizons(steps: int) -> list[int]:
    """Those of 1, 2, 3, 4, 6, 8, 12, 16, 24 and so on that are needed to reach this many steps."""
    horizons = [1, 2, 3]
    while (horizons[-2] + 1 + horizons[-1]) / 2 < steps:
        horizons.append(2 * horizons[-2])
    return horizons


def by_step(horizons: list[int], means: Array, steps: int) -> Array:
    """The rate at each step, from its means over these horizons, which are along the first axis.

    The mean rate between two horizons is put in the middle of that stretch, and straight lines join the middles.
    """
    ends = np.array(horizons)
    widths = np.diff(ends, prepend=0)
    rates = np.diff(means.T * ends, prepend=0) / widths
    middles = ends - (widths - 1) / 2
    ahead = np.arange(1, steps + 1)
    after = np.maximum(np.searchsorted(middles, ahead), 1)
    before = after - 1
    share = (ahead - middles[before]) / (middles[after] - middles[before])
    return ((1 - share) * rates[..., before] + share * rates[..., after]).T


class FittedAuto(NamedTuple):
    rule: OwnRule
    regressions: Regressions

    def of_others(self, past: Past, horizons: list[int]) -> Array:
        """By horizon and column of the panel, what it adds to the mean rate."""
        x = _stationary(past.window, _YEARS_OF_QUERY * past.per_year)
        averages = self.regressions.others.scaling.latest_averages(x, past.per_year)
        return np.array([(self.regressions.slopes(horizon).others * averages).sum(axis=0) for horizon in horizons])

    def as_g(self, past: Past, rates: Array, last: float) -> Array:
        """g by step, from the rates by step and the last value of the series that was read."""
        if self.rule.in_changes:
            return last + np.cumsum(rates, axis=0)
        if past.window.target.code in DIFFERENCED_ONCE:
            return np.diff(rates, axis=0, prepend=last)
        return rates


class Auto(PathModel):
    """A slow trend, plus a shrunk and robust regression of the target's gap from that trend on

    - moving averages of the gap, and of the outliers that were taken out of it (`own.py`),
    - an index of the series that move with the target, and one of those that lead it (`regression.py`),
    - and, for what is left, moving averages of the panel's factors (`others.py`).

    Exponential smoothing has a small share. Nothing is cross-validated: the penalties are fixed, so they count for
    much in a short sample and little in a long one. Given a fit, the forecast is a sum of one part for each series.
    """

    version = 2
    reads_panel = True
    takes_gaps = True

    def regressors(self, features: FeatureSet) -> FeatureSet:
        """The set's series. It spends no rows on lags, so a short sample will do."""
        return super().regressors(features).replace(lags=1)

    def fit(self, past: Past, tuned: None) -> FittedAuto:
        series = _series(past)
        rule = OwnRule.fit(series)
        is_other = np.array(past.window.panel.series) != past.window.target.series
        regressions = Regressions.of(rule.read(series), rule.penalties, _others(past), is_other, past.per_year)
        return FittedAuto(rule, regressions)

    def path(self, past: Past, fitted: FittedAuto, steps: int) -> ForecastPath:
        horizons = _estimated_horizons(steps)
        series = _series(past)
        own = fitted.rule.read(series)
        query = own_columns(own)[-1]
        of_own = np.array([fitted.regressions.slopes(horizon).own @ query for horizon in horizons])
        means = own.trend[-1] + of_own + fitted.of_others(past, horizons).sum(axis=1)
        return ForecastPath(fitted.as_g(past, by_step(horizons, means, steps), series.values[-1]))

    def effects(self, past: Past, fitted: FittedAuto, steps: int) -> Array:
        horizons = _estimated_horizons(steps)
        rates = by_step(horizons, fitted.of_others(past, horizons), steps)
        return fitted.as_g(past, rates, last=0.0)
