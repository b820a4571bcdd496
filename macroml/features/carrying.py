"""Predictors in levels that are missing at the origin, and keep their last value.

EM fills a gap from the rest of its row, and so draws it towards the series' mean. That suits a growth rate. For a
level that moves slowly, such as an unemployment rate, the last value is a far better guess.
"""

import numpy as np
import pandas as pd

from macroml.arrays import Array, lagged
from macroml.data.codes import LEVEL_CODES
from macroml.features.window import Window

LONGEST_CARRY = 6  # periods; after that a series has ended, and is not merely late
_LEAST_PERSISTENCE = 0.9  # the first autocorrelation of a level that moves slowly
_FEWEST_PAIRS = 3  # of consecutive values, for an autocorrelation to say anything


def _recent_gaps(values: Array) -> Array:
    """Which values are missing in a column that had one at most `LONGEST_CARRY` rows before."""
    seen_lately = np.isfinite(lagged(values, LONGEST_CARRY + 1)).any(axis=-1)
    return np.isnan(values) & seen_lately


def _moves_slowly(values: Array) -> bool:
    """Whether the series' first autocorrelation is high."""
    pairs = np.column_stack([values[:-1], values[1:]])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < _FEWEST_PAIRS or not pairs.std(axis=0).all():
        return False
    autocorrelation = np.corrcoef(pairs.T)[0, 1]
    return bool(autocorrelation > _LEAST_PERSISTENCE)


def _carried_series(window: Window) -> list[int]:
    """The positions in the panel of the slow-moving levels that have a gap at the window's origin."""
    values = window.panel.values[-len(window) :]
    if not np.isnan(values[-1]).any():
        return []
    has_gap = _recent_gaps(values[-LONGEST_CARRY - 1 :])[-1]
    is_level = np.isin(window.panel.codes, LEVEL_CODES)
    candidates = np.flatnonzero(has_gap & is_level).tolist()
    return [series for series in candidates if _moves_slowly(values[window.included, series])]


def carry_forward(x: Array, series: Array, codes: Array, window: Window) -> Array:
    """`x` with the last rows of each carried series filled in. Its columns are these series under these codes."""
    is_carried = np.isin(series, _carried_series(window))
    is_level = np.isin(codes, LEVEL_CODES)
    columns = np.flatnonzero(is_carried & is_level)
    if not len(columns):
        return x
    chosen = pd.DataFrame(x[:, columns])
    after_last_value = chosen.bfill().isna()
    filled = x.copy()
    filled[:, columns] = chosen.mask(after_last_value, chosen.ffill())
    return filled
