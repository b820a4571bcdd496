"""The ways to spell a date. A column's spelling is the one under which its dates make a regular calendar."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from macroml.data.dates import (
    MONTHS_OF,
    ORDERS,
    TRIPLE,
    YEAR,
    Date,
    dated,
    fiscal_label,
    in_words,
    parse,
    start_of,
    tidied,
)
from macroml.data.period_names import ENGLISH, ROMAN, TOTAL, Part, speakers
from macroml.errors import InputError
from macroml.reading.keys import Layout, Reading, two_readings

WRITTEN = "written"  # the format of every usual spelling, such as 1960-01, 1960Q1 and 31 January 1960
REGULAR = 0.8  # the `regularity` from which dates make a calendar, and plain numbers pass for dates

# These three only save time, by settling the commonest cells before any spelling is tried.
_ISO_DATE = re.compile(rf"{YEAR}-(0[1-9]|1[0-2])(-(0[1-9]|1\d|2[0-8]))?")
_PLAINLY_NO_DATE = re.compile(
    r"\D*\d?\D*"  # text with at most one digit
    r"|-[\d.,]+"  # a negative number
    r"|\d{1,3}"
    r"|\d\d?[.,](?!(1[5-9]|2[0-2])\d\d$)\d+"  # 1.25, but not 1.1990
    r"|(\d{3}|[03-9]\d{3}|\d{6,})[.,]\d+"  # a decimal whose whole part is no year and no count of days
)
_LONGEST_DATE = 60  # characters

_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()
_HALF_MONTHS = 24  # in a year
_HALF_MONTH_ROUNDING = 0.15  # how far a rounded fraction of a year, such as 1990.08, may be from its half-month
_MONTH_STEPS = (1, 3, 6, 12)  # between the dates of a calendar
_DAY_STEPS = (1, 7)
_DAY_STEPS_WEIGHT = 0.99  # so that months win a tie, as with 1/1/2000, 2/1/2000, 3/1/2000
_FEWEST_DAYS_IN_QUARTER = 84  # a firm's quarter has 12 to 14 weeks
_MOST_DAYS_IN_QUARTER = 98


def _year_month(text: str) -> Date | None:
    """1901.01 is January, and 1901.1 is October, whose last zero a spreadsheet has dropped."""
    found = re.fullmatch(rf"{YEAR}[.,](?P<month>\d\d?)", text)
    if not found:
        return None
    month = int(found["month"].ljust(2, "0"))
    return dated(found["y"], month, 1, "M")


def _year_quarter(text: str) -> Date | None:
    """1960:04, 1960.4, 19604, 1960 IV and 4/1960 are the fourth quarter."""
    quarter = r"0?(?P<quarter>[1-4]|i{1,3}|iv)\.?"
    found = re.fullmatch(rf"{YEAR}[-/.,: _]?{quarter}", text) or re.fullmatch(rf"{quarter}[-/. ]{YEAR}", text)
    if not found:
        return None
    number = ROMAN.get(found["quarter"]) or int(found["quarter"])
    return start_of(found["y"], Part("Q", number))


def _year_fraction(text: str) -> Date | None:
    """1990.25 is April. The fraction must be the start of a month, or its middle."""
    found = re.fullmatch(rf"{YEAR}(?:[.,](?P<decimals>\d+))?", text)
    if not found:
        return None
    fraction = float(f"0.{found['decimals'] or 0}")
    half_months = _HALF_MONTHS * fraction
    nearest = round(half_months)
    if abs(half_months - nearest) >= _HALF_MONTH_ROUNDING:
        return None
    return dated(found["y"], nearest // 2 + 1, 1, "M")


def split_year(text: str) -> Date | None:
    """2000/01 and fy2000-2001 are the year 2000."""
    found = re.fullmatch(rf"(?:fy ?)?{YEAR} ?[-/–] ?(?P<second>\d\d|\d{{4}})", text)
    if not found:
        return None
    next_year = str(int(found["y"]) + 1)
    return dated(found["y"], 1, 1, "Y") if next_year.endswith(found["second"]) else None


def _serial(text: str) -> Date | None:
    """36526 is 1 January 2000, in a spreadsheet's count of days."""
    found = re.fullmatch(r"(?P<days>\d{5})(\.0+)?", text)
    if not found:
        return None
    return Date.of_day(_SPREADSHEET_EPOCH + int(found["days"]))


# The values of `data.date_format` other than `written`. Each function takes tidied text.
_RARE_FORMATS: dict[str, Callable[[str], Date | None]] = {
    "year.month": _year_month,
    "year:quarter": _year_quarter,
    "year_fraction": _year_fraction,
    "split_year": split_year,
    "serial": _serial,
}
_YEAR_AND_WORDS = re.compile(rf"{YEAR} (.*[^\W\d].*)")


class Spelling(NamedTuple):
    """One way to spell the dates of a column."""

    format: str = WRITTEN
    order: str | None = None  # of day, month and year, in a date such as 01/02/59
    language: str | None = None  # of the names of months and quarters, where it is not English

    def read(self, text: str) -> Date | None:
        """The date that `text` is under this spelling, if it is one."""
        if self.format == WRITTEN:
            return parse(text, self.order or ORDERS[0], self.language or ENGLISH)
        if _YEAR_AND_WORDS.fullmatch(text):  # a row such as `1990 total` may stand among dates of any format
            date = parse(text, language=ENGLISH)
            if date and date.unit == TOTAL:
                return date
        return _RARE_FORMATS[self.format](tidied(text))

    def keys(self) -> dict[str, str | None]:
        """The spelling as keys of a layout."""
        return {"date_format": self.format, "date_order": self.order, "date_language": self.language}


Fits = dict[Spelling, list[Date]]  # the spellings that fit a column, each with the dates that it gives


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Whether the text is a date under any spelling."""
    if _ISO_DATE.fullmatch(text):
        return True
    if len(text) > _LONGEST_DATE or _PLAINLY_NO_DATE.fullmatch(text):
        return False
    fiscal = fiscal_label(text)
    if fiscal and fiscal.period:
        return is_date(f"{fiscal.year} {fiscal.period}") or parse(text) is not None
    tidy = tidied(text)
    if any(read(tidy) for read in _RARE_FORMATS.values()):
        return True
    return any(parse(text, order) for order in ORDERS)


def months_of(dates: Sequence[Date]) -> list[int]:
    """The ordinal of each date's month."""
    return [date.months for date in dates]


def _share_of_even_gaps(dates: list[Date], unit: str) -> float:
    """The largest share of the gaps between these sorted dates that are one step of a calendar."""
    month_gaps = np.diff(months_of(dates))
    shares = [np.mean(month_gaps == step) for step in _MONTH_STEPS if step >= MONTHS_OF.get(unit, 1)]
    if unit == "D":
        day_gaps = np.diff([date.days for date in dates])
        is_quarter = (day_gaps >= _FEWEST_DAYS_IN_QUARTER) & (day_gaps <= _MOST_DAYS_IN_QUARTER)
        shares.append(_DAY_STEPS_WEIGHT * np.mean(np.isin(day_gaps, _DAY_STEPS)))
        shares.append(np.mean(is_quarter))
    return float(max(shares))


def regularity(dates: Sequence[Date]) -> float:
    """How nearly these dates make a calendar, from 0 to 1.

    It is the share of the dates that have the commonest unit, times the share of their gaps that are the usual step.
    Rows of annual totals do not count against it.
    """
    units = Counter(date.unit for date in dates)
    usual_unit, _ = units.most_common(1)[0]
    usual = sorted(date for date in dates if date.unit == usual_unit)
    if len(usual) < 2:
        return 0.0
    counted = len(dates) if usual_unit == TOTAL else len(dates) - units[TOTAL]
    return len(usual) / counted * _share_of_even_gaps(usual, usual_unit)


def _foreign_languages(texts: Sequence[str]) -> list[str]:
    """The languages that know the first name of a month or a quarter in these texts that is not English."""
    for text in texts:
        if parse(text, language=ENGLISH):
            continue
        year_and_rest = in_words(tidied(text))
        if not year_and_rest:
            continue
        _, rest = year_and_rest
        languages = []
        for name in [rest, *re.findall(r"[^\W\d]{3,}", rest)]:
            languages.extend(speakers(name))
        return list(dict.fromkeys(languages))
    return []


def _written_spellings(texts: Sequence[str], given: Layout) -> Iterator[Spelling]:
    """The usual spelling, in each order and language that the texts may have and the layout allows."""
    orders: Sequence[str | None] = [given.date_order]
    if not given.date_order and any(TRIPLE.match(text) for text in texts):
        orders = ORDERS
    languages = [given.date_language]
    if not given.date_language:
        languages.extend(_foreign_languages(texts))
    for order in orders:
        for language in languages:
            yield Spelling(WRITTEN, order, language)


def _candidates(texts: Sequence[str], given: Layout) -> Iterator[Spelling]:
    """The spellings that are worth trying, with the usual ones first."""
    if given.date_format in (None, WRITTEN):
        yield from _written_spellings(texts, given)
    for name in _RARE_FORMATS:
        if given.date_format in (None, name):
            yield Spelling(name)


def _leading_dates(spelling: Spelling, texts: Sequence[str]) -> list[Date]:
    """The dates up to the first text that this spelling does not fit."""
    dates = []
    for text in texts:
        date = spelling.read(text)
        if not date:
            break
        dates.append(date)
    return dates


def fitting_spellings(texts: Sequence[str], given: Layout) -> Fits:
    """The spellings that fit all of these distinct texts, less those that only repeat an earlier one's dates."""
    fits: Fits = {}
    for spelling in _candidates(texts, given):
        dates = _leading_dates(spelling, texts)
        if len(dates) == len(texts) and dates not in fits.values():
            fits[spelling] = dates
    return fits


class _Choice(NamedTuple):
    best: Spelling
    rival: Spelling | None = None  # one that is as plausible, and gives other months


def _spread(dates: list[Date]) -> tuple[int, int]:
    """A score that rises with the number of distinct months, and then with how close together they are."""
    months = months_of(dates)
    span = max(months) - min(months)
    return len(set(months)), -span


def _choose_order(fits: Fits) -> _Choice:
    """Among orders of day and month, the one that spreads the rows over the most months.

    Another is its rival if it does as well, or if it gives consecutive days: 1/1/2000, 2/1/2000, 3/1/2000.
    """
    spread = {spelling: _spread(dates) for spelling, dates in fits.items()}
    best = max(spread, key=spread.__getitem__)
    for spelling, dates in fits.items():
        if months_of(dates) == months_of(fits[best]):
            continue
        is_daily = max(dates).days - min(dates).days == len(dates) - 1
        if is_daily or spread[spelling] == spread[best]:
            return _Choice(best, spelling)
    return _Choice(best)


def _choose_most_regular(fits: Fits) -> _Choice:
    """The most regular spelling, and a rival that is as regular. Usual writing wins a tie with a rare format."""
    scores = {spelling: regularity(dates) for spelling, dates in fits.items()}
    best = max(scores, key=scores.__getitem__)
    for spelling, dates in fits.items():
        is_as_usual = (spelling.format == WRITTEN) == (best.format == WRITTEN)
        is_as_good = is_as_usual and scores[spelling] == scores[best]
        if is_as_good and months_of(dates) != months_of(fits[best]):
            return _Choice(best, spelling)
    return _Choice(best)


def _no_spelling_fits(texts: Sequence[str], place: Callable[[int], str], given: Layout) -> InputError:
    """The error that names the first text which the closest spelling does not fit."""
    fitted = {spelling: len(_leading_dates(spelling, texts)) for spelling in _candidates(texts, given)}
    closest = max(fitted, key=fitted.__getitem__)
    misfit = fitted[closest]
    manner = f"in the order {closest.order}" if closest.order else f"spelt as {closest.format}"
    cause = f"'{texts[misfit]}' is not a date {manner}, like the others"
    return InputError(cause, "Mend it, or set data.date_format.", key="data.date_format", place=place(misfit))


def _two_spellings_fit(
    best: Spelling, rival: Spelling, fits: Fits, texts: Sequence[str], place: Callable[[int], str]
) -> InputError:
    """The error that shows the first text which two spellings read differently, and the key in which they differ."""
    key = next(key for key, value in best.keys().items() if value != rival.keys()[key])
    position = next(position for position in range(len(texts)) if fits[best][position] != fits[rival][position])

    def reading(spelling: Spelling) -> Reading:
        value = spelling.keys()[key] or ENGLISH
        return Reading(str(fits[spelling][position]), key, value)

    doubt = f"'{texts[position]}' can be read in two ways"
    return two_readings(doubt, reading(best), reading(rival)).within(place(position))


def choose_spelling(texts: Sequence[str], place: Callable[[int], str], given: Layout) -> tuple[Spelling, list[Date]]:
    """The spelling of these distinct texts, and their dates. `place` names a text by its position, for a message."""
    fits = fitting_spellings(texts, given)
    if not fits:
        raise _no_spelling_fits(texts, place, given)
    all_have_an_order = all(spelling.order for spelling in fits)
    best, rival = _choose_order(fits) if all_have_an_order else _choose_most_regular(fits)
    if rival:
        raise _two_spellings_fit(best, rival, fits, texts, place)
    return best, fits[best]
