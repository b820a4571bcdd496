"""Scoring on part of the test period."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import period
from macroml.data.panel import FREQUENCIES, MONTHS_IN
from macroml.errors import match

NBER_PEAKS = ("1980-01", "1981-07", "1990-07", "2001-03", "2007-12", "2020-02")
_MONTHS_BEFORE_PEAK = 3
_CRISIS_MONTHS_AFTER_PEAK = 12

Ranges = Sequence[Sequence[int]]


def freq_of(forecasts: pd.DataFrame) -> str:
    return next(freq for freq in FREQUENCIES.values() if forecasts["date"].dtype == pd.PeriodDtype(freq))


def around_peak(peak: str, months_after: int, freq: str) -> tuple[int, int]:
    month = period(peak, "M")
    return (month - _MONTHS_BEFORE_PEAK) // MONTHS_IN[freq], (month + months_after) // MONTHS_IN[freq]


def _inside(dates: Array, ranges: Ranges) -> Array:
    return np.any([(dates >= first) & (dates <= last) for first, last in ranges] or [dates != dates], axis=0)


def within(
    forecasts: pd.DataFrame, start: str | None, end: str | None, name: str | None, named: Mapping[str, Ranges]
) -> pd.DataFrame:
    """The forecasts whose target date is from `start` to `end` and in the named period. A spec's names come first."""
    freq, dates = freq_of(forecasts), forecasts["date"].array.asi8
    kept = np.ones(len(dates), dtype=bool)
    if start:
        kept &= dates >= period(start, freq)
    if end:
        kept &= dates <= period(end, freq, end=True)
    if name and (name := match("period", name, [*named, "crisis", "calm"])) in named:
        kept &= _inside(dates, named[name])
    elif name:
        crisis = _inside(dates, [around_peak(peak, _CRISIS_MONTHS_AFTER_PEAK, freq) for peak in NBER_PEAKS])
        kept &= crisis if name == "crisis" else ~crisis
    return forecasts if kept.all() else forecasts[kept]
