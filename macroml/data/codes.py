"""The transformation codes of McCracken and Ng (2016)."""

from collections.abc import Sequence

import numpy as np

from macroml.arrays import Array, shifted

TRANSFORMS = {"level": 1, "diff": 2, "diff2": 3, "log": 4, "log_diff": 5, "log_diff2": 6, "growth_diff": 7}
TRANSFORM_NAMES = {code: name for name, code in TRANSFORMS.items()}
DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}  # code 7 differences the growth rate once
LOG_CODES = (4, 5, 6)
LEVEL_CODES = (1, 4)  # those that take no differences
GROWTH_CODE = 7
ROWS_LOST = 2  # the most that any code loses


def levels(values: Array, codes: Sequence[int] | Array) -> Array:
    """Each column in logs where its code takes logs. The log of a non-positive value is missing."""
    out = np.array(values, dtype=float)
    logged = np.isin(codes, LOG_CODES)
    out[:, logged] = np.log(np.where(out[:, logged] > 0, out[:, logged], np.nan))
    return out


def transformed(values: Array, codes: Sequence[int] | Array) -> Array:
    """Each column after its code. Rows lost to differencing are missing."""
    out = levels(values, codes)
    growth = np.equal(codes, GROWTH_CODE)
    before = shifted(out[:, growth], 1)
    out[:, growth] = out[:, growth] / np.where(before == 0, np.nan, before) - 1
    differences = np.array([DIFFERENCES[code] for code in codes], dtype=int)
    for order in (1, 2):
        out = np.where(differences >= order, out - shifted(out, 1), out)
    return out
