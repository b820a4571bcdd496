"""The stationary, gap-free rows that a block reads, and the fitted steps that make them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.codes import levels
from macroml.features.carrying import carry_forward
from macroml.features.cleaning import AVERAGE_TERMS, Cleaning, Imputer, Outliers
from macroml.features.stationary import Codes, Versions
from macroml.features.window import Window, shared

T = TypeVar("T")


def carried(values: Array) -> Array:
    """Gaps filled with the last value before them, or at the start with the first."""
    return pd.DataFrame(values).ffill().bfill().fillna(0.0).to_numpy() if np.isnan(values).any() else values


@dataclass(frozen=True, eq=False)
class Frame:
    """The last rows of a window."""

    window: Window
    x: Array
    series: Array  # for each column of x, its position in the panel
    codes: Array
    key: Hashable  # identifies x

    @property
    def names(self) -> list[str]:
        return [self.window.panel.names[at] for at in self.series]

    @property
    def own(self) -> Array:
        return self.window.own[-len(self.x) :]

    @property
    def included(self) -> Array:
        """The rows that a transformation is fitted on."""
        return self.window.included[-len(self.x) :]

    def levels(self) -> Array:
        """Each column's series before differencing, in logs where its code takes logs."""
        raw = self.window.regressors.values[-len(self.window) :, self.series]
        return carried(levels(raw, list(self.codes)))[-len(self.x) :]

    def own_level(self) -> Array:
        raw = (self.window.raw_unexcluded if self.window.hides else self.window.raw_target)[-len(self.window) :, None]
        return carried(levels(raw, [self.window.target.code]))[-len(self.x) :]

    def only(self, columns: Array) -> "Frame":
        key = self.key, columns.tobytes()
        return replace(self, x=self.x[:, columns], series=self.series[columns], codes=self.codes[columns], key=key)

    def shared(self, name: Hashable, fit: Callable[[], T]) -> T:
        """A fit that does not involve the target, and so serves every target and model at this origin."""
        return shared((self.key, name), self.x.shape[1], fit)


def target_frame(window: Window, rows: int) -> Frame:
    """A frame with no series but the target."""
    nothing = np.empty(0, dtype=int)
    return Frame(window, np.empty((min(rows, len(window)), 0)), nothing, nothing, None)


@dataclass(frozen=True)
class Preparation:
    """The stationary versions, the outlier rule and the imputer, as fitted in one window."""

    versions: Versions
    usable: Array
    outliers: Outliers
    imputer: Imputer
    kept: Array  # positions among the usable
    key: Hashable

    def __call__(self, window: Window, rows: int) -> Frame:
        """The last `rows` rows of this window or a later one."""
        x = _stationary(self.versions, window, rows + AVERAGE_TERMS)[:, self.usable]
        x = carry_forward(self.outliers(x), self.versions.series[self.usable], self.versions.codes[self.usable], window)
        x = self.imputer(x[-rows:])[:, self.kept]
        chosen = self.usable[self.kept]
        return Frame(window, x, self.versions.series[chosen], self.versions.codes[chosen], self.key)


def _stationary(versions: Versions, window: Window, rows: int) -> Array:
    """Up to `rows` last rows of the window, less any that the panel starts too late to give."""
    return versions.apply(window, min(rows, len(window)))


def prepare(window: Window, stationary: Codes, cleaning: Cleaning) -> Preparation:
    key = window.key, repr(stationary), repr(cleaning)

    def fit() -> Preparation:
        versions = stationary.versions(window)
        x = _stationary(versions, window, len(window))
        as_published = _stationary(versions, replace(window, fill=False), len(window)) if window.hides else x
        usable = np.flatnonzero(cleaning.usable(as_published)) if len(x) else np.empty(0, dtype=int)
        if not len(usable):
            raise ValueError("no series is observed often enough in the window; move data.start later")
        x, included = x[:, usable], window.included[-len(x) :]
        outliers = cleaning.outlier_rule(x[included])
        x = outliers(x)[included]
        imputer = Imputer.fit(x)
        kept = np.flatnonzero(stationary.keeps(imputer(x)))
        if not len(kept):
            raise ValueError("no version of any series passes the unit-root tests")
        return Preparation(versions, usable, outliers, imputer, kept, key)

    return shared(key, len(window.panel.names), fit)
