"""Boosted trees by xgboost, advanced lane by lane as the native kernel advances its own."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes

_LONGEST_REASON = 80  # characters of the library's own message that an error repeats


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


class XGBoostLanes:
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
