"""The steps from a window's raw panel to clean data: make it stationary, treat outliers, and fill gaps.

The steps are fitted in one window. They can then be applied to a later one, as happens between refits.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from macroml.arrays import Array
from macroml.features.clean_data import CleanData
from macroml.features.cleaning import AVERAGE_TERMS, Cleaning, ClipRule, Imputer, OutlierRule, carry_forward
from macroml.features.memo import remembered
from macroml.features.stationary import Codes, Versions
from macroml.features.window import Window


@dataclass(frozen=True)
class Preparation:
    """The stationary versions, the rules for outliers and the imputer, as fitted in one window."""

    versions: Versions
    usable: Array  # the positions of the versions that are observed often enough
    outliers: OutlierRule
    clip: ClipRule
    imputer: Imputer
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
        x = self.imputer.fill(x[-row_count:])
        return CleanData(window, x[:, self.kept], series[self.kept], codes[self.kept], self.key)


def _fit(window: Window, stationary: Codes, cleaning: Cleaning, key: Hashable) -> Preparation:
    """Fit each step on the window's rows that are not excluded."""
    versions = stationary.versions(window)
    x = versions.apply(window, len(window))

    as_published = x
    if window.hides:  # a value that is hidden on purpose does not count against its series
        as_published = versions.apply(replace(window, fill=False), len(window))
    usable = np.flatnonzero(cleaning.usable(as_published)) if len(x) else np.empty(0, dtype=int)
    if not len(usable):
        raise ValueError("no series is observed often enough in the window; move data.start later")
    x = x[:, usable]

    included = window.included[-len(x) :]
    outliers = cleaning.outlier_rule(x[included])
    x = outliers(x)[included]
    clip = cleaning.clip_rule(x, versions.codes[usable])
    x = clip(x)
    imputer = Imputer.fit(x)
    kept = np.flatnonzero(stationary.keeps(imputer.fill(x)))
    if not len(kept):
        raise ValueError("no version of any series passes the unit-root tests")
    return Preparation(versions, usable, outliers, clip, imputer, kept, key)


def prepare(window: Window, stationary: Codes, cleaning: Cleaning) -> Preparation:
    """The steps as fitted in this window. Targets and models that have the same settings share one fit."""
    key = (window.key, repr(stationary), repr(cleaning))
    return remembered(key, len(window.panel.names), lambda: _fit(window, stationary, cleaning, key))
