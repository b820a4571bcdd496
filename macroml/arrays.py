"""The array type, and the column-wise operations that every layer uses."""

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
    deviation = values.std(axis=0)
    size = np.abs(mean)
    varies = deviation > _ROUNDING_SHARE * size
    return mean, np.where(varies, deviation, np.maximum(size, 1.0))
