"""The steps from a window's raw panel to clean data: make it stationary, treat outliers, and fill gaps.

The steps are fitted in one window. They can then be applied to a later one, as happens between refits.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from macroml.arrays import Array
from macroml.features.clean_data import CleanData
from macroml.features.cleaning import AVERAGE_TERMS, Cleaning, ClipRule, Imputer, OutlierRule, carry_forward
from macroml.features.late import Backcast, least_history
from macroml.features.memo import remembered
from macroml.features.stationary import Codes, Versions
from macroml.features.window import Window

_NO_SERIES = "no series is observed often enough in the window; move data.start later"


@dataclass(frozen=True)
class _Filling:
    """How gaps are filled: by EM in the series that span the window, and by a backcast in those that start late."""

    is_late: Array  # by column
    imputer: Imputer | None  # None if every series is late
    backcast: Backcast | None  # None if none is

    @classmethod
    def fit(cls, x: Array, is_late: Array) -> "_Filling":
        if not is_late.any():
            return cls(is_late, Imputer.fit(x), backcast=None)
        others = x[:, ~is_late]
        imputer = None
        if others.size:
            imputer = Imputer.fit(others)
            others = imputer.fill(others)
        return cls(is_late, imputer, Backcast.fit(x[:, is_late], others))

    def filled(self, x: Array) -> tuple[Array, Array | None]:
        """`x` without gaps, and what `CleanData.own_parts` holds."""
        others = x if self.backcast is None else x[:, ~self.is_late]
        if self.imputer:
            others = self.imputer.fill(others)
        if self.backcast is None:
            return others, None
        expected = np.empty_like(x)
        expected[:, ~self.is_late] = others
        expected[:, self.is_late] = self.backcast.expected(others)
        own_parts = np.where(self.is_late, x - expected, np.nan)
        return np.where(np.isnan(x), expected, x), own_parts


@dataclass(frozen=True)
class Preparation:
    """The stationary versions, the rules for outliers and the filling of gaps, as fitted in one window."""

    versions: Versions
    usable: Array  # the positions of the versions that are observed often enough
    outliers: OutlierRule
    clip: ClipRule
    filling: _Filling
    kept: Array  # the positions, among the usable, of those that the stationary method keeps
    key: Hashable  # identifies the window and the settings

    def clean(self, window: Window, row_count: int) -> CleanData:
        """Up to `row_count` last rows of this window or a later one, after every step."""
        series = self.versions.series[self.usable]
        codes = self.versions.codes[self.usable]
        rows_needed = min(row_count + AVERAGE_TERMS, len(window))  # an outlier's replacement may read earlier rows
        x = self.versions.apply(window, rows_needed)[:, self.usable]
        x = self.clip(self.outliers(x))
        x = carry_forward(x, series, codes, window)
        x, own_parts = self.filling.filled(x[-row_count:])
        if own_parts is not None:
            own_parts = own_parts[:, self.kept]
        return CleanData(window, x[:, self.kept], series[self.kept], codes[self.kept], self.key, own_parts)


def _fit(window: Window, stationary: Codes, cleaning: Cleaning, key: Hashable) -> Preparation:
    """Fit each step on the window's rows that are not excluded."""
    versions = stationary.versions(window)
    x = versions.apply(window, len(window))

    as_published = x
    if window.hides:  # a value that is hidden on purpose does not count against its series
        as_published = versions.apply(replace(window, fill=False), len(window))
    if not len(x):
        raise ValueError(_NO_SERIES)
    is_late = cleaning.late(as_published, least_history(window.panel.per_year))
    usable = np.flatnonzero(cleaning.usable(as_published) | is_late)
    if not len(usable):
        raise ValueError(_NO_SERIES)
    x = x[:, usable]

    included = window.included[-len(x) :]
    outliers = cleaning.outlier_rule(x[included])
    x = outliers(x)[included]
    clip = cleaning.clip_rule(x, versions.codes[usable])
    x = clip(x)
    filling = _Filling.fit(x, is_late[usable])
    filled, _ = filling.filled(x)
    kept = np.flatnonzero(stationary.keeps(filled))
    if not len(kept):
        raise ValueError("no version of any series passes the unit-root tests")
    return Preparation(versions, usable, outliers, clip, filling, kept, key)


def prepare(window: Window, stationary: Codes, cleaning: Cleaning) -> Preparation:
    """The steps as fitted in this window. Targets and models that have the same settings share one fit."""
    key = (window.key, repr(stationary), repr(cleaning))
    return remembered(key, len(window.panel.names), lambda: _fit(window, stationary, cleaning, key))
