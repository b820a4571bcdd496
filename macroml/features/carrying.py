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


def recent_gaps(values: Array) -> Array:
    """Which values are missing in a column that had one at most `LONGEST_CARRY` rows before."""
    seen_lately = np.isfinite(lagged(values, LONGEST_CARRY + 1)).any(axis=-1)
    return np.isnan(values) & seen_lately


def _moves_slowly(values: Array) -> bool:
    pairs = np.column_stack([values[:-1], values[1:]])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < 3 or not pairs.std(axis=0).all():
        return False
    return bool(np.corrcoef(pairs.T)[0, 1] > _LEAST_PERSISTENCE)


def carried_series(window: Window) -> list[int]:
    """The positions in the panel of the slow-moving levels that have a gap at the window's origin."""
    values = window.panel.values[-len(window) :]
    if not np.isnan(values[-1]).any():
        return []
    has_gap = recent_gaps(values[-LONGEST_CARRY - 1 :])[-1]
    is_level = np.isin(window.panel.codes, LEVEL_CODES)
    return [int(at) for at in np.flatnonzero(has_gap & is_level) if _moves_slowly(values[window.included, at])]


def carry_forward(x: Array, series: Array, codes: Array, window: Window) -> Array:
    """`x` with the last rows of each carried series filled in. Its columns are these series under these codes."""
    columns = np.flatnonzero(np.isin(series, carried_series(window)) & np.isin(codes, LEVEL_CODES))
    if not len(columns):
        return x
    chosen = pd.DataFrame(x[:, columns])
    after_last_value = chosen.bfill().isna()
    filled = x.copy()
    filled[:, columns] = chosen.mask(after_last_value, chosen.ffill())
    return filled
