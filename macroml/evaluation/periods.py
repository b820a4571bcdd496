"""Scoring on part of the test period. Dates here are ordinals: whole periods since the start of 1970."""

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

Ranges = Sequence[Sequence[int]]  # the first and the last date of each range


def freq_of(forecasts: pd.DataFrame) -> str:
    """The frequency of the table's dates."""
    return next(freq for freq in FREQUENCIES.values() if forecasts["date"].dtype == pd.PeriodDtype(freq))


def around_peak(peak: str, months_after: int, freq: str) -> tuple[int, int]:
    """The first and the last date of the range from three months before a peak to `months_after` after it."""
    month = period(peak, "M")
    first = (month - _MONTHS_BEFORE_PEAK) // MONTHS_IN[freq]
    last = (month + months_after) // MONTHS_IN[freq]
    return first, last


def _inside(dates: Array, ranges: Ranges) -> Array:
    """Which dates are in any of the ranges."""
    inside = np.zeros(len(dates), dtype=bool)
    for first, last in ranges:
        inside |= (dates >= first) & (dates <= last)
    return inside


def _in_named_period(dates: Array, name: str, spec_periods: Mapping[str, Ranges], freq: str) -> Array:
    """Which dates are in a period of the spec, or in `crisis` or `calm`. The spec's names come first."""
    name = match("period", name, [*spec_periods, "crisis", "calm"])
    if name in spec_periods:
        return _inside(dates, spec_periods[name])
    crises = [around_peak(peak, _CRISIS_MONTHS_AFTER_PEAK, freq) for peak in NBER_PEAKS]
    in_crisis = _inside(dates, crises)
    return in_crisis if name == "crisis" else ~in_crisis


def within(
    forecasts: pd.DataFrame, start: str | None, end: str | None, name: str | None, spec_periods: Mapping[str, Ranges]
) -> pd.DataFrame:
    """The forecasts whose target date is from `start` to `end` and in the named period. Each may be left out."""
    freq = freq_of(forecasts)
    dates = forecasts["date"].array.asi8
    kept = np.ones(len(dates), dtype=bool)
    if start:
        kept &= dates >= period(start, freq)
    if end:
        kept &= dates <= period(end, freq, end=True)
    if name:
        kept &= _in_named_period(dates, name, spec_periods, freq)
    return forecasts if kept.all() else forecasts[kept]
