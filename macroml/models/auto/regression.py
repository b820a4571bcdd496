"""Auto's estimates: for some horizons, a regression of the mean rate over the horizon on all that it reads."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from macroml.arrays import Array
from macroml.models.auto.averages import exponential_mean, moving_averages, recency, size
from macroml.models.auto.others import Others, spans
from macroml.models.auto.own import Own

# The penalty on each kind of column, in years of data that show no effect.
_RELATIVES_PENALTY = 2
_LEADERS_PENALTY = 1
_LEVEL_PENALTY = 3

_RELATIVES_POWER = 3  # of a series' correlation, which is its weight
_LEADERS_T = 2  # the t statistic from which a series counts as leading

_EXPECTATION_YEARS = 0.25  # the half-life of the mean from which surprises are measured
_VOLATILITY_YEARS = 1  # the half-life of their recent size
_FEWEST_IN_VOLATILITY = 3  # periods, which that half-life has at least
_LEAST_VOLATILITY = 0.1  # of the usual

_HUBER_BOUND = 1.5  # in mean absolute residuals, beyond which a row's weight falls
_RESIDUAL_BOUND = 2  # in the same, at which they are clipped for the factors
_MOST_SMOOTHING = 0.2  # the share of exponential smoothing, where it fits as well as the regression


class Slopes(NamedTuple):
    """One horizon's forecast of the mean rate, less the trend, as a linear function."""

    own: Array  # by column of `own_columns`
    others: Array  # by span and series, on the moving averages of z


def own_columns(own: Own) -> Array:
    """By row, all the regressors that come from the target. That of exponential smoothing is the last."""
    return np.column_stack([own.columns, own.level_gap, own.smoothed])


def _correlations(z: Array, series: Array) -> Array:
    """With each column of z. Both are gaps from trends, so no mean is taken out."""
    return series @ z / (len(z) * size(z) * size(series))


def _scaled_to(series: Array, z: Array, weights: Array) -> Array:
    """The weights, times the slope of the series on the index that they give."""
    index = z @ weights
    return weights * np.mean(index * series) / size(index) ** 2


def _relatives(z: Array, gap: Array, is_other: Array) -> Array:
    """The weights of an index of the series that move with the target. It shows the target's course with less noise."""
    correlations = _correlations(z, gap) * is_other
    return _scaled_to(gap, z, correlations**_RELATIVES_POWER)


def _leaders(z: Array, next_gap: Array, is_other: Array) -> Array:
    """The weights of an index of the series that move a period before the target, shrunk unless some plainly do."""
    correlations = _correlations(z, next_gap) * is_other
    excess = np.maximum(np.abs(correlations) - _LEADERS_T / np.sqrt(len(z)), 0)
    if not excess.any():
        return excess
    strength = excess.max() / np.abs(correlations).max()
    return strength * _scaled_to(next_gap, z, np.sign(correlations) * excess**2)


def _volatility(own: Own, per_year: int) -> Array:
    """By row, the square root of the recent size of the target's surprises over their usual size."""
    calm = own.gap + own.trend
    surprises = np.abs(calm[1:] - exponential_mean(calm, _EXPECTATION_YEARS * per_year)[:-1])
    surprises = np.where(own.is_observed[1:], surprises, np.nan)
    usual = np.nanmean(surprises)
    if not usual > 0:
        return np.ones(len(calm))
    half_life = max(_VOLATILITY_YEARS * per_year, _FEWEST_IN_VOLATILITY)
    recent = exponential_mean(np.append(usual, surprises), half_life) / usual
    first_year = recent[: per_year + 1]
    first_year[:] = first_year[-1]
    return np.sqrt(np.maximum(recent, _LEAST_VOLATILITY))


def ridge(x: Array, y: Array, weights: Array, penalties: Array) -> Array:
    """The b that minimises Σ weight (y − xb)² + Σ penalty b²."""
    weighted = x.T * weights
    return np.linalg.solve(weighted @ x + np.diag(penalties), weighted @ y)


@dataclass(frozen=True, eq=False)
class Regressions:
    """One target's training rows. A horizon is estimated when it is first asked for."""

    own: Own
    others: Others
    relatives: Array  # by series, its weight in that index
    leaders: Array
    x: Array  # by row: the own columns but smoothing, the relatives' moving averages, and the leaders
    penalties: Array  # by column
    volatility: Array  # by row
    per_year: int
    _estimated: dict[int, Slopes] = field(default_factory=dict)

    @classmethod
    def of(cls, own: Own, own_penalties: list[int], others: Others, is_other: Array, per_year: int) -> Self:
        """`is_other` says which of the panel's columns are not the target."""
        z = others.z[-len(own.gap) :]
        seen = own.is_observed
        relatives = _relatives(z[seen], own.gap[seen], is_other)
        leaders = _leaders(z[:-1][seen[1:]], own.gap[1:][seen[1:]], is_other)
        of_relatives = moving_averages(z @ relatives, spans(per_year))
        x = np.column_stack([own.columns, own.level_gap, *of_relatives, z @ leaders])

        volatility = _volatility(own, per_year)
        gap_variance = size(own.gap / volatility) ** 2
        level_variance = size(own.level_gap / volatility) ** 2
        penalties = np.hstack(
            [
                gap_variance * np.array(own_penalties),
                level_variance * _LEVEL_PENALTY,
                np.full(len(of_relatives), gap_variance * _RELATIVES_PENALTY),
                gap_variance * _LEADERS_PENALTY,
            ]
        )
        penalties *= np.sqrt(12 * per_year)  # from years to rows, with more for coarser data, which has fewer
        return cls(own, others, relatives, leaders, x, penalties, volatility, per_year)

    def _training(self, horizon: int) -> tuple[Array, Array]:
        """The rows whose next periods are all observed, and the mean rate over those periods less the row's trend."""
        own = self.own
        first = max(self.per_year // 2, 1)  # before half a year, the trend is too rough
        rows = np.arange(first, len(own.rate) - horizon)
        gaps_so_far = np.cumsum(~own.is_observed)
        rows = rows[gaps_so_far[rows + horizon] == gaps_so_far[rows - 1]]
        totals = np.cumsum(own.rate)
        return rows, (totals[rows + horizon] - totals[rows]) / horizon - own.trend[rows]

    def _estimate(self, horizon: int) -> Slopes:
        """With nothing to learn from, the forecast is the trend."""
        own_count = self.own.columns.shape[1] + 1
        rows, y = self._training(horizon)
        if not y.any():
            return Slopes(np.zeros(own_count + 1), np.zeros((len(spans(self.per_year)), len(self.relatives))))

        # A weighted ridge, and then one step of Huber's, which takes weight from the rows that it fits worst.
        x = self.x[rows]
        volatility = self.volatility[rows]
        weights = recency(len(self.x), self.per_year)[rows] / volatility**2
        penalties = self.penalties * np.sqrt(horizon)
        misses = np.abs(y - x @ ridge(x, y, weights, penalties)) / volatility
        weights /= np.maximum(misses / (_HUBER_BOUND * misses.mean()), 1)
        coefficients = ridge(x, y, weights, penalties)
        residuals = y - x @ coefficients

        # The factors explain what they can of the rest.
        bound = _RESIDUAL_BOUND * np.mean(np.abs(residuals) / volatility) * volatility
        unexplained = np.zeros(len(self.x))
        unexplained[rows] = np.clip(residuals, -bound, bound)
        others = self.others.factor_slopes(unexplained)

        # Exponential smoothing takes a share from the regression, but hardly any where it fits much worse.
        loss = weights @ residuals**2
        smoothing_loss = weights @ (y - self.own.smoothed[rows]) ** 2
        share = _MOST_SMOOTHING * (loss / max(smoothing_loss, loss)) ** 2
        coefficients *= 1 - share
        others += np.outer(coefficients[own_count:-1], self.relatives)
        others[0] += coefficients[-1] * self.leaders
        return Slopes(np.append(coefficients[:own_count], share), others)

    def slopes(self, horizon: int) -> Slopes:
        if horizon not in self._estimated:
            self._estimated[horizon] = self._estimate(horizon)
        return self._estimated[horizon]
