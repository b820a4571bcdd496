"""The stationary, gap-free rows from which a block builds its columns."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.codes import levels
from macroml.features.memo import remembered
from macroml.features.window import Window

T = TypeVar("T")


def _without_gaps(values: Array) -> Array:
    """The values with each gap filled by the last value before it, or at the start by the first."""
    if not np.isnan(values).any():
        return values
    filled = pd.DataFrame(values).ffill().bfill()
    return filled.fillna(0.0).to_numpy()  # for a column with no value at all


@dataclass(frozen=True, eq=False)
class CleanData:
    """The last rows of a window, made stationary, with outliers treated and gaps filled."""

    window: Window
    x: Array  # by row and column; the last row is the origin's
    series: Array  # for each column, the position of its series in the panel
    codes: Array  # for each column, its transformation code
    key: Hashable  # identifies x
    # Where a series starts late: x less its backcast, in the rows that have it. Everything else is NaN.
    own_parts: Array | None = None

    @property
    def row_count(self) -> int:
        return len(self.x)

    @property
    def names(self) -> list[str]:
        """The name of each column's series."""
        return [self.window.panel.names[position] for position in self.series]

    @property
    def own(self) -> Array:
        """The target's g in these rows, as a regressor."""
        return self.window.own[-self.row_count :]

    @property
    def included(self) -> Array:
        """Which rows are not excluded, so that a transformation may be fitted on them."""
        return self.window.included[-self.row_count :]

    def with_own(self) -> Array:
        """`x` with the target's g as one more column."""
        return np.column_stack([self.x, self.own])

    def _levels_of(self, raw: Array, codes: list[int]) -> Array:
        return _without_gaps(levels(raw, codes))[-self.row_count :]

    def levels(self) -> Array:
        """Each column's series before differencing, in logs where its code takes logs."""
        raw = self.window.regressors.values[-len(self.window) :, self.series]
        return self._levels_of(raw, list(self.codes))

    def own_level(self) -> Array:
        """A column with the target before differencing, in logs where its code takes logs."""
        window = self.window
        raw = window.raw_unexcluded if window.hides else window.raw_target
        return self._levels_of(raw[-len(window) :, None], [window.target.code])

    def only(self, columns: Array) -> "CleanData":
        """The same rows with the columns at these positions alone."""
        key = (self.key, columns.tobytes())
        own_parts = None if self.own_parts is None else self.own_parts[:, columns]
        return CleanData(self.window, self.x[:, columns], self.series[columns], self.codes[columns], key, own_parts)

    def remembered(self, name: Hashable, fit: Callable[[], T]) -> T:
        """What `fit` returns. It must not involve the target, since it serves every target and model at this origin."""
        return remembered((self.key, name), self.x.shape[1], fit)


def target_alone(window: Window, row_count: int) -> CleanData:
    """Up to `row_count` last rows of the window, with no series but the target."""
    no_columns = np.empty((min(row_count, len(window)), 0))
    nothing = np.empty(0, dtype=int)
    return CleanData(window, no_columns, series=nothing, codes=nothing, key=None)
