"""One date, as people write it."""

import calendar
import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from macroml.data.panel import MONTHS_IN
from macroml.data.period_names import ENGLISH, ROMAN, TOTAL, Part, part_named
from macroml.errors import InputError

FIRST_YEAR, LAST_YEAR = 1500, 2299
MONTHS_OF = MONTHS_IN | {"H": 6, TOTAL: 12}
ORDERS = ("mdy", "dmy", "ymd")
FORMS_HINT = "Write dates like 1960-01, 1960Q1, 1960 or 1960-01-31."
YEAR = r"(?P<y>(?:1[5-9]|2[0-2])\d\d)"
TIME = re.compile(r"(?<=\d)[ t](\d{1,2}):(\d\d)(:\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
TRIPLE = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
_STATUS = re.compile(r"(?<=\w)( ?(\*+|[¹²³]|\([a-z]{1,12}\.?\)|\[\w{1,12}\])|(?<=\d) [pre])$")
_DAY, _GAP = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?", r"[-/.,:_ ]{0,2}"
_NUMERIC = [
    re.compile(form)
    for form in (
        rf"{YEAR}(?:[-/. ]|\. |[年년] ?)(?P<m>\d\d?)(?:[-/. ]|\. |[月월] ?){_DAY}[.日일]?",
        rf"{YEAR}(?:[-/.: _]|\. |{_GAP}m{{1,2}}|[年년] ?)(?P<m>\d\d?)[.月월]?份?",
        rf"(?:fy ?)?{YEAR}(?:(?P<m>\d\d)(?P<d>\d\d)?|[年년]度?|{_GAP}jj00|\.0+)?",
        rf"m?(?P<m>\d\d?)[-/. ]{YEAR}",
    )
]
_ISO_MONTH = re.compile(rf"{YEAR}-(0[1-9]|1[0-2])")  # the commonest form, tried first
_FISCAL = re.compile(r"[QY]-(?!DEC)[A-Z]{3}")  # a frequency of pandas, such as Q-MAR
_MONTH_RANGE = re.compile(r"(\d\d?|[ivx]{1,4})[月월]? ?[-–~～〜] ?(\d\d?|[ivx]{1,4})(?:\.|[月월]期?)?")
_YEAR_AND_REST = re.compile(rf"{YEAR}(?:[/.:年년] ?| )(?P<rest>.+)")  # not 2010-1-3, which is a day
_WEEK = re.compile(rf"{YEAR}-?w(?P<w>\d\d)")
_LONG_YEAR = re.compile(
    rf"(?:\b(?:de|del|of) |\bfy ?)?(?<!\d){YEAR}(?:(?!\d)|(?=[1-4]q$))(?: ?[年년]| [гр]\.?$| m\.(?= ))?"
)
_SHORT_YEAR = re.compile(r"(?P<rest>.*?(?:[^\W\d]|q[1-4]|\d(?=[-/,' ])))[-/.,:_' ]{0,2}(?P<y>\d\d)")
_DAY_AND_NAME = re.compile(rf"{_DAY}{_GAP}(?:de )?(?P<name>\D+)|(?P<before>\D+?){_GAP}(?P<e>\d\d?)(?:st|nd|rd|th)?")


class Date(NamedTuple):
    """A day (unit D), or the first day of a month (M), quarter (Q), half (H) or year (Y), or of a year's total."""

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

    @classmethod
    def of_day(cls, ordinal: int) -> "Date":
        return cls(*datetime.date.fromordinal(ordinal).timetuple()[:3], "D")

    def __str__(self) -> str:
        return str(self.year) + {
            "D": f"-{self.month:02}-{self.day:02}",
            "M": f"-{self.month:02}",
            "Q": f"Q{self.month // 3 + 1}",
            "H": f"H{self.month // 6 + 1}",
        }.get(self.unit, "")


def dated(year: str, month: int, day: int, unit: str) -> Date | None:
    """None if there is no such day. A two-digit year is the latest that is not beyond next year."""
    number = int(year)
    if len(year) <= 2:
        number += 2000 if 2000 + number <= datetime.date.today().year + 1 else 1900
    valid = FIRST_YEAR <= number <= LAST_YEAR and 1 <= month <= 12
    valid = valid and day >= 1 and (day <= 28 or day <= calendar.monthrange(number, month)[1])
    return Date(number, month, day, unit) if valid else None


def start_of(year: str, part: Part) -> Date | None:
    return dated(year, MONTHS_OF[part.unit] * (part.number - 1) + 1, 1, part.unit)


def tidied(text: str) -> str:
    """In lower case on one line, without a time of day or a mark such as (p)."""
    text = " ".join(text.lstrip("'").lower().split())
    return _STATUS.sub("", TIME.sub("", text) if ":" in text else text)


def quarter_spanned(text: str) -> Part | None:
    """The quarter that tidied `text` writes as its first and last months, such as 4-6, IV-VI or 4～6月期."""
    if not (found := _MONTH_RANGE.fullmatch(text)):
        return None
    first, last = (int(month) if month.isdecimal() else ROMAN.get(month, 0) for month in found.groups())
    if first in (1, 4, 7, 10) and last == first + 2:
        return Part("Q", last // 3)
    return None


def in_words(text: str) -> tuple[str, str] | None:
    """The year and the rest, if tidied `text` has a year and a word."""
    if found := _LONG_YEAR.search(text):
        rest = text[: found.start()] + " " + text[found.end() :]
    elif found := _SHORT_YEAR.fullmatch(text):
        rest = found["rest"]
    else:
        return None
    rest = rest.strip(" -/.,:_")
    return (found["y"], rest) if re.search(r"[^\W\d]", rest) else None


def _named(text: str, language: str | None) -> Date | None:
    if not (words := in_words(text)):
        return None
    year, name = words
    with_day = _DAY_AND_NAME.fullmatch(name)
    could_be_foreign = (len(year) == 4 and not re.search(r",\S+,", name)) or re.search(
        r"[^\W\d]\.?[-/ ]\d\d$", text
    )  # unlike a code such as GS10
    for tongue in (language,) if language else (ENGLISH, None) if could_be_foreign else (ENGLISH,):
        if (part := part_named(name, tongue)) and (len(year) == 4 or part.unit in "MQ"):
            return start_of(year, part)
        if with_day and (part := part_named(with_day["name"] or with_day["before"], tongue)) and part.unit == "M":
            return dated(year, part.number, int(with_day["d"] or with_day["e"]), "D")
        months = [part_named(each, tongue) for each in re.split(r" ?[-–] ?", name)]
        if len(months) > 1 and all(month and month.unit == "M" for month in months):  # Jan-Mar is dated March
            return months[-1] and start_of(year, months[-1])
    return dated(year, ROMAN[name], 1, "M") if name in ROMAN and len(year) == 4 else None


@lru_cache(maxsize=4096)
def parse(text: str, order: str = ORDERS[0], language: str | None = None) -> Date | None:
    """The date in `text`, if it is one. `order` applies to forms such as 01/02/59, and `language` to names."""
    if len(text) > 60:
        return None
    if iso := _ISO_MONTH.fullmatch(text):
        return Date(int(iso[1]), int(iso[2]), 1, "M")
    text = tidied(text)
    if triple := TRIPLE.fullmatch(text):
        part = dict(zip(order, triple.groups(), strict=True))
        return dated(part["y"], int(part["m"]), int(part["d"]), "D")
    if (found := _YEAR_AND_REST.fullmatch(text)) and (quarter := quarter_spanned(found["rest"])):
        return start_of(found["y"], quarter)
    for form in _NUMERIC:
        if found := form.fullmatch(text):
            month, day = (found.groupdict().get(key) for key in "md")
            if date := dated(found["y"], int(month or 1), int(day or 1), "D" if day else "M" if month else "Y"):
                return date
    if (week := _WEEK.fullmatch(text)) and 1 <= int(week["w"]) <= 53:  # dated by its Thursday, as ISO 8601 does
        monday = datetime.date.fromisocalendar(int(week["y"]), 1, 1).toordinal()
        return Date.of_day(monday + 7 * int(week["w"]) - 4)
    return _named(text, language)


def not_a_date(text: str) -> str:
    """Why `text` was not taken as a date, and the cure."""
    early = re.search(r"(?<![\d.])(1[0-4]\d\d|0?[1-9]\d\d)(?!\d)", text)
    if early and parse(text.replace(early[0], "2000", 1)):
        return f"'{text[:40]}' is before {FIRST_YEAR}, the earliest year that can be read."
    return f"'{text[:40]}' is not a date. {FORMS_HINT}"


def is_fiscal(span: pd.Period) -> bool:
    """Whether this is a quarter or a year that belongs to a year which does not end in December."""
    return bool(_FISCAL.fullmatch(span.freqstr))


def on_calendar(span: pd.Period) -> pd.Period:
    """A fiscal quarter or year as the calendar one in which it ends, so that no figure is dated before its time."""
    return span.asfreq(span.freqstr[0], how="end") if is_fiscal(span) else span


def period(text: object, freq: str, *, end: bool = False) -> int:
    """The period at `freq` that a user's date names: the first that it covers, or with `end` the last."""
    if isinstance(text, pd.Period):
        text = on_calendar(text)
    date = None if TRIPLE.fullmatch(str(text)) else parse(str(text), language=ENGLISH)
    if date is None:
        raise InputError(not_a_date(str(text)))
    return (date.months + (MONTHS_OF.get(date.unit, 1) - 1 if end else 0)) // MONTHS_IN[freq]


def checked(text: str) -> str:
    period(text, "M")
    return text
