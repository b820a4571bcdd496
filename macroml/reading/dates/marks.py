"""Whether a day lies in the period that it dates, or only near its edge. This is the layout's `date_marks`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from macroml.data.dates import TIME, Date
from macroml.reading.dates.spellings import months_of
from macroml.reading.keys import Reading, two_readings

_NEAR_DAYS = 10  # within this of a month's edge, a day can stand for that edge
_DAYS_IN_MONTH = 30
_SHIFT_INTO_PERIOD = {"end": -_NEAR_DAYS, "start": _NEAR_DAYS}
_PERIOD_MONTHS = (1, 3, 12)

# Midnight east of Greenwich is on the day before in UTC.
_EARLIEST_HOUR = 10  # at which it can be, since no zone is more than 14 hours ahead
_EUROPEAN_HOURS = {22, 23}  # at which it is in most of Europe, in summer and in winter
_SUSPECT_HOUR = 21  # from which it is suspected even where no zone is named
_UTC = ("z", "utc", "+00:00", "+0000")


class _Evenings(NamedTuple):
    """The times on the last days of months, in a column whose other dates are midnight on the first."""

    hours: set[int]
    in_utc: bool  # whether any is said to be


def moved_into_periods(dates: Sequence[Date], marks: str | None) -> list[Date]:
    """The dates, with days that stand for the end or the start of a period moved into that period."""
    if marks not in _SHIFT_INTO_PERIOD:
        return list(dates)
    shift = _SHIFT_INTO_PERIOD[marks]
    return [Date.of_day(date.days + shift) if date.unit == "D" else date for date in dates]


def month_label(date: Date) -> str:
    """The year and month of a day, such as 2015-01."""
    return str(date)[: len("YYYY-MM")]


def _day_after(date: Date) -> Date:
    return Date.of_day(date.days + 1)


def _evenings_before_months(texts: Sequence[str], dates: Sequence[Date]) -> _Evenings | None:
    """The late hours, if each date is either late on a month's last day or at midnight on a month's first."""
    hours = set()
    in_utc = False
    for text, date in zip(texts, dates, strict=True):
        time = TIME.search(text.lower())
        hour = int(time[1]) if time else 0
        if time and hour >= _EARLIEST_HOUR:
            _, minute, _, zone = time.groups()
            closes_the_day = minute == "59"
            if closes_the_day or _day_after(date).day != 1:
                return None
            hours.add(hour)
            in_utc = in_utc or zone in _UTC
        elif hour != 0 or date.day != 1:
            return None
    return _Evenings(hours, in_utc) if hours else None


def _are_local_midnights(texts: Sequence[str], dates: Sequence[Date]) -> bool:
    """Whether the dates are the starts of months in local time, written in UTC: 2014-12-31T23:00Z for January 2015.

    That is taken as certain for Europe's hours, if UTC is named or summer time shows. Other hours are refused.
    """
    evenings = _evenings_before_months(texts, dates)
    if evenings is None:
        return False
    shows_summer_time = len(evenings.hours) > 1
    if evenings.hours <= _EUROPEAN_HOURS and (evenings.in_utc or shows_summer_time):
        return True
    if not evenings.in_utc and min(evenings.hours) < _SUSPECT_HOUR:
        return False
    late = next(position for position, date in enumerate(dates) if date.day > 1)
    raise two_readings(
        f"'{texts[late]}' may be local midnight, written in UTC, so it is",
        Reading(f"in {month_label(dates[late])}", "date_marks", "inside"),
        Reading(f"in {month_label(_day_after(dates[late]))}", "date_marks", "start"),
    )


def _month_gaps(dates: Sequence[Date]) -> set[int]:
    return set(np.diff(sorted(months_of(dates))).tolist())


def _wander_around_edges(dates: Sequence[Date]) -> bool:
    """Whether days are even only once each is moved to the nearest edge of a month: 2019-03-30, 2019-07-01, 2019-09-28.

    The quarters of a firm's year of 52 or 53 weeks end on such days.
    """
    if any(_NEAR_DAYS < date.day <= _DAYS_IN_MONTH - _NEAR_DAYS for date in dates):
        return False
    if len(_month_gaps(dates)) == 1:
        return False
    gaps_once_moved = _month_gaps(moved_into_periods(dates, "end"))
    return len(gaps_once_moved) == 1 and gaps_once_moved.issubset(_PERIOD_MONTHS)


def choose_marks(texts: Sequence[str], dates: Sequence[Date], title: str) -> str | None:
    """`start` or `end` if the days stand for that edge of their periods, and None if they simply lie in them."""
    if len(dates) < 2 or any(date.unit != "D" for date in dates):
        return None
    if _are_local_midnights(texts, dates):
        return "start"
    if _wander_around_edges(dates):
        return "start" if re.search("start|begin", title, re.IGNORECASE) else "end"
    return None
