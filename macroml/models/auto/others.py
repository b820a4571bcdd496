"""What Auto reads from the other series. None of it depends on the target, so one fit serves them all."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from macroml.arrays import Array, means_by_column
from macroml.features.cleaning import ClipRule
from macroml.features.components import principal_axes
from macroml.models.auto.averages import TREND_YEARS, exponential_mean, lengths, moving_averages, recency, size

_MONTHS_AVERAGED = (1, 3, 12)
_FEWEST_VALUES = 8  # of a series that is used, and no fewer than two years' worth
_LARGEST = 5  # standard deviations, beyond which not even a dummy or a level counts
_ROUNDING_SHARE = 1e-9  # of a series' values; one that varies by less is constant
_FACTORS = 16  # at most
_FACTOR_PENALTY = 36  # in months of data that show no effect, over a column's share of the prior variance
_FREQUENCY_POWER = 0.7  # the penalty falls with the periods in a year, but less than in proportion


def spans(per_year: int) -> list[int]:
    """The lengths of the moving averages that are taken of the other series."""
    return lengths(_MONTHS_AVERAGED, per_year)


def _with_gaps_faded(z: Array, persistence: Array) -> Array:
    """Each gap takes the value before it, times the series' autocorrelation. Before its start a series is zero."""
    is_missing = np.isnan(z)
    filled = np.where(is_missing, 0.0, z)
    is_gap = is_missing & np.logical_or.accumulate(~is_missing, axis=0)
    for row in np.flatnonzero(is_gap.any(axis=1)):
        filled[row] += is_gap[row] * persistence * filled[row - 1]
    return filled


class Scaling(NamedTuple):
    """What turns stationary series into z: their distances from their trends, in standard deviations."""

    clip: ClipRule
    trends: Array  # at the refit's origin
    deviations: Array  # infinite for a series that is not used
    persistence: Array

    def standardised(self, gaps: Array) -> Array:
        z = np.clip(gaps / self.deviations, -_LARGEST, _LARGEST)
        return _with_gaps_faded(z, self.persistence)

    def latest_averages(self, x: Array, per_year: int) -> Array:
        """By span and series, the moving averages of z in the last of these rows."""
        z = self.standardised(self.clip(x) - self.trends)
        return moving_averages(z, spans(per_year))[:, -1]


def _scaling(x: Array, included: Array, clip: ClipRule, per_year: int) -> tuple[Scaling, Array]:
    """The scaling as the included rows give it, and z in every row."""
    x = clip(x)
    trends = exponential_mean(np.where(included[:, None], x, np.nan), TREND_YEARS * per_year)
    gaps = x - trends
    sound = gaps[included]
    deviations = np.sqrt(means_by_column(sound**2))
    is_long_enough = np.isfinite(sound).sum(axis=0) >= max(_FEWEST_VALUES, 2 * per_year)
    varies = deviations > _ROUNDING_SHARE * np.abs(trends[-1])
    deviations = np.where(is_long_enough & varies, deviations, np.inf)
    autocorrelations = means_by_column(sound[1:] * sound[:-1]) / deviations**2
    persistence = np.clip(np.nan_to_num(autocorrelations), 0, 1)
    scaling = Scaling(clip, trends[-1].copy(), deviations, persistence)  # a view would keep every row
    return scaling, scaling.standardised(gaps)


@dataclass(frozen=True)
class Others:
    """The panel at a refit, with a ridge regression on the moving averages of its factors that awaits a response."""

    scaling: Scaling
    z: Array  # by row and series
    axes: Array  # by series and factor
    projection: Array  # by span, factor and row: it gives the ridge's coefficients

    @classmethod
    def fit(cls, x: Array, included: Array, clip: ClipRule, per_year: int) -> Self:
        """From the stationary series, by row. A factor's prior variance goes with its standard deviation."""
        scaling, z = _scaling(x, included, clip, per_year)
        variances, axes = principal_axes(z[included], _FACTORS)
        averages = moving_averages(z @ axes, spans(per_year))
        columns = np.hstack(list(averages)) * included[:, None]

        shares = np.tile(np.sqrt(variances), len(averages))
        shares /= shares.sum()
        rows_of_prior = _FACTOR_PENALTY * (per_year / 12) ** _FREQUENCY_POWER
        penalties = rows_of_prior * size(columns) ** 2 / shares
        weighted = columns.T * recency(len(z), per_year)
        projection = np.linalg.solve(weighted @ columns + np.diag(penalties), weighted)
        return cls(scaling, z, axes, projection.reshape(len(averages), -1, len(z)))

    def factor_slopes(self, response: Array) -> Array:
        """By span and series, the slopes on the moving averages of z that the ridge implies for these last rows."""
        coefficients = self.projection[:, :, -len(response) :] @ response
        return coefficients @ self.axes.T
