"""The quantile regression forest."""

from typing import Any, Literal

import numpy as np

from macroml.arrays import Array
from macroml.models.fitting.training import Training
from macroml.models.random_forest import RF
from macroml.quantiles import TAUS


def _pooled_quantiles(y: Array, counts: Array) -> Array:
    """By row of `counts` and level, what `numpy.quantile` would give if each value of `y` were repeated so often."""
    order = np.argsort(y)
    sorted_y = y[order]
    quantiles = np.empty((len(counts), len(TAUS)))
    for row, running_count in enumerate(np.cumsum(counts[:, order], axis=1)):
        # Each quantile lies some share of the way from one rank of the repeated values to the next.
        last_rank = running_count[-1] - 1
        rank_below, share = np.divmod(TAUS * last_rank, 1)
        rank_above = np.minimum(rank_below + 1, last_rank)
        below = sorted_y[np.searchsorted(running_count, rank_below, side="right")]
        above = sorted_y[np.searchsorted(running_count, rank_above, side="right")]
        quantiles[row] = below + share * (above - below)
    return quantiles


class QRF(RF):
    """RF's forecast, with the quantiles of the responses in the leaves that the query row reaches.

    The bootstrap draws of all those leaves are pooled, whereas the paper gives each leaf the same weight.
    Meinshausen (2006), "Quantile regression forests".
    """

    has_quantiles = True

    engine: Literal["native"] = "native"  # only the native forest reports what its leaves hold

    def distribution(self, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array]:
        grown = self._grow(train, query, pooled=True)
        by_response = [_pooled_quantiles(y, counts) for y, counts in zip(train.y.T, grown.pooled, strict=True)]
        return grown.forecasts.T, np.stack(by_response, axis=1)
