"""Whether a series has a season."""

import numpy as np
from scipy import special

from macroml.arrays import Array

_FEWEST_YEARS = 4  # of observed values
_SEASONAL_SHARE = 0.2  # of the variance, which the period of the year must explain
_SEASONAL_P = 0.001  # the p-value below which it is taken to do so
_LEAST_UNEXPLAINED = 1e-12  # keeps the F statistic of a perfect season finite


def _has_seasonal_means(series: Array, per_year: int) -> bool:
    """Whether the mean plainly differs by period of the year, in the F test of a one-way analysis of variance."""
    observed = np.flatnonzero(np.isfinite(series))
    if len(observed) < _FEWEST_YEARS * per_year:
        return False
    values = series[observed]
    varies = values.std() > 0
    if not varies:
        return False

    centred = values - values.mean()
    season = observed % per_year
    sums = np.bincount(season, centred)
    counts = np.maximum(np.bincount(season), 1)
    explained_share = np.sum(sums**2 / counts) / (centred @ centred)
    unexplained_share = max(1 - explained_share, _LEAST_UNEXPLAINED)

    season_freedom = per_year - 1
    residual_freedom = len(observed) - per_year
    f_statistic = explained_share / unexplained_share * residual_freedom / season_freedom
    p_value = special.fdtrc(season_freedom, residual_freedom, f_statistic)
    return bool(explained_share > _SEASONAL_SHARE and p_value < _SEASONAL_P)


def is_seasonal(values: Array, per_year: int) -> bool:
    """Whether the period of the year plainly explains the series, or its changes."""
    if per_year <= 1:
        return False
    return _has_seasonal_means(values, per_year) or _has_seasonal_means(np.diff(values), per_year)
