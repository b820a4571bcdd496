"""The table of date spellings. A column's spelling is the one under which its dates make a regular calendar."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from macroml.data import dates
from macroml.data.dates import MONTHS_OF, ORDERS, TRIPLE, YEAR, Date, dated, parse, start_of
from macroml.data.period_names import ENGLISH, ROMAN, TOTAL, Part, speakers
from macroml.data.reading.layout import Layout, setting, two_readings
from macroml.errors import InputError

WRITTEN = "written"
REGULAR = 0.8  # the share of usual gaps at which plain numbers pass for dates
_NO_DATE = re.compile(
    r"\D*\d?\D*|-[\d.,]+|\d{1,3}|\d\d?[.,](?!(1[5-9]|2[0-2])\d\d$)\d+|(\d{3}|[03-9]\d{3}|\d{6,})[.,]\d+"
)
_ISO = re.compile(rf"{YEAR}-(0[1-9]|1[0-2])(-(0[1-9]|1\d|2[0-8]))?")  # these two only save time
_NEAR_DAYS = 10  # within this of a month's edge, a day can stand for that edge
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()


def _year_month(text: str) -> Date | None:
    found = re.fullmatch(rf"{YEAR}[.,](?P<m>\d\d?)", text)
    return dated(found["y"], int(found["m"].ljust(2, "0")), 1, "M") if found else None


def _year_quarter(text: str) -> Date | None:
    number = r"0?(?P<q>[1-4]|i{1,3}|iv)\.?"
    found = re.fullmatch(rf"{YEAR}[-/.,: _]?{number}", text) or re.fullmatch(rf"{number}[-/. ]{YEAR}", text)
    return start_of(found["y"], Part("Q", ROMAN.get(found["q"]) or int(found["q"]))) if found else None


def _year_fraction(text: str) -> Date | None:
    """The start of a month, or its middle."""
    if not (found := re.fullmatch(rf"{YEAR}(?:[.,](?P<f>\d+))?", text)):
        return None
    halves = 24 * float(f"0.{found['f'] or 0}")
    return dated(found["y"], round(halves) // 2 + 1, 1, "M") if abs(halves - round(halves)) < 0.15 else None


def _split_year(text: str) -> Date | None:
    found = re.fullmatch(rf"(?:fy ?)?{YEAR} ?[-/–] ?(?P<next>\d\d|\d{{4}})", text)
    return dated(found["y"], 1, 1, "Y") if found and str(int(found["y"]) + 1).endswith(found["next"]) else None


def _serial(text: str) -> Date | None:
    return Date.of_day(_SPREADSHEET_EPOCH + int(text[:5])) if re.fullmatch(r"\d{5}(\.0+)?", text) else None


SPELLINGS: dict[str, Callable[[str], Date | None]] = {
    "year.month": _year_month,  # 1901.1 is October
    "year:quarter": _year_quarter,  # 1960:04, 1960.4, 19604 and 1960 IV
    "year_fraction": _year_fraction,  # 1990.25 is April
    "split_year": _split_year,  # 2000/01 is 2000
    "serial": _serial,  # a spreadsheet's count of days
}


class Spelling(NamedTuple):
    format: str = WRITTEN
    order: str | None = None
    language: str | None = None

    @classmethod
    def of(cls, layout: Layout) -> "Spelling":
        return cls(layout.date_format or WRITTEN, layout.date_order, layout.date_language)

    def __call__(self, text: str) -> Date | None:
        if self.format == WRITTEN:
            return parse(text, self.order or ORDERS[0], self.language or ENGLISH)
        total = re.fullmatch(rf"{YEAR} (.*[^\W\d].*)", text) and parse(text, language=ENGLISH)
        return total if total and total.unit == TOTAL else SPELLINGS[self.format](dates.tidied(text))

    def keys(self) -> dict[str, str | None]:
        return {"date_format": self.format, "date_order": self.order, "date_language": self.language}


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Under any spelling."""
    if _ISO.fullmatch(text):
        return True
    if len(text) > 60 or _NO_DATE.fullmatch(text):
        return False
    tidy = dates.tidied(text)
    return any(read(tidy) for read in SPELLINGS.values()) or any(parse(text, order) for order in ORDERS)


def regularity(found: Sequence[Date]) -> float:
    """The share of the gaps between these dates that are the usual one, where that is a calendar's step."""
    unit = Counter(date.unit for date in found).most_common(1)[0][0]
    kept = sorted(date for date in found if date.unit == unit)
    if len(kept) < 2:
        return 0.0
    share, months = (
        len(kept) / sum(date.unit != TOTAL or unit == TOTAL for date in found),
        np.diff([d.months for d in kept]),
    )
    best = max(np.mean(months == step) for step in (1, 3, 6, 12) if step >= MONTHS_OF.get(unit, 1))
    if unit == "D":
        days = np.diff([date.days for date in kept])
        best = max(best, 0.99 * np.mean(np.isin(days, (1, 7))), np.mean((days > 83) & (days < 99)))
    return float(share * best)


def _languages(texts: Sequence[str]) -> Iterator[str]:
    """Those that know the column's first foreign name."""
    for text in texts:
        if not parse(text, language=ENGLISH) and (words := dates.in_words(dates.tidied(text))):
            names = [words[1], *re.findall(r"[^\W\d]{3,}", words[1])]
            yield from dict.fromkeys(language for name in names for language in speakers(name))
            return


def _candidates(texts: Sequence[str], given: Layout) -> Iterator[Spelling]:
    if given.date_format in (None, WRITTEN):
        triples = any(TRIPLE.match(text) for text in texts)
        for order in (given.date_order,) if given.date_order or not triples else ORDERS:
            for language in [given.date_language] if given.date_language else [None, *_languages(texts)]:
                yield Spelling(WRITTEN, order, language)
    yield from (Spelling(name) for name in SPELLINGS if given.date_format in (None, name))


def _prefix(spelling: Spelling, texts: Sequence[str]) -> list[Date]:
    """The dates up to the first text that this spelling does not fit."""
    found = []
    for text in texts:
        if not (date := spelling(text)):
            break
        found.append(date)
    return found


def readings(texts: Sequence[str], given: Layout) -> dict[Spelling, list[Date]]:
    """The spellings that fit all of these distinct texts, less those that only repeat an earlier one's dates."""
    fits: dict[Spelling, list[Date]] = {}
    for spelling in _candidates(texts, given):
        if len(found := _prefix(spelling, texts)) == len(texts) and found not in fits.values():
            fits[spelling] = found
    return fits


def _months(found: list[Date]) -> list[int]:
    return [date.months for date in found]


def _rival_order(fits: dict[Spelling, list[Date]]) -> tuple[Spelling, Spelling | None]:
    """The order that spreads the rows over the most months, and one that does as well or gives consecutive days."""
    spread = {spelling: (len(set(_months(found))), -np.ptp(_months(found))) for spelling, found in fits.items()}
    best = max(spread, key=spread.__getitem__)
    for spelling, found in fits.items():
        daily = max(found).days - min(found).days == len(found) - 1
        if _months(found) != _months(fits[best]) and (daily or spread[spelling] == spread[best]):
            return best, spelling
    return best, None


def _rival(fits: dict[Spelling, list[Date]]) -> tuple[Spelling, Spelling | None]:
    """The most regular spelling, and another that is as regular. Usual writing wins a tie with a rare spelling."""
    scores = {spelling: regularity(found) for spelling, found in fits.items()}
    best, *tied = [spelling for spelling in fits if scores[spelling] == max(scores.values())]
    rivals = [
        s for s in tied if _months(fits[s]) != _months(fits[best]) and (s.format == WRITTEN) == (best.format == WRITTEN)
    ]
    return best, rivals[0] if rivals else None


def choose_spelling(texts: Sequence[str], place: Callable[[int], str], given: Layout) -> tuple[Spelling, list[Date]]:
    """The spelling of these distinct texts, and their dates."""
    if not (fits := readings(texts, given)):
        closest = max(_candidates(texts, given), key=lambda spelling: len(_prefix(spelling, texts)), default=Spelling())
        at = len(_prefix(closest, texts))
        manner = f" in the order {closest.order}" if closest.order else f" spelt as {closest.format}"
        raise InputError(
            f"{place(at)}: '{texts[at]}' is not a date{manner}, like the others. Mend it, or set data.date_format."
        )
    best, rival = (_rival_order if all(spelling.order for spelling in fits) else _rival)(fits)
    if rival:
        key = next(key for key, value in best.keys().items() if value != rival.keys()[key])
        at = next(at for at in range(len(texts)) if fits[best][at] != fits[rival][at])
        shown, cures = (
            (str(fits[s][at]) for s in (best, rival)),
            (setting(key, s.keys()[key] or ENGLISH) for s in (best, rival)),
        )
        raise two_readings(f"{place(at)}: '{texts[at]}' can be read in two ways", next(shown), next(shown), *cures)
    return best, fits[best]


def marked(found: Sequence[Date], marks: str | None) -> list[Date]:
    """Days that stand for the end or the start of a period, moved into that period."""
    shift = {"end": -_NEAR_DAYS, "start": _NEAR_DAYS}.get(marks or "", 0)
    return [Date.of_day(date.days + shift) if shift and date.unit == "D" else date for date in found]


def _evening_hours(texts: Sequence[str], found: Sequence[Date]) -> tuple[set[int], bool]:
    """If each is midnight on the first or an hour late on a month's last day: those hours, and if a zone is named."""
    hours, zoned = set(), False
    for text, date in zip(texts, found, strict=True):
        time = dates.TIME.search(text.lower())
        hour = int(time[1]) if time else 0
        if time and hour >= 10 and time[2] != "59" and Date.of_day(date.days + 1).day == 1:
            hours.add(hour)
            zoned |= time[4] in ("z", "utc", "+00:00", "+0000")
        elif hour or date.day != 1:
            return set(), False
    return hours, zoned


def choose_marks(texts: Sequence[str], found: Sequence[Date], title: str) -> str | None:
    """Whether days lie in their periods, or near the edges: 52/53-week quarters, or local midnight written in UTC."""
    if any(date.unit != "D" for date in found) or len(found) < 2:
        return None
    hours, zoned = _evening_hours(texts, found)
    if hours and hours <= {22, 23} and (zoned or len(hours) > 1):
        return "start"
    if hours and (zoned or min(hours) >= 21):
        late = next(at for at, date in enumerate(found) if date.day > 1)
        shown = (f"in {str(date)[:7]}" for date in (found[late], Date.of_day(found[late].days + 1)))
        cures = (setting("date_marks", marks) for marks in ("inside", "start"))
        raise two_readings(
            f"'{texts[late]}' may be local midnight, written in UTC, so it is", next(shown), next(shown), *cures
        )
    if all(date.day <= _NEAR_DAYS or date.day > 30 - _NEAR_DAYS for date in found):
        as_they_are, moved = (np.diff(sorted(_months(marked(found, marks)))) for marks in (None, "end"))
        if len(set(moved)) == 1 < len(set(as_they_are)) and moved[0] in (1, 3, 12):
            return "start" if re.search("start|begin", title, re.I) else "end"
    return None
