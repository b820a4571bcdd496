"""Whether a series has a season, and what each period of the year adds to it."""

import numpy as np
from scipy import special

from macroml.arrays import Array, clipped, lagged, means_by_column, quantiles_by_column

_FEWEST_YEARS = 4  # of observed values
_SEASONAL_SHARE = 0.2  # of the variance, which the period of the year must explain
_SEASONAL_P = 0.001  # the p-value below which it is taken to do so
_LEAST_UNEXPLAINED = 1e-12  # keeps the F statistic of a perfect season finite
_ROUNDING = 1e-9  # a variation that is this share of a series' size, or less, is rounding error

YEARS_READ = 15  # the latest, from which seasonal means are estimated
_HALF_LIFE = 4  # years, of a value's weight in those means
_CLIPPED_AT = 3  # spreads
_FEWEST_PER_PERIOD = 2  # values in each period of the year


def _by_year(values: Array, first: int, per_year: int) -> Array:
    """By year, period of the year and column. `first` is the period of the first row, and NaN completes the years."""
    before = first % per_year
    years = -(-(before + len(values)) // per_year)
    whole_years = np.full((years * per_year, values.shape[1]), np.nan)
    whole_years[before : before + len(values)] = values
    return whole_years.reshape(years, per_year, values.shape[1])


def _means_differ(values: Array, per_year: int) -> Array:
    """Whether each column's mean plainly differs by period of the year, in a one-way analysis of variance."""
    centred = _by_year(values - means_by_column(values), 0, per_year)
    counts = np.isfinite(centred).sum(axis=0)
    centred = np.nan_to_num(centred)
    explained = np.sum(centred.sum(axis=0) ** 2 / np.maximum(counts, 1), axis=0)
    total = np.sum(centred**2, axis=(0, 1))
    explained_share = explained / np.where(total > 0, total, np.inf)
    unexplained_share = np.maximum(1 - explained_share, _LEAST_UNEXPLAINED)

    season_freedom = per_year - 1
    residual_freedom = counts.sum(axis=0) - per_year
    f_statistic = explained_share / unexplained_share * residual_freedom / season_freedom
    p_value = special.fdtrc(season_freedom, residual_freedom, f_statistic)
    return (explained_share > _SEASONAL_SHARE) & (p_value < _SEASONAL_P)


def _has_seasonal_means(series: Array, per_year: int) -> bool:
    is_long_enough = np.isfinite(series).sum() >= _FEWEST_YEARS * per_year
    return bool(is_long_enough and _means_differ(series[:, None], per_year)[0])


def is_seasonal(values: Array, per_year: int) -> bool:
    """Whether the period of the year plainly explains the series, or its changes."""
    if per_year <= 1:
        return False
    return _has_seasonal_means(values, per_year) or _has_seasonal_means(np.diff(values), per_year)


def _robust_means(deviations: Array, first: int, per_year: int) -> Array:
    """By period of the year and column, with more weight on the later years.

    Each value is first held near its own period's median, so that a large season is kept whole and a strike is not.
    """
    by_year = _by_year(deviations, first, per_year)
    years, _, column_count = by_year.shape
    (medians,) = quantiles_by_column(by_year.reshape(years, -1), [0.5])
    medians = medians.reshape(per_year, column_count)
    rests = clipped((by_year - medians).reshape(-1, column_count), _CLIPPED_AT).reshape(by_year.shape)
    years_ago = np.arange(years)[::-1, None, None]
    weights = np.isfinite(rests) * 0.5 ** (years_ago / _HALF_LIFE)
    means = medians + np.nansum(weights * rests, axis=0) / weights.sum(axis=0)
    return means - means.mean(axis=0)


def seasonal_means(g: Array, first: int, per_year: int, *, tested: bool = True) -> Array:
    """By period of the year and column, what the season adds to g. They sum to zero, and are zero without a season.

    `g` may have gaps, and `first` is the period of its first row. A period's means are in row `period % per_year`.
    They come from g's deviations from its mean over the past year. Unless `tested`, a faint season counts too.
    """
    means = np.zeros((per_year, g.shape[1]))
    if per_year == 1 or len(g) < _FEWEST_PER_PERIOD * per_year:
        return means
    recent = g[-(YEARS_READ + 1) * per_year :]
    deviations = (recent - lagged(recent, per_year).mean(axis=-1))[per_year:]
    first_deviation = first + len(g) - len(deviations)

    counts = np.isfinite(_by_year(deviations, first_deviation, per_year)).sum(axis=0)
    has_season = counts.min(axis=0) >= _FEWEST_PER_PERIOD
    has_season &= means_by_column(np.abs(deviations)) > _ROUNDING * means_by_column(np.abs(recent))
    if tested:
        has_season &= _means_differ(clipped(deviations, _CLIPPED_AT), per_year)
    if has_season.any():
        means[:, has_season] = _robust_means(deviations[:, has_season], first_deviation, per_year)
    return means
