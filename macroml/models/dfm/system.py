"""The dynamic factor model as a sparse system of equations, whose solution is the smoother's.

    f(t) = A₁f(t − 1) + .. + Aₚf(t − p) + u(t)        the factors
    x(t) = λ′f(t) + e(t),  e(t) = ρe(t − 1) + ε(t)    each series

The unknowns are the factors, the values that are asked for, and the latent months of the quarterly series. Other gaps
need none: two values of a series that are k periods apart are linked by e(t) = ρᵏe(t − k) + noise.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from macroml.arrays import Array
from macroml.models.dfm.normal import KNOWN, Envelope, Equations, SparseNormal, Weighted

QUARTER_WEIGHTS = np.array([1.0, 2.0, 3.0, 2.0, 1.0])  # of a quarter's last month and the four before it
NO_EARLIER_VALUE = 0  # in place of the periods since a series' value before
EARLIER_MONTHS = len(QUARTER_WEIGHTS) - 1
QUARTER_DEVIATION = 1e-3  # within which the latent months must add up to a standardised quarter
LARGEST_PERSISTENCE = 0.999  # of the ρ that our own EM gives

_LARGEST_FIRST_VARIANCE = 1e4  # of a series' first e, which has no stationary variance if ρ is one or more


class FactorParameters(NamedTuple):
    """The parameters of a factor model of standardised series."""

    loadings: Array  # λ, by series and factor
    persistence: Array  # ρ, by series
    noise: Array  # the variance of ε, by series
    transition: Array  # A₁ to Aₚ side by side
    shocks: Array  # the covariance of u
    first_variance: float  # of each factor in the first p periods

    @property
    def factors(self) -> int:
        return len(self.transition)

    @property
    def lags(self) -> int:
        return self.transition.shape[1] // self.factors

    def of_series(self, is_kept: Array) -> "FactorParameters":
        """The model without the other series."""
        return self._replace(
            loadings=self.loadings[is_kept], persistence=self.persistence[is_kept], noise=self.noise[is_kept]
        )

    def largest_root(self) -> float:
        """The largest modulus among the roots of the factors and of each e. From one up, a shock never dies out."""
        companion = np.eye(self.factors * self.lags, k=-self.factors)
        companion[: self.factors] = self.transition
        return float(max(np.abs(np.linalg.eigvals(companion)).max(), np.abs(self.persistence).max()))


def residual_weights(loadings: Array) -> Array:
    """By series, the weights on x and f that give e."""
    return np.column_stack([np.ones(len(loadings)), -loadings])


class Links(NamedTuple):
    """An equation for each value of a series. Its terms are x and f, and then x and f at the value before."""

    equations: Equations
    series: Array  # by kind
    apart: Array  # by kind, the periods since the value before, or NO_EARLIER_VALUE

    def carried(self, persistence: Array) -> Array:
        """By kind, the share ρᵏ of the earlier e that is left."""
        return np.where(self.apart == NO_EARLIER_VALUE, 0.0, persistence[self.series] ** self.apart)

    def variance_ratios(self, persistence: Array) -> Array:
        """By kind, the variance of the equation's noise over that of ε: 1 + ρ² + .. for k terms, or for ever."""
        squared = persistence[self.series] ** 2
        powers = np.arange(self.apart.max())
        over_gap = (squared[:, None] ** powers * (powers < self.apart[:, None])).sum(axis=1)
        stationary = 1 / np.maximum(1 - squared, 1 / _LARGEST_FIRST_VARIANCE)
        return np.where(self.apart == NO_EARLIER_VALUE, stationary, over_gap)


def _of_unknowns(places: Array) -> Equations:
    """Equations of a single kind, whose terms are all unknown."""
    return Equations(np.ascontiguousarray(places), np.zeros(places.shape), np.zeros(len(places), int))


@dataclass(frozen=True, eq=False)
class FactorSystem:
    """The equations for one table of data. They serve any parameters with this many factors and lags."""

    data: Array  # standardised, by period and series, with NaN in the gaps; a quarter is in its last month
    is_quarterly: Array  # by series, among monthly ones
    factors: int
    lags: int
    asked: Array | None = None  # by period and series: the gaps whose values are wanted

    def _padded(self, table: Array, fill: float) -> Array:
        """The table with rows before its first, for the months on which the first quarter rests."""
        return np.pad(table, ((EARLIER_MONTHS, 0), (0, 0)), constant_values=fill)

    @cached_property
    def values(self) -> Array:
        """The data, after `EARLIER_MONTHS` empty rows."""
        return self._padded(self.data, np.nan)

    @cached_property
    def monthly(self) -> "FactorSystem":
        """The system without the quarterly series."""
        is_kept = ~self.is_quarterly
        asked = None if self.asked is None else self.asked[:, is_kept]
        return FactorSystem(self.data[:, is_kept], self.is_quarterly[is_kept], self.factors, self.lags, asked)

    @cached_property
    def _places(self) -> Array:
        """The position of each unknown, by period and then by factor and series. They are in order of time."""
        is_unknown = np.zeros(self.values.shape, bool) if self.asked is None else self._padded(self.asked, False)
        for series in np.flatnonzero(self.is_quarterly):
            quarter_ends = np.flatnonzero(np.isfinite(self.values[:, series]) | is_unknown[:, series])
            if len(quarter_ends):
                is_unknown[quarter_ends[0] - EARLIER_MONTHS : quarter_ends[-1] + 1, series] = True
        is_unknown = np.hstack([np.ones((len(is_unknown), self.factors), bool), is_unknown])
        positions = np.cumsum(is_unknown).reshape(is_unknown.shape) - 1
        return np.where(is_unknown, positions, KNOWN)

    @property
    def factor_places(self) -> Array:
        """The factors' positions among the unknowns, by row of `values` and factor."""
        return self._places[:, : self.factors]

    @property
    def _series_places(self) -> Array:
        return self._places[:, self.factors :]

    @cached_property
    def first_factors(self) -> Equations:
        """An equation for each factor in each of the first p periods."""
        return _of_unknowns(self.factor_places[: self.lags].reshape(-1, 1))

    @cached_property
    def factor_steps(self) -> Equations:
        """An equation for each later period. Its terms are f(t), f(t − 1) and so on."""
        oldest_first = sliding_window_view(self.factor_places, self.lags + 1, axis=0)
        newest_first = oldest_first[:, :, ::-1].transpose(0, 2, 1)
        return _of_unknowns(newest_first.reshape(len(newest_first), -1))

    @cached_property
    def links(self) -> Links:
        is_observed = np.isfinite(self.values) & ~self.is_quarterly
        series, periods = np.nonzero((is_observed | (self._series_places != KNOWN)).T)
        is_first = np.diff(series, prepend=-1) > 0
        earlier = np.where(is_first, periods, np.roll(periods, 1))  # a first value has itself, with no weight

        def terms(at: Array) -> tuple[Array, Array]:
            places = np.column_stack([self._series_places[at, series], self.factor_places[at]])
            values = np.zeros(places.shape)
            values[:, 0] = np.nan_to_num(self.values[at, series])
            return places, values

        places, values = map(np.hstack, zip(terms(periods), terms(earlier), strict=True))
        longest = len(self.values)
        distinct, kinds = np.unique(series * longest + periods - earlier, return_inverse=True)
        return Links(Equations(places, values, kinds), series=distinct // longest, apart=distinct % longest)

    def _months_of(self, periods: Array, series: Array) -> Array:
        """The positions of the five latent months of each of these quarters, newest first."""
        months = periods[:, None] - np.arange(len(QUARTER_WEIGHTS))
        return self._series_places[months, series[:, None]]

    @cached_property
    def quarters(self) -> Equations:
        """An equation for each value of a quarterly series. Its terms are that value and its latent months."""
        periods, series = np.nonzero(np.isfinite(self.values) & self.is_quarterly)
        places = np.column_stack([np.full(len(periods), KNOWN), self._months_of(periods, series)])
        values = np.zeros(places.shape)
        values[:, 0] = self.values[periods, series]
        return Equations(places, values, np.zeros(len(places), int))

    @cached_property
    def _envelope(self) -> Envelope:
        systems = [self.first_factors, self.factor_steps, self.links.equations, self.quarters]
        return Envelope.of(int(self._places.max()) + 1, systems)

    def _link_weights(self, parameters: FactorParameters) -> Array:
        links = self.links
        residual = residual_weights(parameters.loadings)[links.series]
        carried = links.carried(parameters.persistence)
        variances = parameters.noise[links.series] * links.variance_ratios(parameters.persistence)
        weights = np.hstack([residual, -carried[:, None] * residual]) / np.sqrt(variances)[:, None]
        return weights[:, None, :]

    def solve(self, parameters: FactorParameters) -> SparseNormal:
        """The distribution of the unknowns under these parameters."""
        shock = np.hstack([np.eye(self.factors), -parameters.transition])
        standardised_shock = np.linalg.solve(np.linalg.cholesky(parameters.shocks), shock)
        systems = [
            Weighted(self.first_factors, np.full((1, 1, 1), parameters.first_variance**-0.5)),
            Weighted(self.factor_steps, standardised_shock[None]),
            Weighted(self.links.equations, self._link_weights(parameters)),
        ]
        if len(self.quarters.kinds):
            shortfall = np.append(1.0, -QUARTER_WEIGHTS) / QUARTER_DEVIATION
            systems.append(Weighted(self.quarters, shortfall[None, None]))
        return SparseNormal(self._envelope, systems)

    def as_sums(self, periods: Array, series: Array) -> Array:
        """Values that were asked for as weighted sums of the unknowns, by value and unknown."""
        periods = periods + EARLIER_MONTHS
        sums = np.zeros((len(periods), len(self._envelope.first)))
        monthly = np.flatnonzero(~self.is_quarterly[series])
        sums[monthly, self._series_places[periods[monthly], series[monthly]]] = 1
        quarterly = np.flatnonzero(self.is_quarterly[series])
        sums[quarterly[:, None], self._months_of(periods[quarterly], series[quarterly])] = QUARTER_WEIGHTS
        return sums

    def factor_sums(self, quarter_ends: Array) -> Array:
        """The factors' sums over the quarters that end in these rows of `values`, by factor, quarter and unknown."""
        sums = np.zeros((self.factors, len(quarter_ends), len(self._envelope.first)))
        quarters = np.arange(len(quarter_ends))[:, None]
        months = quarter_ends[:, None] - np.arange(len(QUARTER_WEIGHTS))
        for factor, places in enumerate(self.factor_places.T):
            sums[factor, quarters, places[months]] = QUARTER_WEIGHTS
        return sums
