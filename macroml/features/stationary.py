"""The first stage of a feature set: how the panel is made stationary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macroml.arrays import Array, lagged, shifted
from macroml.data.codes import ROWS_LOST, TRANSFORMS, levels
from macroml.data.dates import period
from macroml.data.panel import MONTHS_IN
from macroml.data.unit_roots import adf, critical_value, phillips_perron
from macroml.features.window import Window
from macroml.settings import DateText, Fraction, Lags, Settings

# Hamilton's choice: forecast two years ahead, from a year of values.
_HAMILTON_MONTHS_AHEAD = 24
_HAMILTON_MONTHS_OF_LAGS = 12
_HAMILTON_ROWS_PER_LAG = 2  # a series needs more complete rows than this for each slope


@dataclass(frozen=True)
class Versions:
    """Transformed versions of the panel's series. A series may have several."""

    series: Array  # for each version, the position of its series in the panel
    codes: Array  # for each version, its transformation code
    apply: Callable[[Window, int], Array]  # gives their values in up to that many last rows of a window


def _under_codes(series: Array, codes: Sequence[int]) -> Versions:
    def apply(window: Window, row_count: int) -> Array:
        return window.recent_regressors(row_count + ROWS_LOST).stationary(row_count, series, codes)

    return Versions(series, np.array(codes), apply)


class Codes(Settings):
    """Each series under its own transformation code (McCracken and Ng 2016). The other methods derive from this."""

    method: str = "codes"

    def versions(self, window: Window) -> Versions:
        """The versions that this method makes, with anything that it estimates fitted in this window."""
        codes = window.panel.codes
        return _under_codes(np.arange(len(codes)), codes)

    def keeps(self, x: Array) -> Array:
        """Which of the cleaned versions go on to the next stage."""
        return np.ones(x.shape[1], dtype=bool)


class Screened(Codes):
    """Every series under all seven codes, kept where ADF and Phillips-Perron both reject a unit root.

    Daniele, Kronenberg and Reinicke (2024), "Targeted Transformations for Macroeconomic Forecasting", KOF Working
    Paper 517.
    """

    method: str = "screened"
    level: Fraction = 0.05  # of both tests

    def versions(self, window: Window) -> Versions:
        series_count = len(window.panel.names)
        series = np.repeat(np.arange(series_count), len(TRANSFORMS))
        codes = list(TRANSFORMS.values()) * series_count
        return _under_codes(series, codes)

    def keeps(self, x: Array) -> Array:
        critical = critical_value(self.level)
        return (adf(x) < critical) & (phillips_perron(x) < critical)


def _hamilton_regressors(level: Array, ahead: int, lags: int) -> Array:
    """By row, series and lag: the `lags` latest levels as of `ahead` periods before the row."""
    return lagged(shifted(level, ahead), lags)


def _hamilton_coefficients(level: Array, ahead: int, lags: int, rows: Array) -> Array:
    """For each series, the constant and then the slopes, by OLS on these rows. NaN where too few are complete."""
    regressors = _hamilton_regressors(level, ahead, lags)
    coefficients = np.full((level.shape[1], lags + 1), np.nan)
    for series in range(level.shape[1]):
        x = regressors[rows, series]
        y = level[rows, series]
        complete = np.isfinite(y + x.sum(axis=1))
        if complete.sum() <= _HAMILTON_ROWS_PER_LAG * lags:
            continue
        x = x[complete]
        y = y[complete]
        slopes = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean())[0]
        coefficients[series, 0] = y.mean() - x.mean(axis=0) @ slopes
        coefficients[series, 1:] = slopes
    return coefficients


@dataclass(frozen=True)
class _HamiltonFilter:
    """Hamilton's regression for each series, as fitted in one window."""

    codes: tuple[int, ...]  # they say which series are in logs
    ahead: int
    constants: Array  # by series
    slopes: Array  # by series and lag

    def residuals(self, window: Window, row_count: int) -> Array:
        """Each series less its trend, in up to `row_count` last rows of this window or a later one."""
        lags = self.slopes.shape[1]
        rows_lost = self.ahead + lags - 1
        needed = slice(-row_count - rows_lost, None)
        level = levels(window.regressors.values[needed], self.codes)
        past = level
        if window.hides:  # a hidden level would otherwise spoil a year of residuals, two years on
            hidden = np.isnan(level) & np.isfinite(window.panel.values[needed])
            past = np.where(hidden, pd.DataFrame(level).ffill(), level)
        regressors = _hamilton_regressors(past, self.ahead, lags)
        trend = np.einsum("tnl,nl->tn", regressors, self.slopes)  # t is the row, n the series and l the lag
        residuals = level - self.constants - trend
        return residuals[rows_lost:]


class Hamilton(Codes):
    """Each series less its forecast from two years before, by OLS in the window.

    The filter is that of Hamilton (2018), "Why You Should Never Use the Hodrick-Prescott Filter". It is used in place
    of the codes by Xi (2023), "Machine Learning using Nonstationary Data". Logs come first where the code takes logs.
    """

    method: str = "hamilton"
    ahead: Lags | None = None  # in periods; unset, two years
    lags: Lags | None = None  # unset, a year
    through: DateText | None = None  # fit from data.start to this date, in place of the window

    def _fitted_rows(self, window: Window) -> Array:
        """Which rows of the whole panel the regression is fitted on."""
        panel = window.panel
        periods = np.arange(panel.first, panel.last + 1)
        if self.through:
            last = period(self.through, panel.freq, end=True)
            in_sample = (periods >= window.start) & (periods <= last)
        else:
            in_sample = periods >= window.first
        return in_sample & ~np.isin(periods, window.excluded)

    def versions(self, window: Window) -> Versions:
        codes = window.panel.codes
        months_in_period = MONTHS_IN[window.panel.freq]
        ahead = self.ahead or _HAMILTON_MONTHS_AHEAD // months_in_period
        lags = self.lags or _HAMILTON_MONTHS_OF_LAGS // months_in_period
        level = levels(window.regressors.values, codes)
        coefficients = _hamilton_coefficients(level, ahead, lags, self._fitted_rows(window))
        fitted = _HamiltonFilter(codes, ahead, constants=coefficients[:, 0], slopes=coefficients[:, 1:])
        return Versions(np.arange(len(codes)), np.array(codes), fitted.residuals)


METHODS: dict[str, type[Codes]] = {"codes": Codes, "hamilton": Hamilton, "screened": Screened}
