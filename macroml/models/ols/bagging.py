"""Bagging of a regression whose columns are chosen by t tests."""

import math
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.features.selection import SIGNIFICANT
from macroml.kernels.draws import bootstrap
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.models.ols.bagging_kernel import Sample, Sums, ols
from macroml.settings import Count, Positive

_BOOTSTRAP_SEEDS = 2**62  # the kernel's seed is drawn below this


def _draw_sample(train: Training, response: int, block_length: int, seed: int) -> Sample:
    """A block-bootstrap sample of the rows where the response is observed."""
    counts = np.zeros(len(train.x))
    bootstrap(seed, np.flatnonzero(train.observed[response]), block_length, counts)
    return Sample(counts, train.unit_y[response])


def _most_columns(sample: Sample) -> int:
    """How many columns a regression on this sample may have."""
    return max(int(np.count_nonzero(sample.counts)) // 2, 1)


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
        random = np.random.default_rng(train.seed)
        totals = np.zeros((len(query), len(tuned)))
        for _ in range(self.samples):
            seed = int(random.integers(_BOOTSTRAP_SEEDS))
            shuffled = random.permutation(train.x.shape[1])
            samples = [_draw_sample(train, response, self.block_length, seed) for response in range(len(tuned))]
            t_by_response = self._absolute_t(train, shuffled, samples)
            for response, sample in enumerate(samples):
                kept = shuffled[self._significant(t_by_response[response], sample)]
                coefficients, _ = ols(train.by_column, kept, sample, Sums.blank(len(kept), len(train.x)))
                totals[:, response] += coefficients[0] + rows[:, kept] @ coefficients[1:]
        return train.rescale(totals / self.samples)

    def _group_count(self, columns: int, sample: Sample) -> int:
        groups_needed = math.ceil(columns / _most_columns(sample))
        return min(max(self.groups, groups_needed), columns)

    def _absolute_t(self, train: Training, shuffled: Array, samples: list[Sample]) -> Array:
        """|t| by response and place in `shuffled`, where neighbours are tested together.

        The responses take turns at each group, and each starts from the sums that the one before it left.
        """
        t = np.empty((len(samples), len(shuffled)))
        group_counts = np.array([self._group_count(len(shuffled), sample) for sample in samples])
        for group_count in set(group_counts):
            responses = np.flatnonzero(group_counts == group_count)
            for places in np.array_split(np.arange(len(shuffled)), group_count):
                group = shuffled[places]
                sums = Sums.blank(len(group), len(train.x))
                for response in responses:
                    _, absolute_t = ols(train.by_column, group, samples[response], sums)
                    t[response, places] = absolute_t[1:]
        return t

    def _significant(self, t: Array, sample: Sample) -> Array:
        """The places of the columns to keep, from the largest |t| down."""
        significant = np.flatnonzero(t > self.threshold)
        largest_first = significant[np.argsort(-t[significant], kind="stable")]
        return largest_first[: _most_columns(sample)]
