"""Months and quarters of years that do not start in January: under `2017-18`, April is in 2017 and March in 2018.

The layout's `fiscal_year` says when such a year starts. With `from_april` it starts in April of the year that is
written, and with `to_march` it ends in March of that year. A label such as 2017-18 names both years, so either serves.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from macroml.data.dates import MONTHS_OF, Date, fiscal_label
from macroml.data.period_names import ENGLISH_MONTHS, ROMAN, TOTAL
from macroml.errors import InputError
from macroml.reading.dates.spellings import is_date
from macroml.reading.keys import Reading, setting, two_readings

_MONTHS_IN_YEAR = 12
_PARTS_OF_YEAR = ("M", "Q", "H")
_FEWEST_PLAIN_YEARS = 2  # that must run alike, as from April to March, to raise a doubt
_BARE_NUMBER = re.compile(rf"[mp]?\d\d?|{'|'.join(ROMAN)}")


class WrittenYears(NamedTuple):
    """A table's dates, with each fiscal year's label reduced to its first year."""

    texts: list[str]
    are_fiscal: bool = False  # as 2017-18 and FY2018 are
    are_split: bool = False  # as 2017-18 is

    @classmethod
    def of(cls, texts: list[str], place: Callable[[int], str]) -> "WrittenYears":
        """The texts stay as they are, unless they name parts of fiscal years. `place` names a text by its position."""
        found = [fiscal_label(text) for text in texts]
        labels = [label for label in found if label]
        periods = [label.period for label in labels if label.period]
        if len(labels) < len(texts) and not all(map(str.isdigit, periods)):  # 2011-12 15 is a day
            odd = found.index(None)
            raise InputError(f"'{texts[odd]}' has no fiscal year, as other dates have", "Mend it.", place=place(odd))
        if len(labels) < len(texts) or not periods:
            return cls(texts)
        reduced = [f"{label.year} {label.period or 'total'}" for label in labels]
        return cls(reduced, are_fiscal=True, are_split=all(label.is_split for label in labels))


def is_fiscal_year(text: str) -> bool:
    """Whether this is a label such as 2017-18 or FY2018. By itself, 2011-12 may also be a month."""
    label = fiscal_label(text)
    return label is not None and not label.period


def are_fiscal_years(cells: Iterable[str]) -> bool:
    """Whether a row or a column has labels such as 2017-18, and no other dates that would show them to be months."""
    distinct = set(cells)
    others = [cell for cell in distinct if not is_fiscal_year(cell)]
    return len(others) < len(distinct) and not any(map(is_date, others))


def _first_month(months: list[int]) -> int | None:
    """The month with which a year starts, if these are all its periods, in order or newest first."""
    step, rest = divmod(_MONTHS_IN_YEAR, len(months))
    gaps = {(later - earlier) % _MONTHS_IN_YEAR for earlier, later in pairwise(months)}
    if rest or gaps not in ({step}, {_MONTHS_IN_YEAR - step}):
        return None
    earliest = months[0] if gaps == {step} else months[-1]
    return earliest - (earliest - 1) % step  # a quarter may be dated by its last month


def _first_months(dates: Sequence[Date]) -> list[int]:
    """For each year whose periods are all written in order, the month with which it starts."""
    months_by_year: dict[int, list[int]] = {}
    for date in dates:
        if date.unit in _PARTS_OF_YEAR:
            months_by_year.setdefault(date.year, []).append(date.month)
    most = max(map(len, months_by_year.values()), default=0)
    starts = [_first_month(months) for months in months_by_year.values() if len(months) == most]
    return [start for start in starts if start]


def _late_start(dates: Sequence[Date], fewest_years: int = 1) -> int | None:
    """The month after January with which every whole year starts, if there is one."""
    starts = _first_months(dates)
    if len(starts) < fewest_years or len(set(starts)) > 1 or starts[0] == 1:
        return None
    return starts[0]


def _starting_in(month: int) -> str:
    return f"from_{ENGLISH_MONTHS[month - 1]}"


def _ending_before(month: int) -> str:
    return f"to_{ENGLISH_MONTHS[month - 2]}"


def choose_fiscal_year(years: WrittenYears, dates: Sequence[Date], is_in_order: bool) -> str | None:
    """The layout's `fiscal_year`, or None for calendar years. Only a label such as 2017-18 settles it.

    If the table `is_in_order`, plain years that each run as from April to March are doubted too.
    """
    if not years.are_fiscal and not is_in_order:
        return None
    start = _late_start(dates, 1 if years.are_fiscal else _FEWEST_PLAIN_YEARS)
    if start and years.are_split:
        return _starting_in(start)
    if start:
        year = dates[0].year
        raise two_readings(
            f"each year's periods start in {ENGLISH_MONTHS[start - 1].title()}, so unless they are all in one calendar "
            f"year (set {setting('fiscal_year', _starting_in(1))}), the year {year} is a fiscal one",
            Reading(f"it starts in {year}", "fiscal_year", _starting_in(start)),
            Reading(f"it ends in {year}", "fiscal_year", _ending_before(start)),
        )
    if years.are_fiscal:
        raise InputError(
            "its years are fiscal, and it does not show in which month they start",
            f"Set {setting('fiscal_year', 'from_april')} if they start in April of the year that is written, "
            "to_june if they end in its June, and so on.",
            key="data.fiscal_year",
        )
    return None


def _months_from_january(fiscal_year: str, are_split: bool) -> int:
    """How long after January of its written year a fiscal year starts. It is negative if it starts before."""
    side, _, name = fiscal_year.partition("_")
    month = ENGLISH_MONTHS.index(name) + 1
    if side == "from":
        return month - 1
    return month if are_split else month - _MONTHS_IN_YEAR


def _counts_from_the_start(text: str, date: Date) -> bool:
    """Whether a period has only a number, as Q1 and 1 have, and so may be counted from the start of a fiscal year."""
    period = text.partition(" ")[2].lower()
    is_range_of_months = "-" in period
    return bool(_BARE_NUMBER.fullmatch(period)) or (date.unit != "M" and not is_range_of_months)


def in_calendar_years(years: WrittenYears, dates: Sequence[Date], fiscal_year: str) -> list[Date]:
    """The dates in the calendar. A fiscal quarter becomes the calendar quarter in which it ends.

    Numbered periods count from the start of the fiscal year, unless they run as Q2, Q3, Q4, Q1 do.
    """
    if not any(date.unit in _PARTS_OF_YEAR for date in dates):
        cause = "data.fiscal_year is for months and quarters that are written with their year, not for days or years"
        raise InputError(cause, "Remove it.", key="data.fiscal_year")
    offset = _months_from_january(fiscal_year, years.are_split)
    follow_the_calendar = _late_start(dates) is not None
    moved = []
    for text, date in zip(years.texts, dates, strict=True):
        if date.unit in ("D", "Y", TOTAL):
            moved.append(date)
            continue
        months_into_year = date.month - 1
        if follow_the_calendar or not _counts_from_the_start(text, date):
            months_into_year = (months_into_year - offset) % _MONTHS_IN_YEAR
        length = MONTHS_OF[date.unit]
        last_month = offset + months_into_year + length - 1
        years_later, month = divmod(last_month - last_month % length, _MONTHS_IN_YEAR)
        moved.append(Date(date.year + years_later, month + 1, 1, date.unit))
    return moved
