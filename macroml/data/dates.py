"""Reading one date, in any of the forms in which people and statistical offices write it."""

import calendar
import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from macroml.data.panel import MONTHS_IN
from macroml.data.period_names import ENGLISH, ROMAN, TOTAL, Part, part_named
from macroml.errors import InputError

FIRST_YEAR = 1500
LAST_YEAR = 2299
MONTHS_OF = MONTHS_IN | {"H": 6, TOTAL: 12}  # the months in each unit of a Date that is longer than a day
ORDERS = ("mdy", "dmy", "ymd")  # of the month, day and year in a date such as 01/02/59
FORMS_HINT = "Write dates like 1960-01, 1960Q1, 1960 or 1960-01-31."

_EPOCH_YEAR = 1970  # pandas counts periods from its January
_LONGEST_DATE = 60  # characters
_LONGEST_SHOWN = 40  # characters of a bad date that a message repeats
_SHORTEST_MONTH = 28  # days
_MOST_WEEKS = 53
_FIRST_MONTHS_OF_QUARTERS = (1, 4, 7, 10)

# The patterns are for tidied text. Their groups y, m, d and w are the year, month, day and week.
YEAR = r"(?P<y>(?:1[5-9]|2[0-2])\d\d)"  # from FIRST_YEAR to LAST_YEAR
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?"
_GAP = r"[-/.,:_ ]{0,2}"
_LETTER = re.compile(r"[^\W\d]")

# What may follow a date: a time of day such as t09:30:00z, or a mark such as *, (p) or [r].
TIME = re.compile(r"(?<=\d)[ t](\d{1,2}):(\d\d)(:\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_STATUS = re.compile(r"(?<=\w)( ?(\*+|[¹²³]|\([a-z]{1,12}\.?\)|\[\w{1,12}\])|(?<=\d) [pre])$")

# Dates in figures.
_ISO_MONTH = re.compile(rf"{YEAR}-(0[1-9]|1[0-2])")  # 1960-01
TRIPLE = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")  # 01/02/59, which can be read in several orders
_UNAMBIGUOUS_FORMS = (
    # 1960-01-31, 1960年1月31日
    re.compile(rf"{YEAR}(?:[-/. ]|\. |[年년] ?)(?P<m>\d\d?)(?:[-/. ]|\. |[月월] ?){_DAY}[.日일]?"),
    # 1960:1, 1960m01, 1960年1月
    re.compile(rf"{YEAR}(?:[-/.: _]|\. |{_GAP}m{{1,2}}|[年년] ?)(?P<m>\d\d?)[.月월]?份?"),
    # 1960, 196001, 19600131, fy1960, 1960jj00, 1960.0
    re.compile(rf"(?:fy ?)?{YEAR}(?:(?P<m>\d\d)(?P<d>\d\d)?|[年년]度?|{_GAP}jj00|\.0+)?"),
    # 01/1960, m1 1960
    re.compile(rf"m?(?P<m>\d\d?)[-/. ]{YEAR}"),
)
_YEAR_AND_REST = re.compile(rf"{YEAR}(?:[/.:年년] ?| )(?P<rest>.+)")  # 2010/1-3, but not 2010-1-3, which is a day
_MONTH_RANGE = re.compile(r"(\d\d?|[ivx]{1,4})[月월]? ?[-–~～〜] ?(\d\d?|[ivx]{1,4})(?:\.|[月월]期?)?")  # 4-6, iv-vi
_WEEK = re.compile(rf"{YEAR}-?w(?P<w>\d\d)")  # 2010-w05

# Dates with a word in them.
_LONG_YEAR = re.compile(  # in "enero de 1960", "19601q" or "январь 1960 г."
    rf"(?:\b(?:de|del|of) |\bfy ?)?(?<!\d){YEAR}(?:(?!\d)|(?=[1-4]q$))(?: ?[年년]| [гр]\.?$| m\.(?= ))?"
)
_SHORT_YEAR = re.compile(r"(?P<rest>.*?(?:[^\W\d]|q[1-4]|\d(?=[-/,' ])))[-/.,:_' ]{0,2}(?P<y>\d\d)")  # jan-60
_DAY_THEN_MONTH = re.compile(rf"{_DAY}{_GAP}(?:de )?(?P<name>\D+)")  # 31 jan
_MONTH_THEN_DAY = re.compile(rf"(?P<name>\D+?){_GAP}(?P<d>\d\d?)(?:st|nd|rd|th)?")  # jan 31st
_DASH = re.compile(r" ?[-–] ?")
_LIST_OF_CODES = re.compile(r",\S+,")  # as in "m,i15,de"
_YEAR_APART_FROM_WORD = re.compile(r"[^\W\d]\.?[-/ ]\d\d$")  # mai-60, unlike a series' code such as gs10

_EARLY_YEAR = re.compile(r"(?<![\d.])(1[0-4]\d\d|0?[1-9]\d\d)(?!\d)")  # from 100 to 1499
_FISCAL_YEAR = rf"(?P<fy>fy ?)?{YEAR}(?: ?[-/–] ?(?P<next>\d{{4}}|\d\d))?"  # 2017-18, 2017/2018, fy2018
_FISCAL_DATES = (
    re.compile(rf"{_FISCAL_YEAR}(?:(?:[:,]? |:|(?=q\d))(?P<period>.+))?"),  # 2017-18 apr
    re.compile(rf"(?P<period>.+?)[:,]? {_FISCAL_YEAR}"),  # q1 2017-18
)
_FISCAL = re.compile(r"[QY]-(?!DEC)[A-Z]{3}")  # a frequency of pandas, such as Q-MAR


class Date(NamedTuple):
    """A day (unit D), or the first day of a month (M), quarter (Q), half (H) or year (Y), or of a year's total."""

    year: int
    month: int
    day: int
    unit: str

    @property
    def months(self) -> int:
        """The ordinal of its month, as pandas counts it."""
        return (self.year - _EPOCH_YEAR) * 12 + self.month - 1

    @property
    def days(self) -> int:
        """The ordinal of its day, as `datetime` counts it."""
        return datetime.date(self.year, self.month, self.day).toordinal()

    @classmethod
    def of_day(cls, ordinal: int) -> "Date":
        """The day that has this ordinal."""
        day = datetime.date.fromordinal(ordinal)
        return cls(day.year, day.month, day.day, "D")

    def __str__(self) -> str:
        if self.unit == "D":
            return f"{self.year}-{self.month:02}-{self.day:02}"
        if self.unit == "M":
            return f"{self.year}-{self.month:02}"
        if self.unit in ("Q", "H"):
            number = self.month // MONTHS_OF[self.unit] + 1
            return f"{self.year}{self.unit}{number}"
        return str(self.year)


class FiscalLabel(NamedTuple):
    """A fiscal year such as 2017-18 or FY2018, perhaps with one of its months or quarters."""

    year: str  # the first that is written
    is_split: bool  # whether the next is written too
    period: str


class _YearAndWords(NamedTuple):
    """A date such as 31 Jan 1960, cut into its year and the rest."""

    year: str
    words: str

    @property
    def has_century(self) -> bool:
        return len(self.year) == 4


class _WithinYear(NamedTuple):
    """A date without its year."""

    month: int
    day: int
    unit: str

    @classmethod
    def start_of(cls, part: Part) -> "_WithinYear":
        first_month = MONTHS_OF[part.unit] * (part.number - 1) + 1
        return cls(first_month, 1, part.unit)


def _full_year(year: str) -> int:
    """The year as a number. A two-digit year is the latest that is not beyond next year."""
    number = int(year)
    if len(year) > 2:
        return number
    next_year = datetime.date.today().year + 1
    century = 2000 if 2000 + number <= next_year else 1900
    return century + number


def dated(year: str, month: int, day: int, unit: str) -> Date | None:
    """The date with these parts, or None if there is no such day. The year may have two digits."""
    number = _full_year(year)
    if not FIRST_YEAR <= number <= LAST_YEAR:
        return None
    if not 1 <= month <= 12 or day < 1:
        return None
    if day > _SHORTEST_MONTH:
        _, days_in_month = calendar.monthrange(number, month)
        if day > days_in_month:
            return None
    return Date(number, month, day, unit)


def start_of(year: str, part: Part) -> Date | None:
    """The date of this month, quarter or half of the year, or None if the year is out of range."""
    return dated(year, *_WithinYear.start_of(part))


def tidied(text: str) -> str:
    """The text in lower case on one line, without a time of day or a mark such as (p)."""
    words = text.lstrip("'").lower().split()
    text = " ".join(words)
    if ":" in text:
        text = TIME.sub("", text)
    return _STATUS.sub("", text)


def fiscal_label(text: str) -> FiscalLabel | None:
    """The fiscal year in `text`, if it has one, and whatever is written beside it."""
    if len(text) > _LONGEST_DATE:
        return None
    text = tidied(text)
    for form in _FISCAL_DATES:
        found = form.fullmatch(text)
        if not found:
            continue
        is_split = bool(found["next"]) and str(int(found["y"]) + 1).endswith(found["next"])
        if is_split or (found["fy"] and not found["next"]):
            return FiscalLabel(found["y"], is_split, found["period"] or "")
    return None


def _month_number(text: str) -> int:
    """The number that Arabic or Roman numerals write, or 0 for Roman ones that are no month."""
    return int(text) if text.isdecimal() else ROMAN.get(text, 0)


def quarter_spanned(text: str) -> Part | None:
    """The quarter that tidied `text` writes as its first and last months, such as 4-6, IV-VI or 4～6月期."""
    found = _MONTH_RANGE.fullmatch(text)
    if not found:
        return None
    first = _month_number(found[1])
    last = _month_number(found[2])
    if first in _FIRST_MONTHS_OF_QUARTERS and last == first + 2:
        return Part("Q", last // 3)
    return None


def in_words(text: str) -> _YearAndWords | None:
    """The year and the rest, if tidied `text` has a year and a word."""
    if found := _LONG_YEAR.search(text):
        rest = text[: found.start()] + " " + text[found.end() :]
    elif found := _SHORT_YEAR.fullmatch(text):
        rest = found["rest"]
    else:
        return None
    rest = rest.strip(" -/.,:_")
    if not _LETTER.search(rest):
        return None
    return _YearAndWords(found["y"], rest)


def _languages_to_try(text: str, date: _YearAndWords) -> tuple[str | None, ...]:
    """English, and then any language (None) unless the text looks like a code, which some language might match."""
    has_plain_long_year = date.has_century and not _LIST_OF_CODES.search(date.words)
    if has_plain_long_year or _YEAR_APART_FROM_WORD.search(text):
        return (ENGLISH, None)
    return (ENGLISH,)


def _month_named(name: str, language: str | None) -> int | None:
    part = part_named(name, language)
    if part and part.unit == "M":
        return part.number
    return None


def _within_year(date: _YearAndWords, language: str | None) -> _WithinYear | None:
    """What the words name in this language: a part of the year, a day of a month, or a range of months."""
    part = part_named(date.words, language)
    if part and (date.has_century or part.unit in ("M", "Q")):
        return _WithinYear.start_of(part)

    with_day = _DAY_THEN_MONTH.fullmatch(date.words) or _MONTH_THEN_DAY.fullmatch(date.words)
    if with_day:
        month = _month_named(with_day["name"], language)
        if month:
            return _WithinYear(month, int(with_day["d"]), "D")

    months = [_month_named(name, language) for name in _DASH.split(date.words)]
    last_month = months[-1]
    if len(months) > 1 and last_month and all(months):  # Jan-Mar is dated March
        return _WithinYear(last_month, 1, "M")
    return None


def _date_in_words(text: str, language: str | None) -> Date | None:
    """A date such as Jan 1960, 1960Q1, 31 janvier 1960 or XII 1960."""
    date = in_words(text)
    if not date:
        return None
    languages = (language,) if language else _languages_to_try(text, date)
    for candidate in languages:
        within_year = _within_year(date, candidate)
        if within_year:
            return dated(date.year, *within_year)
    if date.has_century and date.words in ROMAN:
        return dated(date.year, ROMAN[date.words], 1, "M")
    return None


def _date_in_figures(text: str) -> Date | None:
    """A day, month or year whose four-digit year leaves no doubt about the order of its parts."""
    for form in _UNAMBIGUOUS_FORMS:
        found = form.fullmatch(text)
        if not found:
            continue
        parts = found.groupdict()
        if parts.get("d"):
            date = dated(parts["y"], int(parts["m"]), int(parts["d"]), "D")
        elif parts["m"]:
            date = dated(parts["y"], int(parts["m"]), 1, "M")
        else:
            date = dated(parts["y"], 1, 1, "Y")
        if date:
            return date
    return None


def _date_of_week(text: str) -> Date | None:
    """A week such as 2010-W05. It is dated by its Thursday, as ISO 8601 does."""
    found = _WEEK.fullmatch(text)
    if not found:
        return None
    week = int(found["w"])
    if not 1 <= week <= _MOST_WEEKS:
        return None
    first_thursday = datetime.date.fromisocalendar(int(found["y"]), week=1, day=4)
    return Date.of_day(first_thursday.toordinal() + 7 * (week - 1))


@lru_cache(maxsize=4096)
def parse(text: str, order: str = ORDERS[0], language: str | None = None) -> Date | None:
    """The date in `text`, if it is one. `order` applies to forms such as 01/02/59, and `language` to names."""
    if len(text) > _LONGEST_DATE:
        return None
    if iso := _ISO_MONTH.fullmatch(text):  # the commonest form is spared the tidying
        return Date(int(iso[1]), int(iso[2]), 1, "M")
    text = tidied(text)
    if triple := TRIPLE.fullmatch(text):
        parts = dict(zip(order, triple.groups(), strict=True))
        return dated(parts["y"], int(parts["m"]), int(parts["d"]), "D")
    if found := _YEAR_AND_REST.fullmatch(text):
        quarter = quarter_spanned(found["rest"])
        if quarter:
            return start_of(found["y"], quarter)
    return _date_in_figures(text) or _date_of_week(text) or _date_in_words(text, language)


def is_too_early(text: str) -> bool:
    """Whether `text` would be a date, if only its year were not before FIRST_YEAR."""
    early_year = _EARLY_YEAR.search(text)
    if not early_year:
        return False
    with_later_year = text.replace(early_year[0], "2000", 1)
    return parse(with_later_year) is not None


def date_error(text: str) -> InputError:
    """The error that says why `text` was not taken as a date."""
    shown = text[:_LONGEST_SHOWN]
    if is_too_early(text):
        return InputError(f"'{shown}' is before {FIRST_YEAR}, the earliest year that can be read.")
    return InputError(f"'{shown}' is not a date", FORMS_HINT)


def not_a_date(text: str) -> str:
    """The whole message of `date_error`, to be quoted in a longer one."""
    return str(date_error(text))


def is_fiscal(span: pd.Period) -> bool:
    """Whether this is a quarter or a year that belongs to a year which does not end in December."""
    return bool(_FISCAL.fullmatch(span.freqstr))


def on_calendar(span: pd.Period) -> pd.Period:
    """A fiscal quarter or year as the calendar one in which it ends, so that no figure is dated before its time."""
    if not is_fiscal(span):
        return span
    calendar_freq = span.freqstr[0]  # Q of Q-MAR
    return span.asfreq(calendar_freq, how="end")


def period(text: object, freq: str, *, end: bool = False) -> int:
    """The period at `freq` that a user's date names: the first that it covers, or with `end` the last.

    A date such as 01/02/59 is refused, since by itself it does not show which number is the month.
    """
    if isinstance(text, pd.Period):
        text = on_calendar(text)
    written = str(text)
    date = None if TRIPLE.fullmatch(written) else parse(written, language=ENGLISH)
    if date is None:
        raise date_error(written)
    month = date.months
    if end:
        month += MONTHS_OF.get(date.unit, 1) - 1
    return month // MONTHS_IN[freq]


def checked(text: str) -> str:
    """The same text, if it is a date. Otherwise an InputError is raised."""
    period(text, "M")
    return text
