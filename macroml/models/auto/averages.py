"""The averages over time from which Auto builds its regressors. Time runs down the rows."""

from collections.abc import Sequence

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import kernel

TREND_YEARS = 20  # the half-life of the exponential mean that is a series' trend
_MEMORY_YEARS = 30  # the half-life of a training row's weight


def lengths(months: Sequence[int], per_year: int) -> list[int]:
    """These spans in whole periods, each once."""
    return sorted({max(round(span * per_year / 12), 1) for span in months})


def moving_averages(values: Array, spans: Sequence[int]) -> Array:
    """By span, the mean of that many rows up to each row. Rows before the first count as zero."""
    totals = np.cumsum(values, axis=0)
    averages = np.empty((len(spans), *values.shape))
    for average, span in zip(averages, spans, strict=True):
        average[:] = totals
        average[span:] -= totals[:-span]
        average /= span
    return averages


@kernel
def _exponential_means(values: Array, decay: float) -> Array:
    means = np.zeros(values.shape)
    weights = np.zeros(values.shape[1])
    latest = np.zeros(values.shape[1])
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            weights[column] *= decay
            if not np.isnan(values[row, column]):
                weights[column] += 1
                latest[column] += (values[row, column] - latest[column]) / weights[column]
            means[row, column] = latest[column]
    return means


def exponential_mean(values: Array, half_life: float) -> Array:
    """The mean up to each row, with weights that halve in this many rows. It skips gaps, and is zero before a value."""
    columns = np.array(values.reshape(len(values), -1), order="C")
    return _exponential_means(columns, 0.5 ** (1 / half_life)).reshape(values.shape)


def recency(row_count: int, per_year: int) -> Array:
    """Each row's weight in a regression. That of the last is one."""
    years_old = np.arange(row_count)[::-1] / per_year
    return 0.5 ** (years_old / _MEMORY_YEARS)


def size(values: Array) -> Array:
    """Each column's root mean square, or one where it is all zeros."""
    root_mean_square = np.sqrt(np.mean(values**2, axis=0))
    return np.where(root_mean_square > 0, root_mean_square, 1.0)
