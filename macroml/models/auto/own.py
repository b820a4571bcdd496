"""What Auto reads from the target's own past.

It forecasts a *rate*: a series' growth or change, or the series itself if that is a level which does not persist. A
level that does persist is forecast by its changes. Wherever the rate is a plain change, the level's distance from its
mean is one more regressor, so that an interest rate or a spread can revert.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from macroml.arrays import Array, lagged, median_and_spread
from macroml.models.auto.averages import TREND_YEARS, exponential_mean, lengths, moving_averages

_PERSISTENT = 0.9  # the autocorrelation over a month from which a level is forecast by its changes
_LEVEL_YEARS = 10  # the half-life of the mean to which a level may revert
_NO_MEMORY = 0.01  # the half-life of a mean that is the last observed value

_MONTHS_AVERAGED = (1, 2, 3, 6, 12)
_MONTHS_OF_OUTLIERS = (1, 3)
_ANNUAL_SPANS = [1, 2]  # for annual data, in place of the months averaged
_SMOOTHING_MONTHS = (0.1, 1, 2, 3, 5, 8, 12, 24, 48, 120)  # the half-lives among which smoothing chooses

# The penalty on each kind of column, in years of data that show no effect.
_AVERAGE_PENALTY = 1
_OUTLIER_PENALTY = 2

_FEWEST_IN_MEDIAN = 3  # periods
_OUTLIER_SPREADS = 3
_SPREAD_PER_DISTANCE = 1.7  # the interquartile range of a normal, over its mean distance from the median
_SPREAD_YEARS = 2  # the half-life of the recent spread
_LEAST_RECENT_SPREAD = 0.2  # of the usual one

_FEWEST_YEARS = 3  # whose totals can test a drift
_HALF_GROWTH_T = 2**0.5  # the t statistic at which half of the mean growth is kept
_HALF_DRIFT_T = 3  # and the same for the mean change in a series such as an interest rate


class TargetSeries(NamedTuple):
    """The target up to an origin, differenced once at most."""

    values: Array  # with gaps filled in
    is_observed: Array
    level: Array  # the series before any difference, with its gaps
    is_level: bool
    is_growth: bool  # whether it is a change in logs, or in growth
    per_year: int


class Own(NamedTuple):
    """The target's rate, and what is made of it, by row."""

    rate: Array
    is_observed: Array
    trend: Array
    gap: Array  # from the trend, without outliers
    smoothed: Array  # the gap as exponential smoothing forecasts it
    columns: Array  # the regressors: moving averages of the gap and of the outliers
    level_gap: Array  # the level's distance from its mean, and zero unless the rate is a plain change


def _persists(series: TargetSeries) -> bool:
    """Whether it is a level whose changes are small beside its distance from its trend."""
    has_changes = np.sum(series.is_observed[1:] & series.is_observed[:-1]) > 1
    if not (series.is_level and has_changes):
        return False
    gap = series.values - exponential_mean(series.values, TREND_YEARS * series.per_year)
    autocorrelation = _PERSISTENT ** (12 / series.per_year)
    return bool(np.diff(series.values).var() < 2 * (1 - autocorrelation) * gap.var())


def _rate_of(series: TargetSeries, *, in_changes: bool) -> tuple[Array, Array]:
    """The rate, and where it is observed. A level's other changes are taken to be the usual ones."""
    if not in_changes:
        return series.values, series.is_observed
    was_observed = np.append(False, series.is_observed[:-1])
    is_observed = series.is_observed & was_observed
    changes = np.diff(series.values, prepend=series.values[0])
    return np.where(is_observed, changes, changes[is_observed].mean()), is_observed


def _surprises(rate: Array, per_year: int) -> Array:
    """Each value less the median of the year before it."""
    span = max(per_year, _FEWEST_IN_MEDIAN)
    padded = np.append(np.full(span, np.median(rate[:span])), rate[:-1])
    in_order = np.sort(lagged(padded, span)[span - 1 :], axis=1)
    medians = (in_order[:, span // 2] + in_order[:, (span - 1) // 2]) / 2
    return rate - medians


def _outliers(rate: Array, usual_spread: float, per_year: int) -> Array:
    """The part of each surprise that is beyond some spreads.

    The spread is between the usual and the recent one, so the bounds soon widen at a true change of regime.
    """
    surprises = _surprises(rate, per_year)
    distances = np.append(usual_spread / _SPREAD_PER_DISTANCE, np.abs(surprises[:-1]))
    recent_spread = _SPREAD_PER_DISTANCE * exponential_mean(distances, _SPREAD_YEARS * per_year)
    recent_spread = np.maximum(recent_spread, _LEAST_RECENT_SPREAD * usual_spread)
    bound = _OUTLIER_SPREADS * np.sqrt(usual_spread * recent_spread)
    return surprises - np.clip(surprises, -bound, bound)


def _drift_share(rate: Array, per_year: int, *, is_growth: bool) -> float:
    """How much of its mean a rate of change is expected to keep, by the t statistic of its yearly totals.

    Growth has the benefit of the doubt. A plain change must show a drift clearly, since most rates have none.
    """
    span = per_year if len(rate) >= _FEWEST_YEARS * per_year else 1
    totals = rate[len(rate) % span :].reshape(-1, span).sum(axis=1)
    signal = totals.mean() ** 2
    noise = totals.var(ddof=1) / len(totals)
    if not signal:
        return 0.0
    if is_growth:
        return float(1 / (1 + _HALF_GROWTH_T**2 * noise / signal))
    return float(1 / (1 + (_HALF_DRIFT_T**2 * noise / signal) ** 2))


def _level_gap(level: Array, drift: Array, per_year: int) -> Array:
    """The level's distance from its exponential mean, less the distance that the drift accounts for."""
    times = np.where(np.isnan(level), np.nan, np.arange(len(level)))
    both = np.column_stack([level, times])
    distance, age = (exponential_mean(both, _NO_MEMORY) - exponential_mean(both, _LEVEL_YEARS * per_year)).T
    return distance - drift * age


def _best_half_life(calm: Array, is_observed: Array, per_year: int) -> float:
    """The one under which exponential smoothing has the least squared error a period ahead."""

    def squared_error(half_life: float) -> float:
        errors = calm[1:] - exponential_mean(calm, half_life)[:-1]
        return errors**2 @ is_observed[1:]

    return min((months * per_year / 12 for months in _SMOOTHING_MONTHS), key=squared_error)


@dataclass(frozen=True)
class OwnRule:
    """How the target is read, as decided at a refit."""

    in_changes: bool  # whether it is a level that is forecast by its changes
    usual_spread: float  # of its surprises
    drift_share: float
    half_life: float  # of exponential smoothing, in periods
    per_year: int

    @classmethod
    def fit(cls, series: TargetSeries) -> Self:
        per_year = series.per_year
        in_changes = _persists(series)
        rate, is_observed = _rate_of(series, in_changes=in_changes)
        _, (usual_spread,) = median_and_spread(_surprises(rate, per_year)[is_observed, None])
        calm = rate - _outliers(rate, usual_spread, per_year)
        is_change = in_changes or not series.is_level
        drift_share = _drift_share(calm, per_year, is_growth=series.is_growth) if is_change else 1.0
        return cls(in_changes, usual_spread, drift_share, _best_half_life(calm, is_observed, per_year), per_year)

    @property
    def _spans(self) -> list[int]:
        return lengths(_MONTHS_AVERAGED, self.per_year) if self.per_year > 1 else _ANNUAL_SPANS

    @property
    def _outlier_spans(self) -> list[int]:
        return lengths(_MONTHS_OF_OUTLIERS, self.per_year)

    @property
    def penalties(self) -> list[int]:
        """By column."""
        return [_AVERAGE_PENALTY] * len(self._spans) + [_OUTLIER_PENALTY] * len(self._outlier_spans)

    def read(self, series: TargetSeries) -> Own:
        """From the series up to the refit's origin, or any other."""
        rate, is_observed = _rate_of(series, in_changes=self.in_changes)
        outliers = _outliers(rate, self.usual_spread, self.per_year)
        calm = rate - outliers
        trend = self.drift_share * exponential_mean(calm, TREND_YEARS * self.per_year)
        gap = calm - trend
        smoothed = exponential_mean(calm, self.half_life) - trend
        averages = [moving_averages(gap, self._spans), moving_averages(outliers, self._outlier_spans)]
        is_plain_change = self.in_changes or not (series.is_level or series.is_growth)
        level_gap = _level_gap(series.level, trend, self.per_year) if is_plain_change else np.zeros(len(rate))
        return Own(rate, is_observed, trend, gap, smoothed, np.vstack(averages).T, level_gap)
