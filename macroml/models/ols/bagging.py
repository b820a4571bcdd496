"""Bagging of a regression whose columns are chosen by t tests."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from macroml.arrays import Array
from macroml.features.selection import SIGNIFICANT
from macroml.kernels.draws import bootstrap
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.settings import Count, Positive

_SAMPLES_TO_TIME = 5  # to estimate a run's time
_BOOTSTRAP_SEEDS = 2**62  # the kernel's seed is drawn below this
_JITTER = 1e-8  # for each row, added to the diagonal of Z′Z, since columns may repeat
_LEAST_SQUARED_ERROR = 1e-12  # so that a perfect fit has finite t statistics


class Regression(NamedTuple):
    """An OLS fit, by column."""

    slopes: Array
    absolute_t: Array


def ols(columns: Array, y: Array, rows: int) -> Regression:
    """OLS on centred data that stand for this many `rows`. `columns` is Z′. A column that repeats gets a t near zero.

    With LL′ = Z′Z and c = L⁻¹Z′y, the slopes are c′L⁻¹ and the squared error is y′y − c′c.
    """
    gram = columns @ columns.T
    gram.flat[:: len(gram) + 1] += _JITTER * rows
    root, _ = dpotrf(gram.T, lower=True, overwrite_a=True)  # LAPACK is called directly, for thousands of small fits
    inverse_root, _ = dtrtri(root, lower=True, overwrite_c=True)
    coordinates = inverse_root @ (columns @ y)
    slopes = coordinates @ inverse_root

    squared_error = max(y @ y - coordinates @ coordinates, _LEAST_SQUARED_ERROR)
    freedom = max(rows - len(columns) - 1, 1)
    inverse_diagonal = (inverse_root**2).sum(axis=0)  # of (Z′Z)⁻¹
    standard_errors = np.sqrt(squared_error / freedom * inverse_diagonal)
    return Regression(slopes, np.abs(slopes) / standard_errors)


class _Sample(NamedTuple):
    """A bootstrap sample. Each distinct row is there once: centred, and multiplied by the root of its count."""

    z: Array
    y: Array
    z_means: Array
    y_mean: float
    rows: int  # counting repeats


def _draw_sample(train: Training, response: int, block_length: int, random: np.random.Generator) -> _Sample:
    """A block-bootstrap sample of the rows where the response is observed."""
    counts = np.zeros(len(train.x))
    seed = int(random.integers(_BOOTSTRAP_SEEDS))
    bootstrap(seed, np.flatnonzero(train.observed[response]), block_length, counts)
    drawn = np.flatnonzero(counts)
    rows = int(counts.sum())

    z = train.z[drawn]
    y = train.unit_y[response, drawn]
    shares = counts[drawn] / rows
    z_means = shares @ z
    y_mean = shares @ y
    root_counts = np.sqrt(counts[drawn])
    z -= z_means
    z *= root_counts[:, None]
    return _Sample(z, (y - y_mean) * root_counts, z_means, y_mean, rows)


class Bagging(Model):
    """The mean, over block-bootstrap samples, of the forecast of OLS on the columns that are significant in the sample.

    The t statistics come from OLS on random groups of columns. No regression has more columns than half the sample's
    distinct rows: groups are split further, and only the largest |t| are kept. A sample that keeps no column forecasts
    its mean. Inoue and Kilian (2008), "How useful is bagging in forecasting economic time series?"
    """

    samples: Count = 100  # how many bootstrap samples
    block_length: Count = 5  # of the bootstrap
    groups: Count = 10  # the fewest groups into which the columns are split for the tests
    threshold: Positive = SIGNIFICANT  # the |t| that a column must exceed

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        rows = train.standardise(query)
        by_response = []
        for response in range(len(tuned)):
            random = np.random.default_rng(train.seed)  # anew, so that no response depends on the others
            by_sample = [self._forecast_from_one_sample(train, response, rows, random) for _ in range(self.samples)]
            by_response.append(np.mean(by_sample, axis=0))
        return train.rescale(np.column_stack(by_response))

    def _forecast_from_one_sample(
        self, train: Training, response: int, query: Array, random: np.random.Generator
    ) -> Array:
        """The forecasts of one standardised response from a new sample, by query row."""
        sample = _draw_sample(train, response, self.block_length, random)
        shuffled = random.permutation(train.x.shape[1])
        columns = sample.z.T[shuffled]
        kept = self._significant(columns, sample)
        slopes = ols(columns[kept], sample.y, sample.rows).slopes if len(kept) else np.empty(0)
        centred_query = query - sample.z_means
        return sample.y_mean + centred_query[:, shuffled[kept]] @ slopes

    def _significant(self, columns: Array, sample: _Sample) -> Array:
        """The positions in `columns` of those to keep, from the largest |t| down. Neighbours are tested together."""
        most_columns = max(len(sample.y) // 2, 1)
        groups_needed = math.ceil(len(columns) / most_columns)
        group_count = min(max(self.groups, groups_needed), len(columns))
        groups = np.array_split(columns, group_count)
        t = np.concatenate([ols(group, sample.y, sample.rows).absolute_t for group in groups])

        significant_count = int((t > self.threshold).sum())
        largest_first = np.argsort(-t, kind="stable")
        return largest_first[: min(significant_count, most_columns)]

    def sample(self) -> tuple[Model, float]:
        samples = min(self.samples, _SAMPLES_TO_TIME)
        return self.replace(samples=samples), self.samples / samples
