import sys
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.kernels.boosted_trees import Shape, Tally, boost_trees
from macroml.kernels.lanes import Lanes
from macroml.models.fitting.base import Training
from macroml.models.fitting.stagewise import Advance, Choice, Stagewise
from macroml.models.fitting.trees import UNLIMITED_DEPTH, Trees, columns_tried
from macroml.settings import Count


def _tally(lanes: int, queries: int, train: Training) -> Tally:
    return Tally(np.zeros((lanes, train.x.shape[1])), np.zeros((lanes, queries, train.x.shape[1])))


def _library() -> Any:
    try:
        import xgboost
    except (ImportError, ValueError) as error:  # XGBoostError is a ValueError
        cure = "Run `brew install libomp`" if sys.platform == "darwin" else "Reinstall it"
        raise ImportError(f"xgboost does not load ({str(error).strip()[:80]}). {cure}, or remove `engine`") from None
    return xgboost


class BT(Stagewise, Trees):
    """Squared-loss boosting of small trees, grown best first (Friedman 2001)."""

    leaves: Annotated[Count, Field(ge=2, le=4096)] = 6
    engine: Literal["native", "xgboost"] = "native"

    def _native(self, train: Training, query: Array, tally: Tally) -> Advance:
        tries = columns_tried(train, self.column_share)
        shape = Shape(tries, self.min_leaf, self.leaves, self.max_depth or UNLIMITED_DEPTH)
        return partial(boost_trees, *self.prepared(train, query), shape, train.seed, tally)

    def xgboost_parameters(self, rate: float, seed: int) -> dict[str, Any]:
        """The same trees in xgboost's terms, on its default bins."""
        return {
            "tree_method": "hist",
            "grow_policy": "lossguide",
            "max_leaves": self.leaves,
            "max_depth": self.max_depth or 0,
            "min_child_weight": self.min_leaf,
            "colsample_bynode": self.column_share,
            "reg_lambda": 0,
            "base_score": 0,
            "eta": rate,
            "seed": seed % 2**31,
            "seed_per_iteration": True,  # its generator is global, and lanes take turns
            "nthread": 1,
        }

    def _xgboost(self, train: Training, query: Array, lanes: Lanes) -> Advance:
        xgboost = _library()
        x, initial = np.vstack([train.x, query]), lanes.residual.copy()
        everything, runs = xgboost.DMatrix(x, nthread=1), {}

        def advance(lanes: Lanes, start: int, stop: Array, errors: Array) -> None:
            for lane in np.flatnonzero(stop > start):
                if lane not in runs:
                    rows = lanes.weight[lane] > 0
                    learning = xgboost.QuantileDMatrix(x[rows], initial[lane, rows], nthread=1)
                    parameters = self.xgboost_parameters(lanes.rate[lane], train.seed)
                    runs[lane] = learning, xgboost.Booster(parameters, [learning, everything])
                learning, booster = runs[lane]
                for step in range(start, stop[lane]):
                    booster.update(learning, step)
                    lanes.residual[lane] = initial[lane] - booster.predict(everything)
                    errors[lane, step] = lanes.held_out[lane] @ lanes.residual[lane] ** 2

        return advance

    def booster(self, train: Training, query: Array, lanes: Lanes) -> Advance:
        if self.engine == "xgboost":
            return self._xgboost(train, query, lanes)
        return self._native(train, query, _tally(len(lanes.rate), 0, train))

    @property
    def together(self) -> int:
        return super().together if self.engine == "native" else 1  # xgboost holds a copy of the data for each lane

    def _tallied(self, train: Training, query: Array, tuned: list[Choice]) -> Tally:
        lanes, stops = self.refit(train, list(range(len(tuned))), len(query), tuned)
        tally = _tally(len(tuned), len(query), train)
        self._native(train, query, tally)(lanes, 0, stops, np.empty((len(tuned), stops.max())))
        return tally

    def contributions(self, train: Training, query: Array, tuned: list[Choice]) -> Array | None:
        if self.engine != "native":
            return None
        return (train.rescale(self._tallied(train, query, tuned).credits[:, 0].T) - train.rescale(np.zeros(1))).T

    def savings(self, train: Training, tuned: list[Choice]) -> Array:
        return self._tallied(train, train.x[:0], tuned).savings
