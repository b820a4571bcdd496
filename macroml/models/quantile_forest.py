from typing import Any, Literal

import numpy as np

from macroml.arrays import Array
from macroml.models.fitting.base import Training
from macroml.models.random_forest import RF
from macroml.quantiles import TAUS


def pooled_quantiles(y: Array, counts: Array) -> Array:
    """As `numpy.quantile` of `y` with each value repeated, for each row of `counts`."""
    order, quantiles = np.argsort(y), []
    for running in np.cumsum(counts[:, order], axis=1):
        low, share = np.divmod(TAUS * (running[-1] - 1), 1)
        below, above = (
            y[order[np.searchsorted(running, np.minimum(at, running[-1] - 1), "right")]] for at in (low, low + 1)
        )
        quantiles.append(below + share * (above - below))
    return np.array(quantiles).reshape(len(counts), len(TAUS))


class QRF(RF):
    """A quantile forest (Meinshausen 2006): the quantiles of the bootstrap draws in the leaves that a row reaches."""

    has_quantiles = True

    engine: Literal["native"] = "native"

    def distribution(self, train: Training, query: Array, tuned: list[Any]) -> tuple[Array, Array]:
        grown = self._grow(train, query, pooled=True)
        each = [pooled_quantiles(y, counts) for y, counts in zip(train.y.T, grown.pooled, strict=True)]
        return grown.forecasts.T, np.stack(each, axis=1)
