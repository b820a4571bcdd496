from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from macroml.arrays import Array
from macroml.kernels.forest import Growth, Yield, forest
from macroml.models.fitting.base import Model, Training
from macroml.models.fitting.trees import UNLIMITED_DEPTH, Trees, columns_tried
from macroml.settings import Count

_SAMPLE_TREES = 29  # a band of a screened forest of 200


class RF(Trees):
    """A random forest (Breiman 2001). `min_leaf` and `min_split` count bootstrap draws, not distinct rows."""

    trees: Count = 200
    min_split: Count = 2
    bootstrap: bool = True
    block_length: Count = 1  # above one, a circular block bootstrap
    engine: Literal["native", "sklearn"] = "native"

    @model_validator(mode="after")
    def _engine_can(self) -> "RF":
        if self.engine == "sklearn" and self.block_length > 1:
            raise ValueError("scikit-learn has no block bootstrap. Remove `block_length` or `engine`.")
        return self

    def _grow(self, train: Training, query: Array, whole: bool = False, **extras: bool) -> Yield:
        tries, depth = columns_tried(train, self.column_share), self.max_depth or UNLIMITED_DEPTH
        growth = Growth(tries, self.min_leaf, self.min_split, depth, self.block_length * self.bootstrap, whole)
        data, chunks = self.prepared(train, query)
        return forest(data, chunks, train.y, self.trees, growth, train.seed, **extras)

    def _sklearn(self, train: Training, query: Array, response: int) -> Array:
        from sklearn.ensemble import RandomForestRegressor

        seen = train.observed[response]
        regressor = RandomForestRegressor(
            self.trees,
            max_features=columns_tried(train, self.column_share),
            min_weight_fraction_leaf=min((self.min_leaf - 0.5) / seen.sum(), 0.5),  # its weights are the draws
            min_samples_split=max(self.min_split, 2),
            max_depth=self.max_depth,
            bootstrap=self.bootstrap,
            random_state=train.seed % 2**32,
        )
        return regressor.fit(train.x[seen], train.unit_y[response, seen]).predict(query)

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        if self.engine == "native":
            return self._grow(train, query).forecasts.T
        return train.rescale(np.column_stack([self._sklearn(train, query, at) for at in range(len(tuned))]))

    def contributions(self, train: Training, query: Array, tuned: list[Any]) -> Array | None:
        return self._grow(train, query, credits=True).credits[:, 0] if self.engine == "native" else None

    def savings(self, train: Training, tuned: list[Any]) -> Array:
        return self._grow(train, train.x[:0], whole=True).savings

    def sample(self) -> tuple[Model, float]:
        trees = min(self.trees, _SAMPLE_TREES if self.engine == "native" else 2)
        return self.replace(trees=trees), self.trees / trees
