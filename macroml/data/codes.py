"""The transformation codes that make a series stationary.

They are those of McCracken and Ng (2016), "FRED-MD: A Monthly Database for Macroeconomic Research".
"""

from collections.abc import Sequence

import numpy as np

from macroml.arrays import Array, shifted

LEVEL = 1  # x
DIFF = 2  # Δx
DIFF2 = 3  # Δ²x
LOG = 4  # ln x
LOG_DIFF = 5  # Δ ln x
LOG_DIFF2 = 6  # Δ² ln x
GROWTH_DIFF = 7  # Δ(x[t] / x[t−1] − 1)

# Each code under the name that a spec gives it.
TRANSFORMS = {
    "level": LEVEL,
    "diff": DIFF,
    "diff2": DIFF2,
    "log": LOG,
    "log_diff": LOG_DIFF,
    "log_diff2": LOG_DIFF2,
    "growth_diff": GROWTH_DIFF,
}
TRANSFORM_NAMES = {code: name for name, code in TRANSFORMS.items()}

# How often each code differences the series, its log or its growth rate.
DIFFERENCES = {LEVEL: 0, DIFF: 1, DIFF2: 2, LOG: 0, LOG_DIFF: 1, LOG_DIFF2: 2, GROWTH_DIFF: 1}
LOG_CODES = (LOG, LOG_DIFF, LOG_DIFF2)
RELATIVE_CODES = (*LOG_CODES, GROWTH_DIFF)  # those under which a move counts in proportion to the series
LEVEL_CODES = (LEVEL, LOG)  # those that take no differences
BASE_CODES = (LEVEL, DIFF, DIFF2, LOG)  # those whose result changes with the base year or the unit
DIFFERENCED_ONCE = {DIFF2: DIFF, LOG_DIFF2: LOG_DIFF}  # by each code that differences twice
ROWS_LOST = 2  # the most rows that any code loses at the start of a series

_WITHOUT_LOG = {LOG: LEVEL, LOG_DIFF: DIFF, LOG_DIFF2: DIFF2}
_TAKES_LOGS = np.isin(range(GROWTH_DIFF + 1), LOG_CODES)  # by code; every fit looks this up many times
_DIFFERENCES = np.array([DIFFERENCES.get(code, 0) for code in range(GROWTH_DIFF + 1)])  # likewise


def without_log(code: int) -> int:
    """The code that takes the same differences as `code`, but no logs. A code that takes no logs is returned as is."""
    return _WITHOUT_LOG.get(code, code)


def growth_in_logs(code: int) -> int:
    """log_diff2 for growth_diff, since it is nearly the same and is linear in the logs. Any other code stays."""
    return LOG_DIFF2 if code == GROWTH_DIFF else code


def levels(values: Array, codes: Sequence[int] | Array) -> Array:
    """Each column in logs where its code takes logs. The log of a non-positive value is missing."""
    result = np.array(values, dtype=float)
    takes_logs = _TAKES_LOGS[np.asarray(codes, dtype=int)]
    to_log = result[:, takes_logs]
    result[:, takes_logs] = np.log(np.where(to_log > 0, to_log, np.nan))
    return result


def in_own_units(level: Array, code: int) -> Array:
    """The values of one series whose `levels` are these."""
    return np.exp(level) if code in LOG_CODES else level


def growth_rates(values: Array) -> Array:
    """Each row's growth on the row before, as a fraction. Growth from zero is missing."""
    before = shifted(values, 1)
    return values / np.where(before == 0, np.nan, before) - 1


def transformed(values: Array, codes: Sequence[int] | Array) -> Array:
    """Each column after its code. Rows lost to differencing are missing."""
    codes = np.asarray(codes, dtype=int)
    result = levels(values, codes)
    takes_growth = codes == GROWTH_DIFF
    if takes_growth.any():
        result[:, takes_growth] = growth_rates(result[:, takes_growth])
    differences = _DIFFERENCES[codes]
    for order in range(1, differences.max(initial=0) + 1):
        columns = np.flatnonzero(differences >= order)
        result[1:, columns] = np.diff(result[:, columns], axis=0)
        result[:1, columns] = np.nan
    return result


def continued(known: Array, changes: Array, code: int) -> Array:
    """The values that follow the `known` ones, if the series under its code goes on as `changes`."""
    previous, last = levels(known[[max(len(known) - 2, 0), -1], None], [code])[:, 0]
    if code == GROWTH_DIFF:
        return last * np.cumprod(last / previous + np.cumsum(changes))
    if DIFFERENCES[code] == 2:
        changes = last - previous + np.cumsum(changes)
    level = last + np.cumsum(changes) if DIFFERENCES[code] else changes
    return in_own_units(level, code)
