"""One quarterly series of the dynamic factor model, with its latent months integrated out.

A quarter is y = λ′s + w′e, where s and w′e are the weighted sums of five months of the factors and of the series' own
e. As e is a stationary AR(1), the quarters are normal given s, with a covariance V that follows from ρ and the noise.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.models.dfm.system import EARLIER_MONTHS, QUARTER_DEVIATION, QUARTER_WEIGHTS

_LAGS = np.arange(len(QUARTER_WEIGHTS))


class Factors(NamedTuple):
    """The distribution of the factors f, and of their sums s over the quarters that any series has."""

    mean: Array  # by month and factor
    covariances: tuple[Array, Array]  # of f(t) with f(t), and with f(t − 1); each by month, factor and factor
    mean_of_sums: Array  # by quarter and factor
    among_sums: Array  # by factor, factor, quarter and quarter
    sums_with_months: Array  # by factor of s, month, factor of f and quarter


class _Residuals(NamedTuple):
    """The distribution of a series' e. Each field goes by month first."""

    mean: Array
    covariances: tuple[Array, Array]  # of e(t) with e(t), and with e(t − 1)
    on_quarters: Array  # the weights on y − λ′s that give e's mean when s is known
    sums_with_months: Array  # the covariance of f with λ′s, by month, factor and quarter


@dataclass(frozen=True, eq=False)
class QuarterlySeries:
    """A series' values and its parameters. Months are counted as in `FactorSystem.values`."""

    by_month: Array  # a quarter is in its last month
    quarter_ends: Array  # the months in which any series has a quarter
    loadings: Array  # λ
    persistence: float  # ρ
    noise: float

    @cached_property
    def _is_observed(self) -> Array:
        return np.isfinite(self.by_month[self.quarter_ends])

    @cached_property
    def _values(self) -> Array:
        """By quarter, with zero in the gaps."""
        return np.nan_to_num(self.by_month[self.quarter_ends])

    @cached_property
    def _between_months(self) -> Array:
        """The covariance of two e, by their distance."""
        apart = np.arange(len(self.by_month) + 3 * EARLIER_MONTHS)
        return self.noise / (1 - self.persistence**2) * self.persistence**apart

    @cached_property
    def _month_with_quarter(self) -> Array:
        """The covariance of e and w′e, by how long after that month the quarter ends. Negative distances come last."""
        longest = len(self.by_month) + EARLIER_MONTHS
        apart = np.append(np.arange(longest), np.arange(-longest, 0))
        return self._between_months[np.abs(apart[:, None] - _LAGS)] @ QUARTER_WEIGHTS

    def _between_quarters(self, ends: Array, other_ends: Array) -> Array:
        """The covariance of w′e in the quarters that end in these months."""
        apart = np.arange(len(self.by_month))
        by_distance = self._month_with_quarter[apart[:, None] + _LAGS] @ QUARTER_WEIGHTS
        return by_distance[np.abs(ends[:, None] - other_ends)]

    @cached_property
    def _covariance(self) -> Array:
        """V, for the quarters that are observed."""
        ends = self.quarter_ends[self._is_observed]
        return self._between_quarters(ends, ends) + QUARTER_DEVIATION**2 * np.eye(len(ends))

    @cached_property
    def precision(self) -> Array:
        """The inverse of V, with zeros for the gaps."""
        precision = np.zeros((len(self.quarter_ends), len(self.quarter_ends)))
        precision[np.ix_(self._is_observed, self._is_observed)] = np.linalg.inv(self._covariance)
        return precision

    @property
    def weighted_values(self) -> Array:
        return self.precision @ self._values

    def log_density_at_zero(self) -> float:
        """That of the values if the factors were all zero."""
        log_volume = np.linalg.slogdet(2 * np.pi * self._covariance).logabsdet
        return -float(self._values @ self.weighted_values + log_volume) / 2

    def gaps(self, ends: Array) -> tuple[Array, Array, Array]:
        """w′e in the quarters that end in these months, given s.

        It gives its mean if s were zero, the weights on λ′s by which it is lower than that, and its covariance.
        """
        with_known = self._between_quarters(ends, self.quarter_ends)
        weights = with_known @ self.precision
        return weights @ self._values, weights, self._between_quarters(ends, ends) - weights @ with_known.T

    def _residuals(self, factors: Factors) -> _Residuals:
        months = np.arange(len(self.by_month))
        with_quarters = self._month_with_quarter[self.quarter_ends - months[:, None]]
        weights = with_quarters @ self.precision
        mean = weights @ (self._values - factors.mean_of_sums @ self.loadings)

        # The quarters take from e's variance, and the doubt about the factors adds to it.
        doubt = np.tensordot(np.outer(self.loadings, self.loadings), factors.among_sums)
        change = weights @ doubt - with_quarters
        variance = self._between_months[0] + np.einsum("tq,tq->t", change, weights)
        with_last = self._between_months[1] + np.einsum("tq,tq->t", change, np.roll(weights, 1, axis=0))
        sums_with_months = np.tensordot(self.loadings, factors.sums_with_months, axes=1)
        return _Residuals(mean, (variance, with_last), weights, sums_with_months)

    def _products(self, factors: Factors, e: _Residuals, months: slice, lag: int) -> Array:
        """The sum over these months of the expected v(t)v(t − lag)′, where v is x and then f."""
        earlier = slice(months.start - lag, months.stop - lag)
        means = np.column_stack([e.mean, factors.mean])
        products = means[months].T @ means[earlier]
        products[0, 0] += e.covariances[lag][months].sum()
        products[0, 1:] -= np.einsum("tq,tfq->f", e.on_quarters[months], e.sums_with_months[earlier])
        products[1:, 0] -= np.einsum("tq,tfq->f", e.on_quarters[earlier], e.sums_with_months[months])
        products[1:, 1:] += factors.covariances[lag][months].sum(axis=0)

        from_e_to_x = np.eye(len(products))
        from_e_to_x[0, 1:] = self.loadings
        return from_e_to_x @ products @ from_e_to_x.T

    def link_sums(self, factors: Factors) -> list[Array]:
        """The moments of its two kinds of `Links`: that of its first latent month, and those of the later ones."""
        e = self._residuals(factors)
        ends = self.quarter_ends[self._is_observed]
        first = ends[0] - EARLIER_MONTHS
        last = ends[-1]
        at_first = self._products(factors, e, slice(first, first + 1), lag=0)
        now = self._products(factors, e, slice(first + 1, last + 1), lag=0)
        across = self._products(factors, e, slice(first + 1, last + 1), lag=1)
        earlier = self._products(factors, e, slice(first, last), lag=0)
        return [np.tile(at_first, (2, 2)), np.block([[now, across], [across.T, earlier]])]
