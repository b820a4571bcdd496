"""Dates as people write them."""

import calendar
import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

from macroml.data.panel import MONTHS_IN
from macroml.errors import InputError

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for n in range(3, 10)}
_TIME = re.compile(r"(?<=\d)[ t]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_TRIPLE = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
_YEAR, _ANY_YEAR = r"(?P<y>(?:1[5-9]|2[0-2])\d\d)", r"(?P<y>(?:1[5-9]|2[0-2])?\d\d)"
_NAME, _DAY, _GAP = r"(?P<name>[a-z]{3,9})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"[-/.,:_ ]{0,2}"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.]{_DAY}",
        rf"{_YEAR}(?:[-/.:]|{_GAP}m)(?P<m>\d\d?)",
        rf"{_YEAR}(?:(?P<m>\d\d)(?P<d>\d\d)?)?",
        rf"{_YEAR}{_GAP}[qt]0?(?P<q>[1-4])",
        rf"q(?P<q>[1-4]){_GAP}{_ANY_YEAR}",
        rf"(?P<q>[1-4])q{_GAP}{_ANY_YEAR}",
        rf"m?(?P<m>\d\d?)[-/. ]{_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY},? {_ANY_YEAR}",
    )
]
_ORDERS = ("mdy", "dmy", "ymd")
FORMS_HINT = "Write dates like 1960-01, 1960Q1, 1960 or 1960-01-31."


class Date(NamedTuple):
    """A day (unit D), or the first day of a month (M), quarter (Q) or year (Y)."""

    year: int
    month: int
    day: int
    unit: str

    @property
    def months(self) -> int:
        """The ordinal of its month."""
        return (self.year - 1970) * 12 + self.month - 1

    @property
    def days(self) -> int:
        return datetime.date(self.year, self.month, self.day).toordinal()


def _date(year: str, month: int, day: int, unit: str) -> Date | None:
    number = int(year)
    if len(year) <= 2:  # the latest such year that is not beyond next year
        number += 2000 if 2000 + number <= datetime.date.today().year + 1 else 1900
    valid = 1500 <= number < 2300 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(number, month)[1]
    return Date(number, month, day, unit) if valid else None


def parse(text: str, order: str) -> Date | None:
    """The date in `text`, if it is one. `order` applies to forms such as 01/02/59."""
    if len(text) > 40:
        return None
    text = _TIME.sub("", text.strip().lstrip("'").lower())
    if triple := _TRIPLE.fullmatch(text):
        part = dict(zip(order, triple.groups(), strict=True))
        return _date(part["y"], int(part["m"]), int(part["d"]), "D")
    for form in _FORMS:
        if found := form.fullmatch(text):
            part = {key: value for key, value in found.groupdict().items() if value}
            if "q" in part:
                return _date(part["y"], 3 * int(part["q"]) - 2, 1, "Q")
            month = _MONTHS.get(part["name"], 0) if "name" in part else int(part.get("m", 1))
            unit = "D" if "d" in part else "M" if len(part) > 1 else "Y"
            return _date(part["y"], month, int(part.get("d", 1)), unit)
    return None


def is_date(text: str) -> bool:
    return any(parse(text, order) for order in _ORDERS)


def from_serial(text: str) -> str:
    """A spreadsheet's day number as an ISO date. Other text is returned as it is."""
    if not re.fullmatch(r"\d{5}(\.0+)?", text):
        return text
    return str(datetime.date(1899, 12, 30) + datetime.timedelta(days=float(text)))


def parse_all(texts: Sequence[str], places: Sequence[str], order: str | None) -> tuple[list[Date], list[str]]:
    """The dates of a file, and notes on how they were read.

    Where day and month can be swapped, the reading that spreads the rows over the most months is taken, unless
    another one makes them consecutive days or spreads them as well.
    """
    distinct = list(dict.fromkeys(texts))
    triples = [found for text in distinct if (found := _TRIPLE.match(text))]
    orders = (order,) if order else _ORDERS if triples else _ORDERS[:1]
    tried = {name: {text: date for text in distinct if (date := parse(text, name))} for name in orders}
    readings = {name: list(found.values()) for name, found in tried.items() if len(found) == len(distinct)}
    if not readings:
        closest = max(tried, key=lambda name: len(tried[name]))
        at = next(i for i, text in enumerate(texts) if text not in tried[closest])
        raise InputError(f"{places[at]}: '{texts[at]}' is not a date in the order {closest}, like the others. Mend it.")
    spread = {name: len({date.months for date in dates}) for name, dates in readings.items()}
    best = max(spread, key=spread.__getitem__)
    for name, dates in readings.items():
        daily = max(dates).days - min(dates).days == len(dates) - 1
        differs = any(a.months != b.months for a, b in zip(dates, readings[best], strict=True))
        if differs and (daily or (spread[name] == spread[best] and _span(dates) <= _span(readings[best]))):
            raise InputError(
                f"{places[-1]}: dates such as '{texts[-1]}' can be read as {best} or as {name}. "
                "Set data.date_order to the right one."
            )
    notes = []
    if triples and (best != "mdy" or any(len(found[3]) == 2 for found in triples)):
        first = readings[best][0]
        notes.append(f"dates are in the order {best}: '{distinct[0]}' is {first.year}-{first.month:02}-{first.day:02}")
    return [tried[best][text] for text in texts], notes


def _span(dates: Sequence[Date]) -> int:
    return max(dates).months - min(dates).months


def period(text: object, freq: str, *, end: bool = False) -> int:
    """The period at `freq` that a user's date names: the first that it covers, or with `end` the last."""
    date = None if _TRIPLE.fullmatch(str(text)) else parse(str(text), _ORDERS[0])
    if date is None:
        raise InputError(f"'{text}' is not a date. {FORMS_HINT}")
    return (date.months + (MONTHS_IN.get(date.unit, 1) - 1 if end else 0)) // MONTHS_IN[freq]
