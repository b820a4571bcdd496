"""Statistics of the errors that were known at each origin."""

import numpy as np

from macroml.arrays import Array
from macroml.kernels.compiled import helper, kernel

_HALF_LIFE = 3
_CAP = 6  # an error counts for at most this many times the mean before it
_RECENT_WEIGHT = 0.7


@helper
def _insert(ordered: Array, count: int, value: float) -> None:
    at = count
    while at and ordered[at - 1] > value:
        ordered[at] = ordered[at - 1]
        at -= 1
    ordered[at] = value


@kernel
def volatilities(sizes: Array) -> Array:
    """After each absolute error: the geometric mix of their exponential mean and their median so far."""
    out, ordered, keep = np.empty(len(sizes)), np.empty(len(sizes)), 0.5 ** (1 / _HALF_LIFE)
    total = weight = mean = 0.0
    for at, size in enumerate(sizes):
        total, weight = keep * total + (min(size, _CAP * mean) if mean > 0 else size), keep * weight + 1
        mean = total / weight
        _insert(ordered, at, size)
        median = (ordered[at // 2] + ordered[(at + 1) // 2]) / 2
        out[at] = mean**_RECENT_WEIGHT * median ** (1 - _RECENT_WEIGHT) if median > 0 else mean
    return out


@kernel
def expanding_quantiles(values: Array, known: Array, taus: Array, fewest: int, absolute: bool) -> Array:
    """For each count in `known`, the quantiles of that many first values, interpolated as by `numpy.quantile`.

    With `absolute`, the values are sizes, and a central share c lies within ± the ⌈(n + 1)c⌉-th of them.
    """
    out, ordered, count = np.full((len(known), len(taus)), np.nan), np.empty(len(values)), 0
    for row in range(len(known)):
        while count < known[row]:
            _insert(ordered, count, values[count])
            count += 1
        for at, tau in enumerate(taus[: len(taus) if count >= fewest else 0]):
            if absolute:
                rank = int(np.ceil((count + 1) * abs(1 - 2 * tau) - 1e-9))
                if rank <= count:
                    out[row, at] = np.sign(tau - 0.5) * ordered[rank - 1] if rank else 0.0
            else:
                low = int(tau * (count - 1))
                out[row, at] = ordered[low] + (tau * (count - 1) - low) * (ordered[low + 1] - ordered[low])
    return out
