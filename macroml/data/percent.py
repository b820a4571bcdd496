"""Log changes as the percentages that are published, for a target with `percent: true`.

Models, combinations and bands all work on x, the log change times its scale. Only what is shown is converted.
"""

from typing import TypeVar

import numpy as np

from macroml.arrays import Array

Values = TypeVar("Values", Array, float)
PERCENT_SCALES = (100, 400, 1200)  # of a log change as it is, and of a quarter's and a month's at an annual rate


def to_percent(x: Values) -> Values:
    """100(exp(x/100) − 1). A forecast that is too absurd to convert becomes infinite."""
    with np.errstate(over="ignore"):
        return 100 * np.expm1(x / 100)


def from_percent(percent: Values) -> Values:
    return 100 * np.log1p(percent / 100)
