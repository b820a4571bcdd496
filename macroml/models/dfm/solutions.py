"""What the data says of a dynamic factor model's unknowns, worked out in the quicker of two exact ways.

The work of solving for everything at once grows with the cube of the number of quarterly series. If they are many,
the factors are found from the monthly series first, and then updated by the quarterly ones. That work grows only in
proportion to their number, but with the cube of the sample's length.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macroml.arrays import Array
from macroml.models.dfm.normal import DenseNormal, Evidence, SparseNormal
from macroml.models.dfm.quarterly_series import Factors, QuarterlySeries
from macroml.models.dfm.system import EARLIER_MONTHS, LARGEST_PERSISTENCE, FactorParameters, FactorSystem


@dataclass(frozen=True, eq=False)
class Solution(ABC):
    """A system under one set of parameters."""

    system: FactorSystem
    parameters: FactorParameters

    @property
    @abstractmethod
    def log_likelihood(self) -> float: ...

    @abstractmethod
    def step_sums(self) -> Array:
        """The sum of the expected vv′ over the system's `factor_steps`."""

    @abstractmethod
    def link_sums(self) -> Array:
        """For each kind of the system's `links`, the sum of the expected vv′. No gaps may be asked for."""

    @abstractmethod
    def gaps(self, periods: Array, series: Array) -> tuple[Array, Array]:
        """The mean and the covariance of values that were asked for."""


class AllAtOnce(Solution):
    """One sparse system has the factors and every quarterly series' latent months."""

    @cached_property
    def _unknowns(self) -> SparseNormal:
        return self.system.solve(self.parameters)

    @property
    def log_likelihood(self) -> float:
        return self._unknowns.log_likelihood

    def step_sums(self) -> Array:
        return self._unknowns.moments(self.system.factor_steps)[0]

    def link_sums(self) -> Array:
        return self._unknowns.moments(self.system.links.equations)

    def gaps(self, periods: Array, series: Array) -> tuple[Array, Array]:
        sums = self.system.as_sums(periods, series)
        return sums @ self._unknowns.mean, self._unknowns.covariance(sums)


class MonthsFirst(Solution):
    """The unknowns are only those of the monthly series, and the quarterly series are evidence on the factors."""

    @cached_property
    def _quarter_ends(self) -> Array:
        quarterly = self.system.values[:, self.system.is_quarterly]
        return np.flatnonzero(np.isfinite(quarterly).any(axis=1))

    @cached_property
    def _factor_sums(self) -> Array:
        """The weights that give s, by factor, quarter and unknown."""
        return self.system.monthly.factor_sums(self._quarter_ends)

    def _series(self, column: int) -> QuarterlySeries:
        return QuarterlySeries(
            by_month=self.system.values[:, column],
            quarter_ends=self._quarter_ends,
            loadings=self.parameters.loadings[column],
            persistence=self.parameters.persistence[column],
            noise=self.parameters.noise[column],
        )

    def _quarterly_series(self) -> Iterator[QuarterlySeries]:
        """They are made as they are needed, since each holds matrices of the sample's length squared."""
        return map(self._series, np.flatnonzero(self.system.is_quarterly).tolist())

    def _evidence(self) -> Evidence:
        combinations = np.vstack(list(self._factor_sums))
        precision = np.zeros((len(combinations), len(combinations)))
        linear = np.zeros(len(combinations))
        constant = 0.0
        for series in self._quarterly_series():
            precision += np.kron(np.outer(series.loadings, series.loadings), series.precision)
            linear += np.kron(series.loadings, series.weighted_values)
            constant += series.log_density_at_zero()
        return Evidence(combinations, precision, linear, constant)

    @cached_property
    def _unknowns(self) -> DenseNormal:
        given_months = self.system.monthly.solve(self.parameters.of_series(~self.system.is_quarterly))
        return DenseNormal.updated(given_months, self._evidence())

    @property
    def log_likelihood(self) -> float:
        return self._unknowns.log_likelihood

    def step_sums(self) -> Array:
        return self._unknowns.moments(self.system.monthly.factor_steps)[0]

    def _factors(self) -> Factors:
        places = self.system.monthly.factor_places
        covariance = self._unknowns.covariance
        earlier_places = np.roll(places, 1, axis=0)
        within_month = covariance[places[:, :, None], places[:, None, :]]
        with_last_month = covariance[places[:, :, None], earlier_places[:, None, :]]
        sums_with_unknowns = self._factor_sums @ covariance
        among_sums = np.einsum("aqu,bpu->abqp", sums_with_unknowns, self._factor_sums, optimize=True)
        sums_with_months = sums_with_unknowns.transpose(0, 2, 1)[:, places]
        return Factors(
            mean=self._unknowns.mean[places],
            covariances=(within_month, with_last_month),
            mean_of_sums=(self._factor_sums @ self._unknowns.mean).T,
            among_sums=np.ascontiguousarray(among_sums),
            sums_with_months=np.ascontiguousarray(sums_with_months),
        )

    def link_sums(self) -> Array:
        of_monthly = self._unknowns.moments(self.system.monthly.links.equations)
        factors = self._factors()
        of_quarterly = [sums for series in self._quarterly_series() for sums in series.link_sums(factors)]
        is_quarterly = self.system.is_quarterly[self.system.links.series]
        by_kind = np.empty((len(is_quarterly), *of_monthly.shape[1:]))
        by_kind[~is_quarterly] = of_monthly
        by_kind[is_quarterly] = of_quarterly
        return by_kind

    def gaps(self, periods: Array, series: Array) -> tuple[Array, Array]:
        """Each value is a weighted sum of the unknowns, plus a quarterly series' own noise."""
        monthly = self.system.monthly
        is_quarterly = self.system.is_quarterly[series]
        among_monthly = np.cumsum(~self.system.is_quarterly) - 1
        sums = np.zeros((len(periods), len(self._unknowns.mean)))
        sums[~is_quarterly] = monthly.as_sums(periods[~is_quarterly], among_monthly[series[~is_quarterly]])

        own_mean = np.zeros(len(periods))
        own_covariance = np.zeros((len(periods), len(periods)))
        for column in np.unique(series[is_quarterly]):
            rows = np.flatnonzero(series == column)
            ends = periods[rows] + EARLIER_MONTHS
            own_mean[rows], weights, own_covariance[np.ix_(rows, rows)] = self._series(column).gaps(ends)
            by_factor = monthly.factor_sums(ends) - weights @ self._factor_sums
            sums[rows] = np.tensordot(self.parameters.loadings[column], by_factor, axes=1)

        covariance = own_covariance + sums @ self._unknowns.covariance @ sums.T
        return own_mean + sums @ self._unknowns.mean, (covariance + covariance.T) / 2


def solution(system: FactorSystem, parameters: FactorParameters) -> Solution:
    """The two ways take about as long where the square of the quarterly series' number is half the factors' values."""
    are_many = system.is_quarterly.sum() ** 2 > len(system.data) * system.factors / 2
    are_stationary = (np.abs(parameters.persistence[system.is_quarterly]) <= LARGEST_PERSISTENCE).all()
    if are_many and are_stationary:
        return MonthsFirst(system, parameters)
    return AllAtOnce(system, parameters)
