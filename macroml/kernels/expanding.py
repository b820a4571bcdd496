"""Statistics of the forecast errors that were known at each origin, from which bands are made.

The errors come as one array, in the order in which they became known, so each origin sees a longer start of it. One
pass keeps the errors so far in ascending order, by inserting each new one. Every origin then reads its median or its
quantiles off that list, and none has to sort.
"""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.jit import helper, inlined, kernel

_HALF_LIFE = 3  # of an error's weight in the exponential mean, counted in errors
_DECAY = 0.5 ** (1 / _HALF_LIFE)
_CAP = 6  # an error counts for at most this many times the mean before it
_RECENT_POWER = 0.7  # of the exponential mean in the volatility; the median has the rest
_ROUNDING_SLACK = 1e-9  # keeps a rank that is a whole number from being rounded up to the next


@kernel
def volatilities(sizes: Array) -> Array:
    """The volatility after each of the absolute errors `sizes`, by a rule of our own.

    It is their exponential mean to the power 0.7, times their median so far to the power 0.3. While the median is zero
    it is the mean alone.
    """
    volatility = np.empty(len(sizes))
    ascending = np.empty(len(sizes))
    weighted_sum = 0.0
    total_weight = 0.0
    mean = 0.0
    for at in range(len(sizes)):
        size = sizes[at]
        capped = min(size, _CAP * mean) if mean > 0 else size
        weighted_sum = _DECAY * weighted_sum + capped
        total_weight = _DECAY * total_weight + 1
        mean = weighted_sum / total_weight

        _insert(ascending, at, size)
        median = (ascending[at // 2] + ascending[(at + 1) // 2]) / 2
        if median > 0:
            volatility[at] = mean**_RECENT_POWER * median ** (1 - _RECENT_POWER)
        else:
            volatility[at] = mean
    return volatility


@kernel
def exponential_means(values: Array, half_life: float, stride: int) -> Array:
    """At each row, the exponential mean of the values in that row and in every `stride`-th before it.

    A gap leaves the mean as it was. It is NaN until there is a value.
    """
    decay = 0.5 ** (1 / half_life)
    means = np.full(len(values), np.nan)
    weighted_sums = np.zeros(stride)
    total_weights = np.zeros(stride)
    for at in range(len(values)):
        turn = at % stride
        if np.isfinite(values[at]):
            weighted_sums[turn] = decay * weighted_sums[turn] + values[at]
            total_weights[turn] = decay * total_weights[turn] + 1
        if total_weights[turn] > 0:
            means[at] = weighted_sums[turn] / total_weights[turn]
    return means


@kernel
def expanding_quantiles(values: Array, known: Array, taus: Array, fewest: int, absolute: bool) -> Array:
    """By origin and level: the quantiles at the levels `taus` of the first `known[origin]` values.

    `known` must not decrease, and an origin that knows under `fewest` values gets NaN. With `absolute`, the values are
    the sizes of errors, and the quantiles are those of a band that is symmetric around zero.
    """
    quantiles = np.full((len(known), len(taus)), np.nan)
    ascending = np.empty(len(values))
    count = 0
    for origin in range(len(known)):
        while count < known[origin]:
            _insert(ascending, count, values[count])
            count += 1
        if count < fewest:
            continue
        for level in range(len(taus)):
            if absolute:
                quantiles[origin, level] = _symmetric_quantile(ascending, count, taus[level])
            else:
                quantiles[origin, level] = _interpolated_quantile(ascending, count, taus[level])
    return quantiles


@helper
def _insert(ascending: Array, count: int, value: float) -> None:
    """Insert a value among the first `count` entries, and keep them in ascending order."""
    at = count
    while at > 0 and ascending[at - 1] > value:
        ascending[at] = ascending[at - 1]
        at -= 1
    ascending[at] = value


@inlined
def _interpolated_quantile(ascending: Array, count: int, tau: float) -> float:
    """The `tau` quantile of the first `count` entries, interpolated as by `numpy.quantile`."""
    position = tau * (count - 1)
    below = int(position)
    gap = ascending[below + 1] - ascending[below]
    return ascending[below] + (position - below) * gap


@inlined
def _symmetric_quantile(ascending: Array, count: int, tau: float) -> float:
    """The `tau` quantile of an error, given `count` past sizes, or NaN if they are too few for so wide a band.

    As in conformal prediction, the central band of coverage c is plus and minus the ⌈(n + 1)c⌉-th of the n sizes.
    """
    coverage = abs(1 - 2 * tau)
    rank = int(np.ceil((count + 1) * coverage - _ROUNDING_SLACK))
    if rank > count:
        return np.nan
    if rank == 0:
        return 0.0
    size = ascending[rank - 1]
    return size if tau > 0.5 else -size
