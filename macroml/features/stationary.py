"""The first stage of a feature set: how the panel is made stationary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macroml.arrays import Array, lagged, shifted
from macroml.data.codes import TRANSFORMS, levels
from macroml.data.dates import period
from macroml.data.panel import MONTHS_IN
from macroml.data.unit_roots import adf, critical_value, phillips_perron
from macroml.features.window import Window
from macroml.settings import DateText, Fraction, Lags, Settings

_HAMILTON_MONTHS_AHEAD = 24
_HAMILTON_MONTHS_OF_LAGS = 12


@dataclass(frozen=True)
class Versions:
    """Versions of the panel's series: which series each is, under which code, and how raw rows become them."""

    series: Array
    codes: Array
    apply: Callable[[Window, int], Array]  # up to that many last rows of the window


def _under_codes(series: Array, codes: Sequence[int]) -> Versions:
    return Versions(series, np.array(codes), lambda window, rows: window.regressors.stationary(rows, series, codes))


class Codes(Settings):
    """Each series under its own transformation code."""

    method: str = "codes"

    def versions(self, window: Window) -> Versions:
        codes = window.panel.codes
        return _under_codes(np.arange(len(codes)), codes)

    def keeps(self, x: Array) -> Array:
        """Which of the cleaned versions go on to the next stage."""
        return np.ones(x.shape[1], dtype=bool)


class Screened(Codes):
    """Every series under all seven codes, kept where ADF and Phillips-Perron both reject a unit root.

    Daniele, Kronenberg and Reinicke (2024).
    """

    method: str = "screened"
    level: Fraction = 0.05

    def versions(self, window: Window) -> Versions:
        count = len(window.panel.names)
        codes = list(TRANSFORMS.values()) * count
        series = np.repeat(np.arange(count), len(TRANSFORMS))
        return _under_codes(series, codes)

    def keeps(self, x: Array) -> Array:
        critical = critical_value(self.level)
        return (adf(x) < critical) & (phillips_perron(x) < critical)


def _hamilton_coefficients(level: Array, ahead: int, lags: int, rows: Array) -> Array:
    """For each series, the constant and the slopes. NaN for a series with too few complete rows."""
    past = lagged(shifted(level, ahead), lags)
    coefficients = np.full((level.shape[1], lags + 1), np.nan)
    for at in range(level.shape[1]):
        x, y = past[rows, at], level[rows, at]
        whole = np.isfinite(y + x.sum(axis=1))
        if whole.sum() > 2 * lags:
            x, y = x[whole], y[whole]
            slopes = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean())[0]
            coefficients[at] = y.mean() - x.mean(axis=0) @ slopes, *slopes
    return coefficients


class Hamilton(Codes):
    """Each series less its forecast from two years before, by OLS in the window (Hamilton 2018; Xi 2023)."""

    method: str = "hamilton"
    ahead: Lags | None = None
    lags: Lags | None = None
    through: DateText | None = None  # fit from data.start to this date, in place of the window

    def versions(self, window: Window) -> Versions:
        panel, codes = window.panel, window.panel.codes
        ahead = self.ahead or _HAMILTON_MONTHS_AHEAD // MONTHS_IN[panel.freq]
        lags = self.lags or _HAMILTON_MONTHS_OF_LAGS // MONTHS_IN[panel.freq]
        dates = np.arange(panel.first, panel.last + 1)
        if self.through:
            rows = (dates >= window.start) & (dates <= period(self.through, panel.freq, end=True))
        else:
            rows = dates >= window.first
        rows &= ~np.isin(dates, window.excluded)
        coefficients = _hamilton_coefficients(levels(window.regressors.values, codes), ahead, lags, rows)

        def residuals(later: Window, count: int) -> Array:
            memory = ahead + lags - 1
            level = past = levels(later.regressors.values[-count - memory :], codes)
            if later.hides:  # a hidden level would otherwise spoil a year of residuals, two years on
                hidden = np.isnan(level) & np.isfinite(later.panel.values[-count - memory :])
                past = np.where(hidden, pd.DataFrame(level).ffill(), level)
            trend = np.einsum("tnl,nl->tn", lagged(shifted(past, ahead), lags), coefficients[:, 1:])
            return (level - coefficients[:, 0] - trend)[memory:]

        return Versions(np.arange(len(codes)), np.array(codes), residuals)


METHODS: dict[str, type[Codes]] = {"codes": Codes, "hamilton": Hamilton, "screened": Screened}
