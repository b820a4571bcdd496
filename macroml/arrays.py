"""The array type, and the column-wise operations that every layer uses."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def shifted(values: Array, lag: int) -> Array:
    """Row t holds row t − lag of `values`, or NaN where there is none. A negative lag looks ahead."""
    out = np.full(values.shape, np.nan)
    kept = len(values) - abs(lag)
    if kept > 0:
        out[max(lag, 0) :][:kept] = values[max(-lag, 0) :][:kept]
    return out


def lagged(values: Array, lags: int) -> Array:
    """A read-only view with one more axis, whose entry j is `values` lagged j times."""
    padded = np.concatenate([np.full((lags - 1, *values.shape[1:]), np.nan), values])
    return np.lib.stride_tricks.sliding_window_view(padded, lags, axis=0)[..., ::-1]


def moments(values: Array) -> tuple[Array, Array]:
    """Column means and standard deviations. A constant column gets a deviation that scales it to about zero."""
    mean, deviation = values.mean(axis=0), values.std(axis=0)
    return mean, np.where(deviation > 1e-12 * np.abs(mean), deviation, np.maximum(np.abs(mean), 1.0))
