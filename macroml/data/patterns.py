"""What a forecaster should know of their data: a season, or a time when much of it was wildly out of range."""

import numpy as np
from scipy import special

from macroml.arrays import Array

_SEASONAL_SHARE = 0.2  # of the variance
_SEASONAL_P = 0.001
_WILD_RANGES = 6  # interquartile ranges from the median, which is eight deviations of a normal
_FEW_SERIES = 4  # with fewer, a value must be twice as far out
_CORE_SHARE, _EDGE_SHARE = 0.2, 0.08  # of the series, to mark a period, and to extend the mark to its neighbours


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


def turmoil(x: Array) -> list[tuple[int, int]]:
    """The first and last rows of each stretch in which much of a stationary panel is far outside its usual range."""
    x = x[:, np.isfinite(x).sum(axis=0) >= 20]
    if not x.size:
        return []
    low, median, high = np.nanquantile(x, [0.25, 0.5, 0.75], axis=0)
    varies = high - low > 1e-9 * np.nanmax(np.abs(x), axis=0)
    reach = _WILD_RANGES * (high - low) * (1 + (varies.sum() < _FEW_SERIES))
    wild = (np.abs(x - median) > reach)[:, varies].sum(axis=1)
    shares = wild / max(varies.sum(), 1)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], shares >= _EDGE_SHARE, [0]]))).reshape(-1, 2)
    needed = max(_CORE_SHARE * varies.sum(), 1 + (varies.sum() >= _FEW_SERIES))
    return [(int(first), int(end) - 1) for first, end in edges if wild[first:end].max() >= needed]
