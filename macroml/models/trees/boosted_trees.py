"""Boosted regression trees, by the native kernel or by xgboost. Either advances its runs lane by lane."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.models.base.stagewise import Booster, Choice, Stagewise
from macroml.models.base.training import Training
from macroml.models.trees import binned_boosting, exact_boosting
from macroml.models.trees.bins import Bins
from macroml.models.trees.growth import Tally
from macroml.models.trees.settings import Trees
from macroml.settings import Count

_LONGEST_REASON = 80  # characters of the library's own message that an error repeats


_XGBOOST_SEEDS = 2**31  # its seed is kept below this


def _import_xgboost() -> Any:
    """The xgboost module. If it does not load, the error says how to mend that."""
    try:
        import xgboost
    except (ImportError, ValueError) as error:  # XGBoostError is a ValueError
        reason = str(error).strip()[:_LONGEST_REASON]
        cure = "Run `brew install libomp`" if sys.platform == "darwin" else "Reinstall it"
        raise ImportError(f"xgboost does not load ({reason}). {cure}, or remove `engine`") from None
    return xgboost


class _Run(NamedTuple):
    """What xgboost holds for one lane."""

    learning_rows: Any  # a QuantileDMatrix
    trees: Any  # an xgboost.Booster


class _XGBoostLanes:
    """One xgboost model for each lane, fitted to the residuals with which the lane starts."""

    def __init__(self, x: Array, lanes: Lanes, parameters: Callable[[float], dict[str, Any]]) -> None:
        """`x` has the training rows and then the query rows. `parameters` gives xgboost's settings for a rate."""
        self.xgboost = _import_xgboost()
        self.x = x
        self.all_rows = self.xgboost.DMatrix(x, nthread=1)
        self.first_residuals = lanes.residual.copy()
        self.parameters = parameters
        self.runs: dict[int, _Run] = {}

    def advance(self, lanes: Lanes, start: int, stops: Array, errors: Array) -> None:
        """Take each lane from step `start` to its own stop, and write its held-out squared error after each step."""
        for lane in np.flatnonzero(stops > start).tolist():
            if lane not in self.runs:
                self.runs[lane] = self._new_run(lanes, lane)
            run = self.runs[lane]
            for step in range(start, stops[lane]):
                run.trees.update(run.learning_rows, step)
                lanes.residual[lane] = self.first_residuals[lane] - run.trees.predict(self.all_rows)
                errors[lane, step] = lanes.held_out[lane] @ lanes.residual[lane] ** 2

    def _new_run(self, lanes: Lanes, lane: int) -> _Run:
        rows = lanes.weight[lane] > 0
        learning_rows = self.xgboost.QuantileDMatrix(self.x[rows], self.first_residuals[lane, rows], nthread=1)
        trees = self.xgboost.Booster(self.parameters(lanes.rate[lane]), [learning_rows, self.all_rows])
        return _Run(learning_rows, trees)


def _empty_tally(train: Training, lanes: int, queries: int) -> Tally:
    """Zeros to which the kernel adds each column's savings, and its contributions to this many query rows."""
    columns = train.x.shape[1]
    savings = np.zeros((lanes, columns))
    credits = np.zeros((lanes, queries, columns))
    return Tally(savings, credits)


class BT(Stagewise, Trees):
    """Squared-loss boosting of small trees: ŷ = ȳ + rate × Σₘ treeₘ(x), each fitted to the residuals of those before.

    A tree grows best first, by splitting the leaf that saves most. The rate and the number of trees are tuned.
    Friedman (2001), "Greedy function approximation: a gradient boosting machine".
    """

    leaves: Annotated[Count, Field(ge=2, le=4096)] = 6  # the most in a tree
    engine: Literal["native", "xgboost"] = "native"  # whose trees to use

    @property
    def responses_per_batch(self) -> int:
        if self.engine == "xgboost":
            return 1  # it holds a copy of the data for each lane
        return super().responses_per_batch

    def booster(self, train: Training, query: Array, lanes: Lanes) -> Booster:
        if self.engine == "xgboost":
            parameters = partial(self._drawing_as_many_columns(train).xgboost_parameters, seed=train.seed)
            return _XGBoostLanes(np.vstack([train.x, query]), lanes, parameters).advance
        unread_tally = _empty_tally(train, len(lanes.rate), queries=0)
        return self._native_booster(train, query, unread_tally)

    def _native_booster(self, train: Training, query: Array, tally: Tally) -> Booster:
        """The kernel, set to grow this model's trees and to add to `tally`."""
        settings = (self.rules(train), self.leaves, train.seed, tally)
        data = self.prepared(train, query)
        if isinstance(data, Bins):
            return partial(binned_boosting.boost_trees, data, *settings)
        return partial(exact_boosting.boost_trees, data, *settings)

    def _drawing_as_many_columns(self, train: Training) -> "BT":
        """This model with `max_columns` as a share, since xgboost takes only that. It rounds down as we do."""
        if self.max_columns is None:
            return self
        most_share = (self.max_columns + 0.5) / train.x.shape[1]
        return self.replace(column_share=min(self.column_share, most_share))

    def xgboost_parameters(self, rate: float, seed: int) -> dict[str, Any]:
        """The same trees in xgboost's terms, on its default bins."""
        return {
            "tree_method": "hist",
            "grow_policy": "lossguide",
            "max_leaves": self.leaves,
            "max_depth": self.max_depth or 0,  # zero is no limit
            "min_child_weight": self.min_leaf,
            "colsample_bynode": self.column_share,
            "reg_lambda": 0,
            "base_score": 0,
            "eta": rate,
            "seed": seed % _XGBOOST_SEEDS,
            "seed_per_iteration": True,  # its generator is global, and lanes take turns
            "nthread": 1,
        }

    def contributions(self, train: Training, query: Array, tuned: list[Choice]) -> Array | None:
        """Each split on the query row's path credits its column with the change in the forecast (Saabas 2014)."""
        if self.engine != "native":
            return None
        credits = self._tally_of_refit(train, query, tuned).credits[:, 0]
        return train.rescale_contributions(credits)

    def savings(self, train: Training, tuned: list[Choice]) -> Array:
        return self._tally_of_refit(train, train.no_query, tuned).savings

    def _tally_of_refit(self, train: Training, query: Array, tuned: list[Choice]) -> Tally:
        """What the native trees add up when every response is refitted as tuned."""
        responses = list(range(len(tuned)))
        tally = _empty_tally(train, len(responses), len(query))
        booster = self._native_booster(train, query, tally)
        self.refit(train, query, responses, tuned, lambda lanes: booster)
        return tally
