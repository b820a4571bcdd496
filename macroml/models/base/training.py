"""The training set that a regression is given."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm

from macroml.arrays import Array, moments
from macroml.features.blocks.base import OWN, Column
from macroml.features.target import Response

_LIBRARY_SEEDS = 2**32  # scikit-learn and Optuna take only seeds below this


class _Scale(NamedTuple):
    """The mean and the standard deviation of each column of a matrix."""

    mean: Array
    deviation: Array


@dataclass(frozen=True, eq=False)
class Training:
    """One design matrix and the many responses that it serves, such as one for each horizon.

    Most models fit the standardised responses `unit_y` on the standardised columns `z`. They `standardise` the query
    rows, which are the rows to forecast from, and `rescale` their forecasts.
    """

    x: Array  # by row and column
    y: Array  # by row and response, NaN where it is not observed
    columns: list[Column]
    responses: list[Response]
    next_g: Array  # the one-step response, for an iterated first stage
    periods: Array  # of the rows
    seed: int  # the only source of a model's random numbers

    @property
    def library_seed(self) -> int:
        """The seed, cut to the 32 bits that libraries accept."""
        return self.seed % _LIBRARY_SEEDS

    @property
    def no_query(self) -> Array:
        """A query with no rows, for a fit that forecasts nothing."""
        return self.x[:0]

    @cached_property
    def observed(self) -> Array:
        """Whether the response is known, by response and row."""
        return np.ascontiguousarray(np.isfinite(self.y.T))

    @cached_property
    def own(self) -> Array:
        """The positions of the target's own lags among the columns, most recent first."""
        return np.flatnonzero([column.block == OWN for column in self.columns])

    @cached_property
    def _column_scale(self) -> _Scale:
        return _Scale(*moments(self.x))

    def standardise(self, rows: Array) -> Array:
        """The rows on the scale where each training column has mean zero and variance one."""
        standardised = rows - self._column_scale.mean
        standardised /= self._column_scale.deviation
        return standardised

    @cached_property
    def z(self) -> Array:
        """The standardised design matrix, by row and column."""
        return self.standardise(self.x)

    @cached_property
    def by_column(self) -> Array:
        """The transpose of `z`, with each column's values next to one another in memory."""
        return np.ascontiguousarray(self.z.T)

    @cached_property
    def single_by_column(self) -> Array:
        """`by_column` in single precision, for a search among the columns."""
        return self.by_column.astype(np.float32)

    @cached_property
    def inner_products(self) -> Array:
        """ZZ′, the inner product of every two rows of `z`."""
        return self.z @ self.z.T

    @cached_property
    def column_products(self) -> Array:
        """Z′Z, the inner product of every two columns of `z`."""
        return self.z.T @ self.z

    def covariances(self, rows: Array) -> Array:
        """Z′Z/n for Z centred on the n marked `rows`: the products that all responses share, less the other rows'."""
        count = np.count_nonzero(rows)
        other_rows = self.z[~rows]
        sums = -other_rows.sum(axis=0)  # over the marked rows, since each column sums to zero
        surplus = np.vstack([other_rows, sums / np.sqrt(count)]).T
        # This is (column_products − surplus × surplus′) / count, in one pass. BLAS takes .T without a copy.
        return dgemm(-1 / count, surplus, surplus, 1 / count, self.column_products.T, trans_b=True).T

    @cached_property
    def _response_scale(self) -> _Scale:
        """The mean and the deviation of each response, over the rows where it is observed."""
        by_response = [moments(y[observed]) for y, observed in zip(self.y.T, self.observed, strict=True)]
        return _Scale(*np.array(by_response).T)

    @cached_property
    def unit_y(self) -> Array:
        """The standardised responses, by response and row, with zero where they are not observed."""
        scale = self._response_scale
        standardised = (self.y - scale.mean) / scale.deviation
        return np.ascontiguousarray(np.where(self.observed, standardised.T, 0.0))

    def rescale(self, forecasts: Array) -> Array:
        """Forecasts of `unit_y`, by query row and response, in the responses' own units."""
        scale = self._response_scale
        return scale.mean + scale.deviation * forecasts

    def rescale_contributions(self, contributions: Array) -> Array:
        """Contributions to forecasts of `unit_y`, by response and column, in the responses' own units."""
        means = self.rescale(np.zeros(1))
        return (self.rescale(contributions.T) - means).T

    def only(self, responses: list[int]) -> "Training":
        """The same design, serving only the responses at these positions."""
        return replace(self, y=self.y[:, responses], responses=[self.responses[at] for at in responses])
