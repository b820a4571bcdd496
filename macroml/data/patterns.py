"""Whether a series has a season."""

import numpy as np
from scipy import special

from macroml.arrays import Array

_SEASONAL_SHARE = 0.2  # of the variance
_SEASONAL_P = 0.001


def is_seasonal(values: Array, per_year: int) -> bool:
    """Whether the period of the year plainly explains the series, or its changes."""
    for series in (values, np.diff(values)):
        seen = np.flatnonzero(np.isfinite(series))
        if per_year > 1 and len(seen) >= 4 * per_year and series[seen].std() > 0:
            centred, season = series[seen] - series[seen].mean(), seen % per_year
            share = np.sum(np.bincount(season, centred) ** 2 / np.maximum(np.bincount(season), 1)) / (centred @ centred)
            free = len(seen) - per_year
            f = share / max(1 - share, 1e-12) * free / (per_year - 1)
            if share > _SEASONAL_SHARE and special.fdtrc(per_year - 1, free, f) < _SEASONAL_P:
                return True
    return False
