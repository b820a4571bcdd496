"""The array type, and the column-wise operations that every layer uses."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_ROUNDING_SHARE = 1e-12  # a standard deviation that is this share of the mean, or less, is rounding error


def shifted(values: Array, lag: int) -> Array:
    """Row t holds row t − lag of `values`, or NaN where there is none. A negative lag looks ahead."""
    result = np.full(values.shape, np.nan)
    kept = len(values) - abs(lag)
    if kept <= 0:
        return result
    if lag >= 0:
        result[lag:] = values[:kept]
    else:
        result[:kept] = values[-lag:]
    return result


def lagged(values: Array, lags: int) -> Array:
    """A read-only view with one more axis, whose entry j is `values` lagged j times, for j from 0 to `lags` − 1."""
    padding = np.full((lags - 1, *values.shape[1:]), np.nan)
    padded = np.concatenate([padding, values])
    oldest_first = np.lib.stride_tricks.sliding_window_view(padded, lags, axis=0)
    return oldest_first[..., ::-1]


def moments(values: Array) -> tuple[Array, Array]:
    """Column means and standard deviations. A constant column gets a deviation that scales it to about zero."""
    mean = values.mean(axis=0)
    squares = values - mean
    squares *= squares
    deviation = np.sqrt(squares.mean(axis=0))
    size = np.abs(mean)
    varies = deviation > _ROUNDING_SHARE * size
    return mean, np.where(varies, deviation, np.maximum(size, 1.0))


def quantiles_by_column(values: Array, levels: Sequence[float]) -> Array:
    """By level and column, what `np.nanquantile` gives, from one sort. A column with no value gets NaN."""
    if not len(values):
        return np.full((len(levels), values.shape[1]), np.nan)
    in_order = np.sort(values, axis=0)  # NaN comes last
    last_position = np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    positions = np.outer(levels, last_position)
    columns = np.arange(values.shape[1])
    below = in_order[np.floor(positions).astype(int), columns]
    above = in_order[np.ceil(positions).astype(int), columns]
    return below + (positions % 1) * (above - below)


def means_by_column(values: Array) -> Array:
    """The mean of each column's values, without its gaps. A column with no value gets NaN."""
    is_observed = np.isfinite(values)
    counts = is_observed.sum(axis=0)
    return values.sum(axis=0, where=is_observed) / np.where(counts > 0, counts, np.nan)


def median_and_spread(values: Array) -> tuple[Array, Array]:
    """By column, without its gaps. A constant column has a spread of zero, and one with no value gets NaN.

    The spread is the interquartile range, or half the mean distance from the median if that is more, as it is for a
    rate that seldom moves.
    """
    low, median, high = quantiles_by_column(values, [0.25, 0.5, 0.75])
    mean_distance = means_by_column(np.abs(values - median))
    return median, np.maximum(high - low, mean_distance / 2)


def clipped(values: Array, spreads: float) -> Array:
    """Each column held within this many spreads of its median. Gaps stay."""
    median, spread = median_and_spread(values)
    return np.clip(values, median - spreads * spread, median + spreads * spread)


def distinct_counts(values: Array) -> Array:
    """How many different values each column has, without its gaps."""
    rises = np.diff(np.sort(values, axis=0), axis=0) > 0
    return rises.sum(axis=0) + np.isfinite(values).any(axis=0)
