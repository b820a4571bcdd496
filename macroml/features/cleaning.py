"""Missing values and outliers in the stationary panel.

EM fills a gap from the rest of its row, and so draws it towards the series' mean. That suits a growth rate. For a
level that moves slowly, such as an unemployment rate, the last value is a far better guess, so such a predictor keeps
it when it is missing at the origin.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from macroml.arrays import Array, distinct_counts, lagged, median_and_spread, moments
from macroml.data.codes import LEVEL_CODES
from macroml.features.components import principal_axes
from macroml.features.window import Window
from macroml.settings import Number, Settings

_OBSERVED_SHARE = 0.9  # of the window, for a series to be used where gaps are imputed
_WIDE_PANEL = 50  # series; among so many, those that start late add more noise than news
AVERAGE_TERMS = 7  # the values before an outlier whose mean may replace it

_EM_FACTORS = 8  # at most
_SERIES_PER_FACTOR = 3  # at least
_EM_STEPS = 50  # at most
_EM_TOLERANCE = 1e-4  # EM stops when no filled value moves by this many standard deviations
_LEAST_NOISE = 1e-6  # keeps the factors' precision invertible in a row with few values
_FLAT_SHARE = 1e-9  # an interquartile range that is this share of the largest value, or less, is rounding error
_VALUES_OF_A_DUMMY = 3  # at most, once it is differenced

_LONGEST_CARRY = 6  # periods; after that a series has ended, and is not merely late
_LEAST_PERSISTENCE = 0.9  # the first autocorrelation of a level that moves slowly
_FEWEST_PAIRS = 3  # of consecutive values, for an autocorrelation to say anything


@dataclass(frozen=True)
class Imputer:
    """Fills a row's gaps with their expectation, given the rest of that row, under a factor model.

    The model is probabilistic PCA (Tipping and Bishop 1999): the standardised series are loadings times standard
    normal factors, plus noise of one variance. It shrinks the factors of a row that has few values towards zero, so
    that a nearly empty last row is safe.
    """

    mean: Array
    deviation: Array
    loadings: Array  # by series and factor
    noise: float  # its variance

    def _expected_factors(self, z: Array, observed: Array) -> Array:
        """For each row, (Λ'Λ + noise I)⁻¹ Λ'z, where the loadings Λ are those of the series that it has."""
        factor_count = self.loadings.shape[1]
        outer_by_series = self.loadings[:, :, None] * self.loadings[:, None, :]
        outer_by_row = observed @ outer_by_series.reshape(-1, factor_count * factor_count)
        precision = outer_by_row.reshape(-1, factor_count, factor_count) + self.noise * np.eye(factor_count)
        projected = z @ self.loadings
        return np.linalg.solve(precision, projected[:, :, None])[:, :, 0]

    def fill(self, x: Array) -> Array:
        """`x` with every gap filled."""
        has_gap = np.isnan(x).any(axis=1)
        if not has_gap.any():
            return x
        rows = x[has_gap]
        observed = ~np.isnan(rows)
        z = np.where(observed, (rows - self.mean) / self.deviation, 0.0)
        factors = self._expected_factors(z, observed)
        expected = self.mean + self.deviation * (factors @ self.loadings.T)
        filled = x.copy()
        filled[has_gap] = np.where(observed, rows, expected)
        return filled

    @classmethod
    def _of_complete(cls, x: Array, factor_count: int) -> "Imputer":
        """The maximum-likelihood model of a panel that has no gaps."""
        mean, deviation = moments(x)
        variances, axes = principal_axes((x - mean) / deviation, factor_count)
        series_count = x.shape[1]
        unexplained = series_count - variances.sum()
        dimensions_left = max(series_count - len(variances), 1)
        noise = max(unexplained / dimensions_left, _LEAST_NOISE)
        loadings = axes * np.sqrt(np.maximum(variances - noise, 0))
        return cls(mean, deviation, loadings, noise)

    @classmethod
    def fit(cls, x: Array) -> "Imputer":
        """Fit by EM: start with column means in the gaps, then estimate the model and refill them until they settle."""
        factor_count = min(_EM_FACTORS, x.shape[1] // _SERIES_PER_FACTOR)
        factor_count = max(factor_count, 1)
        is_gap = np.isnan(x)
        has_gap = is_gap.any(axis=1)
        rows_with_gaps = x[has_gap]
        filled = np.where(is_gap, np.nanmean(x, axis=0), x)
        for _ in range(_EM_STEPS):
            imputer = cls._of_complete(filled, factor_count)
            refilled = imputer.fill(rows_with_gaps)
            moves = np.abs(refilled - filled[has_gap]) / imputer.deviation
            if moves.max(initial=0) < _EM_TOLERANCE:
                break
            filled[has_gap] = refilled
        return imputer


@dataclass(frozen=True)
class OutlierRule:
    """Blanks what lies too far from the median, or replaces it by the mean of the sound values just before it."""

    median: Array  # by column
    largest_distance: Array  # by column, from the median
    replace_by_average: bool

    def __call__(self, x: Array) -> Array:
        """`x` with its outliers blanked or replaced. One that has no sound value before it gets the median."""
        if np.isinf(self.largest_distance).all():
            return x
        is_outlier = np.abs(x - self.median) > self.largest_distance
        sound = np.where(is_outlier, np.nan, x)
        if not self.replace_by_average:
            return sound
        rows, columns = np.nonzero(is_outlier)
        before = lagged(sound, AVERAGE_TERMS + 1)[rows, columns, 1:]  # a row for each outlier
        counts = np.isfinite(before).sum(axis=1)
        averages = np.nansum(before, axis=1) / np.maximum(counts, 1)
        sound[rows, columns] = np.where(counts > 0, averages, self.median[columns])
        return sound


@dataclass(frozen=True)
class ClipRule:
    """Holds each column within its bounds, which may be infinite."""

    lowest: Array
    highest: Array

    def __call__(self, x: Array) -> Array:
        return np.clip(x, self.lowest, self.highest)


class Cleaning(Settings):
    """The keys of a spec's `data` section that say how gaps and outliers in the predictors are treated."""

    missing: Literal["auto", "impute", "drop"] = "auto"
    outliers: Annotated[float, Field(ge=1), Number] | None = None  # in interquartile ranges from the median
    outlier_fill: Literal["impute", "moving_average"] = "impute"
    clip: Annotated[float, Field(ge=1), Number] | None = 3.0  # in spreads from the median

    def usable(self, x: Array) -> Array:
        """Which columns are observed often enough in the window."""
        needed_share = 1.0 if self.missing == "drop" else _OBSERVED_SHARE
        return np.isfinite(x).mean(axis=0) >= needed_share

    def late(self, x: Array, least_history: int) -> Array:
        """Which other columns start late, at least so many rows before the end, and are observed often enough since.

        A panel that is wide without them has none.
        """
        is_usable = self.usable(x)
        if self.missing != "auto" or is_usable.sum() >= _WIDE_PANEL:
            return np.zeros(x.shape[1], dtype=bool)
        is_observed = np.isfinite(x)
        history = np.maximum.accumulate(is_observed, axis=0).sum(axis=0)
        is_full_since = is_observed.sum(axis=0) >= _OBSERVED_SHARE * history
        return is_full_since & (history >= least_history) & ~is_usable

    def outlier_rule(self, x: Array) -> OutlierRule:
        """The rule as fitted on these rows. Without the key `outliers`, it finds none."""
        if self.outliers is None:
            series_count = x.shape[1]
            return OutlierRule(np.zeros(series_count), np.full(series_count, np.inf), replace_by_average=False)
        quantile = np.nanquantile if np.isnan(x).any() else np.quantile  # the second is much faster
        low, median, high = quantile(x, [0.25, 0.5, 0.75], axis=0)
        spread = high - low
        is_flat = spread <= _FLAT_SHARE * np.nanmax(np.abs(x), axis=0)  # a rate that seldom moves has no usual spread
        largest_distance = np.where(is_flat, np.inf, self.outliers * spread)
        return OutlierRule(median, largest_distance, replace_by_average=self.outlier_fill == "moving_average")

    def clip_rule(self, x: Array, codes: Sequence[int] | Array) -> ClipRule:
        """The rule as fitted on these rows of series under these codes. It spares dummies and slow-moving levels."""
        if self.clip is None:
            no_bound = np.full(x.shape[1], np.inf)
            return ClipRule(-no_bound, no_bound)
        median, spread = median_and_spread(x)
        reach = self.clip * spread
        is_spared = distinct_counts(x) <= _VALUES_OF_A_DUMMY
        for column in np.flatnonzero(np.isin(codes, LEVEL_CODES)):
            deviations = np.clip(x[:, column] - median[column], -reach[column], reach[column])
            is_spared[column] |= _moves_slowly(deviations)
        return ClipRule(np.where(is_spared, -np.inf, median - reach), np.where(is_spared, np.inf, median + reach))


def _recent_gaps(values: Array) -> Array:
    """Which values are missing in a column that had one at most `_LONGEST_CARRY` rows before."""
    seen_lately = np.isfinite(lagged(values, _LONGEST_CARRY + 1)).any(axis=-1)
    return np.isnan(values) & seen_lately


def persistence(values: Array) -> float:
    """The series' first autocorrelation, or zero if it has too few values that vary."""
    is_pair = np.isfinite(values[:-1]) & np.isfinite(values[1:])
    earlier = values[:-1][is_pair]
    later = values[1:][is_pair]
    if len(later) < _FEWEST_PAIRS:
        return 0.0
    earlier = earlier - earlier.mean()
    later = later - later.mean()
    scale = np.linalg.norm(earlier) * np.linalg.norm(later)
    return float(earlier @ later / scale) if scale else 0.0


def _moves_slowly(values: Array) -> bool:
    return persistence(values) > _LEAST_PERSISTENCE


def _carried_series(window: Window) -> list[int]:
    """The positions in the panel of the slow-moving levels that have a gap at the window's origin."""
    values = window.panel.values[-len(window) :]
    if not np.isnan(values[-1]).any():
        return []
    has_gap = _recent_gaps(values[-_LONGEST_CARRY - 1 :])[-1]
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
