"""Bagging of a regression whose columns are chosen by t tests."""

import math
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.features.selection import SIGNIFICANT
from macroml.kernels.draws import bootstrap
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.models.ols.bagging_kernel import Sample, ols
from macroml.settings import Count, Positive

_BOOTSTRAP_SEEDS = 2**62  # the kernel's seed is drawn below this


def _draw_sample(train: Training, response: int, block_length: int, random: np.random.Generator) -> Sample:
    """A block-bootstrap sample of the rows where the response is observed."""
    counts = np.zeros(len(train.x))
    seed = int(random.integers(_BOOTSTRAP_SEEDS))
    bootstrap(seed, np.flatnonzero(train.observed[response]), block_length, counts)
    drawn = np.flatnonzero(counts)
    return Sample(drawn, counts[drawn], train.unit_y[response, drawn])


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
        kept = self._significant(train, random.permutation(train.x.shape[1]), sample)
        coefficients, _ = ols(train.by_column, kept, sample)
        return coefficients[0] + query[:, kept] @ coefficients[1:]

    def _significant(self, train: Training, shuffled: Array, sample: Sample) -> Array:
        """The columns to keep, from the largest |t| down. Neighbours in `shuffled` are tested together."""
        most_columns = max(len(sample.y) // 2, 1)
        groups_needed = math.ceil(len(shuffled) / most_columns)
        group_count = min(max(self.groups, groups_needed), len(shuffled))
        by_group = []
        for group in np.array_split(shuffled, group_count):
            _, absolute_t = ols(train.by_column, group, sample)
            by_group.append(absolute_t[1:])
        t = np.concatenate(by_group)

        significant_count = int((t > self.threshold).sum())
        largest_first = np.argsort(-t, kind="stable")
        return shuffled[largest_first[: min(significant_count, most_columns)]]
