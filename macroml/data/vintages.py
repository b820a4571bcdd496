"""A vintage is named by its month, as 2018-01, or by its day, as 2018-01-26.

When one file's vintages came out, and how far each reached.
"""

import calendar
import datetime
import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from macroml.data.dates import MONTHS_OF, Date, dated, parse, period, start_of
from macroml.data.panel import MONTHS_IN, Panel, last_day_of
from macroml.data.period_names import ENGLISH, Part, part_named
from macroml.errors import InputError, listing

_SHOWN = 3
_MONTH_LENGTH = len("2018-01")
_FIRST_ORDINAL_YEAR = 1970
_SEPARATORS = " _-.:"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_YEAR_OR_SHORT_YEAR = r"(?P<year>(?:19|20)?\d\d)"
_ENDINGS = (
    re.compile(rf"{_YEAR}[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)$"),  # 20200130, 2020-01-30
    re.compile(rf"{_YEAR_OR_SHORT_YEAR}[-_.: ]?[Mm](?P<month>\d\d?)$"),  # 65M11, 1965m1
    re.compile(rf"{_YEAR_OR_SHORT_YEAR}[-_.: ]?[Qq](?P<quarter>[1-4])$"),  # 65Q4, 1965-Q4
    re.compile(rf"(?<!\d){_YEAR}[-_.]?(?P<month>\d\d)$"),  # 2020-01, 202001
    re.compile(rf"(?<![A-Za-z\d])(?P<day>\d\d?)[- ](?P<month_name>[A-Za-z]{{3,9}})[- ]{_YEAR}$"),  # 30 Jan 2020
    re.compile(rf"(?<![A-Za-z])(?P<month_name>[A-Za-z]{{3,9}})[-_ ]?{_YEAR}$"),  # Jan 2020
    re.compile(r"^(?P<month_name>[A-Za-z]{3,9})[- ](?P<year>\d\d)$"),  # Jan-20
)
_REMARK = re.compile(r"\s*[\[(].*", re.DOTALL)  # as in `Jan-20 [2016 prices] M1`
_BETWEEN_KEYS = re.compile("[_,]")  # as in `2020-01-30_GDP_EA`


def vintage_month(name: str) -> int:
    """The ordinal of the month in which a vintage was published."""
    year, month = name[:_MONTH_LENGTH].split("-")
    return 12 * (int(year) - _FIRST_ORDINAL_YEAR) + int(month) - 1


def vintage_day(name: str) -> datetime.date:
    """The day by which a vintage is known to be out. For one that is named by its month, that is the month's last."""
    if len(name) == _MONTH_LENGTH:
        year, month = map(int, name.split("-"))
        return datetime.date(year, month, calendar.monthrange(year, month)[1])
    return datetime.date.fromisoformat(name)


def is_to_come(name: str) -> bool:
    """Whether a vintage lies in the future. It may be of next month, since this quarter stands for its middle one."""
    today = datetime.date.today()
    if len(name) == _MONTH_LENGTH:
        return vintage_month(name) > vintage_month(today.isoformat()) + 1
    return vintage_day(name) > today + datetime.timedelta(days=1)  # which another time zone may have reached


def refuse_future(names: Iterable[str]) -> None:
    """Refuse vintages that cannot have been published yet."""
    to_come = [name for name in names if is_to_come(name)]
    if to_come:
        raise InputError(
            f"no vintage can lie in the future, as {listing(to_come, _SHOWN)} would",
            "Mend the date. If it is no day of publication, as a bond's maturity is not, read the file as data.source.",
        )


def counted_releases(positions: Iterable[int], names: Sequence[str], changes: Callable[[int], bool]) -> list[int]:
    """The positions in `names` of the vintages that count as releases of a series.

    Of several in one month, some bring only other series. Those count that change this one, or else the month's last.
    `changes` says whether the series differs between the vintage at a position and the one before.
    """
    releases = []
    for _, grouped in groupby(positions, lambda position: vintage_month(names[position])):
        in_month = list(grouped)
        if len(in_month) > 1:
            changing = [position for position in in_month if position == 0 or changes(position)]
            in_month = changing or in_month[-1:]
        releases += in_month
    return releases


def name_of_vintage(date: Date) -> str:
    """The name of the vintage of this date. A quarter stands for its middle month, and a longer period for its last."""
    if date.unit in ("D", "M"):
        return str(date)
    months_later = 1 if date.unit == "Q" else MONTHS_OF[date.unit] - 1
    return str(Date(date.year, date.month + months_later, 1, "M"))


def last_day_named(given: object) -> datetime.date:
    """The day that a user names, or the last day of a month, a quarter or a year."""
    last_month = period(given, "M", end=True)
    date = parse(str(given))
    if date and date.unit == "D":
        return datetime.date.fromordinal(date.days)
    return last_day_of(last_month, "M")


class Labelled(NamedTuple):
    """A label such as GDP65M11, taken apart."""

    stem: str  # GDP, or empty if the label is only a date
    vintage: str  # 1965-11


def _split_at_ending(label: str) -> Labelled | None:
    for ending in _ENDINGS:
        found = ending.search(label)
        date = date_in(found) if found else None
        if found and date:
            stem = label[: found.start()].rstrip(_SEPARATORS)
            return Labelled(stem, name_of_vintage(date))
    return None


def _split_at_key(label: str) -> Labelled | None:
    """The rule for labels of several keys, of which one is nothing but the vintage."""
    keys = _BETWEEN_KEYS.split(label)
    for position, key in enumerate(keys):
        alone = _split_at_ending(_REMARK.sub("", key))
        if alone and not alone.stem and not key.isdigit():  # digits alone may be the code of a product or a place
            others = keys[:position] + keys[position + 1 :]
            return Labelled("_".join(others), alone.vintage)
    return None


def split_label(label: str) -> Labelled | None:
    """The stem and the vintage of a label such as GDP65M11, GDP_20200130 or 2020-01-30_GDP. None if it has none."""
    return _split_at_ending(label) or _split_at_key(label)


def date_in(found: re.Match[str]) -> Date | None:
    """The date in a match with a `year`, and a `quarter`, or a `month` or `month_name` and any `day`."""
    parts = found.groupdict()
    if "month_name" in parts:
        part = part_named(parts["month_name"], ENGLISH)
        month = start_of(parts["year"], part) if part and part.unit == "M" else None
        if month and "day" in parts:
            return dated(parts["year"], month.month, int(parts["day"]), "D")
        return month
    if "quarter" in parts:
        return start_of(parts["year"], Part("Q", int(parts["quarter"])))
    if "day" in parts:
        return dated(parts["year"], int(parts["month"]), int(parts["day"]), "D")
    return dated(parts["year"], int(parts["month"]), 1, "M")


_MONTHS_OVERDUE = 12  # a file whose next vintage is this late has been given up


@dataclass(frozen=True, eq=False)
class VintageRecord:
    """The vintages of one file, folder or archive, oldest first, without their figures."""

    path: str
    series: frozenset[str]  # that any of its vintages has
    vintages: tuple[str, ...]
    last_months: tuple[int, ...]  # by vintage, the month with which its last row ends
    step: int  # the months in one of its rows

    @classmethod
    def of(cls, path: str, vintages: tuple[str, ...], panels: Sequence[Panel]) -> "VintageRecord":
        step = MONTHS_IN[panels[-1].freq]
        series = frozenset(name for panel in panels for name in panel.names)
        last_months = tuple((panel.last + 1) * step - 1 for panel in panels)
        return cls(path, series, vintages, last_months, step)

    @cached_property
    def _days(self) -> list[datetime.date]:
        return [vintage_day(name) for name in self.vintages]

    def position_on(self, day: datetime.date) -> int:
        """The position of the latest vintage up to this day, which is −1 before the first."""
        return bisect_right(self._days, day) - 1

    def last_month_on(self, day: datetime.date) -> int:
        """The last month that the file has reached by this day, which must not be before its first vintage."""
        return self.last_months[self.position_on(day)]

    def _age_in_months(self, day: datetime.date) -> float:
        position = self.position_on(day)
        if position < 0:
            return float("inf")
        return vintage_month(day.isoformat()) - vintage_month(self.vintages[position])

    def is_current_on(self, day: datetime.date) -> bool:
        """Whether it has a vintage from the day's month; or for quarters or years, from the last 3 or 12 months."""
        return self._age_in_months(day) < self.step

    def is_alive_on(self, day: datetime.date) -> bool:
        """Whether its vintages have begun by this day, and the next one is not more than a year overdue."""
        return self._age_in_months(day) < self.step + _MONTHS_OVERDUE
