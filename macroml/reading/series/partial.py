"""Days or weeks as periods that all end at the day which the newest period has reached: the key `partial`.

If the file stops on 18 December, December's value is that of its first 18 days, and so is every earlier month's. A
model then learns from past months what it is shown of this one.
"""

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN, Cut, Days, last_day_of
from macroml.errors import InputError
from macroml.reading.series.frequency import (
    WEEKEND_AND_HOLIDAY,
    ByPeriod,
    at_frequency,
    rows_are_days,
    rows_of_one_frequency,
)
from macroml.reading.series.named import Series

_WHOLE_MONTH = 31  # as a cut's day


class PartialPeriods(NamedTuple):
    """Series by period, and where each period ends."""

    by_period: ByPeriod
    cut: Cut
    days: list[Days]  # by column


def _usual_gap(days: Array) -> int:
    """The median number of days between these, which are in order."""
    return int(np.median(np.diff(days)))


def _cut_after(days: Array, step: int) -> Cut:
    """The cut at the last of these days. If no more are due in its month, the cut is at that month's end."""
    last = datetime.date.fromordinal(int(days[-1]))
    month = pd.Period(last, "M").ordinal
    months_early = step - 1 - month % step
    next_due = last + datetime.timedelta(days=_usual_gap(days))
    weekdays_seen = {datetime.date.fromordinal(int(day)).weekday() for day in days}
    while next_due.weekday() not in weekdays_seen:  # such as a Saturday, in a file of working days
        next_due += datetime.timedelta(days=1)
    month_is_whole = next_due > last_day_of(month, "M")
    return Cut(_WHOLE_MONTH if month_is_whole else last.day, months_early)


def _cut_days(ordinals: Array, step: int, cut: Cut) -> Array:
    """For each of these periods, the ordinal of the last day that counts."""
    days = []
    for month in (ordinals + 1) * step - 1 - cut.months_early:
        month_end = last_day_of(month, "M")
        days.append(month_end.replace(day=min(cut.day, month_end.day)).toordinal())
    return np.array(days)


def _up_to_cuts(days: Array, values: Array, first_days: Array, cut_days: Array, how: str) -> Array:
    """One series' mean, last or sum from each period's first day to its cut. `days` are in order.

    A period that the series does not cover that far is missing. One that has no value yet, as on a holiday or before
    its first week has ended, takes the latest before it, or zero for a sum.
    """
    by_period = np.full(len(cut_days), np.nan)
    if len(days) < 2:
        return by_period
    slack = max(_usual_gap(days), WEEKEND_AND_HOLIDAY)  # days, by which a value may be off without being missed
    starts = np.searchsorted(days, first_days)
    stops = np.searchsorted(days, cut_days, side="right")
    for row, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        starts_late = days[0] - first_days[row] >= slack
        if starts_late or stop == 0:
            continue
        is_empty = stop == start
        is_behind = cut_days[row] - days[stop - 1] >= slack
        if is_behind and (is_empty or stop == len(days)):
            continue
        if how == "sum":
            by_period[row] = values[start:stop].sum()
        elif how == "last" or is_empty:
            by_period[row] = values[stop - 1]
        else:
            by_period[row] = values[start:stop].mean()
    return by_period


def periods_up_to(cut: Cut, rows: Days, ordinals: Array, step: int) -> Array:
    """One series' value in each of these periods of `step` months, from its days up to the cut."""
    first_days = np.array([last_day_of(ordinal * step - 1, "M").toordinal() + 1 for ordinal in ordinals])
    return _up_to_cuts(rows.days, rows.values, first_days, _cut_days(ordinals, step, cut), rows.how)


def _note(how: str, last_day: int, cut: Cut) -> str:
    last = datetime.date.fromordinal(last_day)
    if cut == Cut(_WHOLE_MONTH, 0):
        return f"took the {how} of each period's rows; the last period is whole, so `partial` cuts none"
    return f"took the {how} of each period's rows; the data stops on {last}, and every period is cut at that same day"


def partial_periods(series: Series, freq: str | None, how: str | None) -> PartialPeriods:
    """The series by period, each period ending at the day that the newest has reached."""
    series = series.take_rows(rows_of_one_frequency(series, freq))
    if not rows_are_days(series, freq):
        cause = "`partial` is for rows that are days or weeks apart, at regular dates"
        raise InputError(cause, "Remove it.", key="data.partial")
    whole, freq = at_frequency(replace(series, notes=[]), freq, how)  # which refuses faults in the dates
    assert how, "rows of days are refused without it"

    days = np.array([date.days for date in series.dates])
    order = np.argsort(days)
    days = days[order]
    values = series.values[order]
    has_value = np.isfinite(values)
    days_with_values = days[has_value.any(axis=1)]
    if len(days_with_values) < 2:
        raise InputError("it has figures on fewer than two days", "Fill it in.")

    step = MONTHS_IN[freq]
    cut = _cut_after(days_with_values, step)
    last_day = int(days_with_values[-1])
    ordinals = np.arange(whole.index[0], pd.Period(datetime.date.fromordinal(last_day), freq).ordinal + 1)
    observed = [Days(days[rows], values[rows, column], how) for column, rows in enumerate(has_value.T)]
    columns = {column: periods_up_to(cut, rows, ordinals, step) for column, rows in enumerate(observed)}
    series.notes.append(_note(how, last_day, cut))
    return PartialPeriods(ByPeriod(pd.DataFrame(columns, index=ordinals), freq), cut, observed)
