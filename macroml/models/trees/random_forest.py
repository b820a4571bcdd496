"""The random forest, and the quantile regression forest."""

from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from macroml.arrays import Array
from macroml.data.quantiles import TAUS
from macroml.errors import InputError
from macroml.models.base.training import Training
from macroml.models.trees import binned_forest, exact_forest
from macroml.models.trees.bins import Bins
from macroml.models.trees.growth import NO_BOOTSTRAP, Forest, Yield
from macroml.models.trees.settings import Trees
from macroml.settings import Count

# The trees that are grown to estimate a run's time.


class RF(Trees):
    """The mean forecast of many regression trees, each grown on a bootstrap sample with drawn columns at each split.

    A tree forecasts the mean response in the leaf that the query row reaches. Breiman (2001), "Random forests".
    """

    trees: Count = 200  # how many
    min_split: Count = 2  # the fewest rows in a node that is split, counting repeated draws
    bootstrap: bool = True  # false grows every tree on all rows
    block_length: Count = 1  # above one, a circular block bootstrap
    engine: Literal["native", "sklearn"] = "native"  # whose trees to use

    @model_validator(mode="after")
    def _check_engine_has_blocks(self) -> "RF":
        if self.engine == "sklearn" and self.block_length > 1:
            raise InputError(
                "scikit-learn has no block bootstrap", "Remove `block_length` or `engine`.", key="models.block_length"
            )
        return self

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        if self.engine == "native":
            return self._grow(train, query).forecasts.T
        by_response = [self._sklearn_forecasts(train, query, response) for response in range(len(tuned))]
        return train.rescale(np.column_stack(by_response))

    def contributions(self, train: Training, query: Array, tuned: list[Any]) -> Array | None:
        """Each split on the query row's path credits its column with the change in the mean (Saabas 2014)."""
        if self.engine != "native":
            return None
        return self._grow(train, query, credits=True).credits[:, 0]

    def savings(self, train: Training, tuned: list[Any]) -> Array:
        return self._grow(train, train.no_query, whole_trees=True).savings

    def _grow(
        self, train: Training, query: Array, *, whole_trees: bool = False, credits: bool = False, pooled: bool = False
    ) -> Yield:
        """Grow the native forest for every response: along the query rows' paths, or else as `whole_trees`.

        `credits` and `pooled` ask for those parts of the result.
        """
        block_length = self.block_length if self.bootstrap else NO_BOOTSTRAP
        forest = Forest(self.trees, block_length, train.seed, whole=whole_trees, credits=credits, pooled=pooled)
        rules = self.rules(train, self.min_split)
        data = self.prepared(train, query)
        if isinstance(data, Bins):
            return binned_forest.grow_forest(data, train.y, rules, forest)
        return exact_forest.grow_forest(data, train.y, rules, forest)

    def _sklearn_forecasts(self, train: Training, query: Array, response: int) -> Array:
        """The forecasts of one standardised response by scikit-learn's forest, by query row."""
        from sklearn.ensemble import RandomForestRegressor

        observed = train.observed[response]
        # Its `min_samples_leaf` counts distinct rows, but its weights count draws. Half a draw allows for rounding.
        least_leaf_share = (self.min_leaf - 0.5) / observed.sum()
        regressor = RandomForestRegressor(
            self.trees,
            max_features=self.tries(train),
            min_weight_fraction_leaf=min(least_leaf_share, 0.5),  # the most that it accepts
            min_samples_split=max(self.min_split, 2),  # the least that it accepts
            max_depth=self.max_depth,
            bootstrap=self.bootstrap,
            random_state=train.library_seed,
        )
        regressor.fit(train.x[observed], train.unit_y[response, observed])
        return regressor.predict(query)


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
