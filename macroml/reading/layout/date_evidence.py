"""How much each column and row of a sample looks like dates, alone or as the months or quarters that go with years.

A *line* here is a column or a row, as a list of its texts.
"""

import re
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from macroml.data.dates import Date
from macroml.data.period_names import TOTAL, Part, fold
from macroml.reading.cells.grid import Row
from macroml.reading.cells.numbers import is_number
from macroml.reading.dates.spellings import REGULAR, fitting_spellings, is_date, months_of, regularity
from macroml.reading.dates.split import (
    AVERAGE_MONTH,
    NUMBERED,
    dates_along,
    is_any_year,
    parts_in,
    year_cells_in,
    year_in,
)
from macroml.reading.keys import Layout
from macroml.reading.layout.header import DATE_TITLE, titles_dates, titles_months_or_quarters

FEWEST_DATES = 3  # distinct ones, for a line to be more than chance
SEARCHED_CELLS = 600  # of each line
_SEARCHED_LAST_CELLS = 100  # of those, the number that a long column gives from its end
_SEARCHED_LINES = 30  # the first rows and columns that may hold the dates
# A line is looked at closely only if it has a date among its first 40 cells, or among 100 that are spread along it.
_GLANCED_FIRST_CELLS = 40
_GLANCED_SPREAD_CELLS = 100
_MOST_HEADER_CELLS = 2  # with more cells before its first date, a line has no one title
_SERIAL_DIGITS = 5  # in a spreadsheet's count of days
_REGULAR_IN_SHEET = 0.5  # the regularity at which a sheet is taken to hold a calendar
_SHEET_COLUMNS = 8  # the first columns of a sheet, in which scattered dates are counted

_OTHER_DATE_TITLE = re.compile(
    r"updat|releas|vintage|realtime|revis|publi|retriev|download|extract|\bstand\b", re.IGNORECASE
)

Line = list[str]
Lines = dict[int, Line]  # by position in the sample

SERIES_TITLE = re.compile(
    r"series|variable|indicator|aggregate|measure|(quart|quint|dec)ile|group|name|country", re.IGNORECASE
)
_PERIODS_IN_YEAR = {"M": 12, "Q": 4}
_FEWEST_MONTHS_IN_GRID = 6  # with fewer, they may be the names of series
_MOST_LABELS = 40  # distinct ones, in a line of months or quarters
_FIFTH_QUINTILE = ("q5", "t5", "k5")  # which shows that Q1 to Q4 are no quarters
_NEIGHBOURS = 4  # the lines nearest to a line of years, in which its periods are looked for


class Titled(IntEnum):
    """What a line's title says of it, from the worst sign to the best."""

    AS_OTHER_DATES = -1  # Last update, Release
    NEUTRALLY = 0
    AS_DATES = 1  # Date, Period


class DatedLine(NamedTuple):
    """A line that holds dates, and the evidence that they are the dates of the figures."""

    position: int
    title: str
    titled: Titled
    distinct: int  # the number of distinct dates
    regularity: float
    numeric: bool  # whether most of its dates are also numbers, as 199001 is
    only_years: bool

    @property
    def is_convincing(self) -> bool:
        return self.distinct >= FEWEST_DATES and self.titled != Titled.AS_OTHER_DATES

    @property
    def merit(self) -> tuple[bool, bool, int, bool, int]:
        """What lines are ranked by, with the weightiest sign first. Years alone may be only half of each date."""
        return self.is_convincing, not self.only_years, self.titled, not self.numeric, self.distinct


class DateEvidence(IntEnum):
    """How clearly a whole sheet shows dates."""

    NONE = 0
    SOME_DATES = 1
    CALENDAR = 2


def searched_lines(sample: Sequence[Row]) -> tuple[Lines, Lines]:
    """The columns and the rows that could hold the dates: the first few of each, and the last column."""
    ends = sample
    if len(sample) > SEARCHED_CELLS:
        ends = [*sample[: SEARCHED_CELLS - _SEARCHED_LAST_CELLS], *sample[-_SEARCHED_LAST_CELLS:]]
    width = max(len(row.cells) for row in ends)
    first_columns = range(min(width, _SEARCHED_LINES))
    columns = {}
    for position in sorted({*first_columns, width - 1}):
        columns[position] = [row.text(position) for row in ends]
    row_cells = min(width, SEARCHED_CELLS)
    rows = {position: row.texts(row_cells) for position, row in enumerate(sample[:_SEARCHED_LINES])}
    return columns, rows


def _has_a_date_at_a_glance(line: Line) -> bool:
    stride = len(line) // _GLANCED_SPREAD_CELLS + 1
    return any(map(is_date, line[::stride])) or any(map(is_date, line[:_GLANCED_FIRST_CELLS]))


def _titled(titles: list[str]) -> Titled:
    """What the cells before a line's first date say of it."""
    if any(DATE_TITLE.fullmatch(title) for title in titles):
        return Titled.AS_DATES
    if 0 < len(titles) <= _MOST_HEADER_CELLS and _OTHER_DATE_TITLE.search(titles[-1]):
        return Titled.AS_OTHER_DATES
    return Titled.NEUTRALLY


def _are_days_within_months(dates: list[Date]) -> bool:
    return dates[0].unit == "D" and len(set(months_of(dates))) < len(dates)


def _best_regularity(texts: list[str], numeric: bool) -> float:
    """The regularity of these distinct dates under the spelling that suits them best.

    Numbers such as 36526, 36527, 36528 are more likely a counter than a spreadsheet's days, and get no credit.
    """
    readings = list(fitting_spellings(texts, Layout()).values())
    if numeric and len(texts[0]) == _SERIAL_DIGITS:
        readings = [dates for dates in readings if not _are_days_within_months(dates)]
    return max(map(regularity, readings), default=0.0)


def _numbers_pass_for_dates(line: DatedLine, dated_share: float) -> bool:
    """Whether plain numbers are dates: under a date's title, or where they make a calendar, as 1990, 1991, 1992."""
    if line.titled == Titled.AS_DATES:
        return True
    return line.distinct >= FEWEST_DATES and line.regularity >= REGULAR and dated_share > 0.5


def _weigh(position: int, line: Line) -> DatedLine | None:
    """The evidence that this line holds dates, or None if it does not."""
    if not _has_a_date_at_a_glance(line):
        return None
    cells = dates_along([[cell for cell in line if cell]])
    dates = [cell for cell in cells if is_date(cell)]
    if not dates:
        return None
    titles = cells[: cells.index(dates[0])]
    titled = _titled(titles)

    unlike_numbers = [cell for cell in dates if not is_number(cell)]
    numeric = len(unlike_numbers) < len(dates) / 2
    counted = dates if numeric or titled == Titled.AS_DATES else unlike_numbers
    distinct = list(dict.fromkeys(counted))
    dated_line = DatedLine(
        position=position,
        title=titles[-1] if titles else "",
        titled=titled,
        distinct=len(distinct),
        regularity=_best_regularity(distinct, numeric),
        numeric=numeric,
        only_years=len(year_cells_in(distinct)) == len(distinct),
    )
    dated_share = len(dates) / (len(cells) - len(titles))
    if numeric and not _numbers_pass_for_dates(dated_line, dated_share):
        return None
    return dated_line


def dated_lines(lines: Lines) -> list[DatedLine]:
    """The lines that hold dates, with the likeliest to date the figures first."""
    weighed = [_weigh(position, line) for position, line in lines.items()]
    return sorted(filter(None, weighed), key=lambda line: line.merit, reverse=True)


def evidence_of_dates(sample: Sequence[Row]) -> DateEvidence:
    """How clearly the first rows of a sheet show dates."""
    if not sample:
        return DateEvidence.NONE
    columns, rows = searched_lines(sample)
    for line in dated_lines(columns) + dated_lines(rows):
        if line.distinct >= FEWEST_DATES and line.regularity >= _REGULAR_IN_SHEET:
            return DateEvidence.CALENDAR
    scattered = 0
    for row in sample:
        scattered += sum(map(is_date, row.texts(_SHEET_COLUMNS)))
    return DateEvidence.SOME_DATES if scattered >= FEWEST_DATES else DateEvidence.NONE


class PeriodLine(NamedTuple):
    """A line that runs through the months or the quarters."""

    position: int
    period_cells: list[int]  # the positions in it of the months or quarters
    title: str
    is_sure: bool  # or else they could be the names of series


class ParallelLines(NamedTuple):
    """A line of years, each perhaps written only once, and the line of their periods beside it."""

    years_position: int
    periods: PeriodLine


def _title_before(line: Line, first_cell: int) -> str:
    """The title of the cells from `first_cell` on. It is one of the two before, since units may come between."""
    nearest_first = [cell for cell in reversed(line[:first_cell][-2:]) if cell]
    if len(nearest_first) > 1:
        return next(filter(titles_dates, nearest_first), nearest_first[0])
    return nearest_first[0] if nearest_first else ""


def _numbers_of(parts: dict[str, Part], unit: str) -> set[int]:
    return {part.number for part in parts.values() if part.unit == unit}


def _name_a_year(parts: dict[str, Part], fewest_months: int) -> bool:
    """Enough of Jan to Dec, or all of Q1 to Q4."""
    return len(_numbers_of(parts, "M")) >= fewest_months or len(_numbers_of(parts, "Q")) == _PERIODS_IN_YEAR["Q"]


def _count_through_a_year(parts: dict[str, Part]) -> bool:
    """1 to 12, or 1 to 4, perhaps with 13 for the average."""
    numbers = _numbers_of(parts, NUMBERED) - {AVERAGE_MONTH}
    return any(numbers == set(range(1, count + 1)) for count in _PERIODS_IN_YEAR.values())


def _are_surely_periods(parts: dict[str, Part], title: str, is_excerpt: bool, fewest_months: int) -> bool:
    """Whether labels that look like months or quarters cannot be the names of series."""
    if title and titles_months_or_quarters(title):  # Month: 1, 2, 3
        return True
    has_date_title = bool(DATE_TITLE.fullmatch(title))
    names_a_year = _name_a_year(parts, fewest_months)
    if names_a_year and (has_date_title or not SERIES_TITLE.search(title)):  # Jan to Dec, not under Name
        return True
    if is_excerpt and has_date_title and not _numbers_of(parts, NUMBERED):  # Period: M01, M01, M01, in a long file
        return True
    return _count_through_a_year(parts) and (has_date_title or not title)  # Period: 1, 2, 3, 4


def _as_period_line(position: int, line: Line, dated_cells: set[int], fewest_months: int) -> PeriodLine | None:
    """The line as one of periods, if its cells at the positions `dated_cells` run through the months or quarters."""
    labels = Counter(line[cell] for cell in dated_cells if line[cell])
    is_excerpt = len(line) >= SEARCHED_CELLS  # the ends of a long file in order of date may show only one period
    fewest_labels = 1 if is_excerpt else 2
    if not fewest_labels <= len(labels) <= _MOST_LABELS:
        return None
    parts = parts_in(labels)
    cells_with_parts = sum(labels[label] for label in parts)
    if cells_with_parts <= labels.total() / 2:
        return None
    period_labels = {label for label, part in parts.items() if part.unit != TOTAL}
    are_quintiles = any(fold(label) in _FIFTH_QUINTILE for label in labels)
    if are_quintiles or not period_labels:
        return None

    title = _title_before(line, min(dated_cells))
    is_sure = _are_surely_periods(parts, title, is_excerpt, fewest_months)
    if not is_sure and not _count_through_a_year(parts):
        return None
    period_cells = [cell for cell in sorted(dated_cells) if line[cell] in period_labels]
    return PeriodLine(position, period_cells, title, is_sure)


def _cells_dated_by_years(line: Line) -> set[int]:
    """The positions that a line of years dates, if each year has several: `2018, , , 2019` or `2018, 2018, 2019`.

    It is empty for any other line, and where most years skip, as they do in a series of figures.
    """
    year_cells = year_cells_in(line)
    if not year_cells:
        return set()
    first, last = year_cells[0], year_cells[-1]
    dated_cells = {cell for cell in range(first, len(line)) if not line[cell]}.union(year_cells)
    if not dated_cells.issuperset(range(first, last)):
        return set()
    years = [line[cell] for cell in year_cells]
    if len(set(years)) == len(dated_cells):
        return set()
    steps = np.diff([int(year_in(year)) for year in years])
    skips = (np.abs(steps) > 1).sum()
    return set() if skips > len(steps) / 2 else dated_cells


def _neighbours(lines: Lines, position: int) -> list[int]:
    """The positions of the nearest other lines. Of two that are as near, the later comes first."""
    others = [other for other in lines if other != position]
    others.sort(key=lambda other: (abs(other - position), other < position))
    return others[:_NEIGHBOURS]


def parallel_lines(lines: Lines) -> ParallelLines | None:
    """The first line of years that has a line of their months or quarters beside it."""
    for position, line in lines.items():
        dated_cells = _cells_dated_by_years(line)
        if not dated_cells:
            continue
        years = {line[cell] for cell in dated_cells} - {""}
        for other in _neighbours(lines, position):
            periods = _as_period_line(other, lines[other], dated_cells, fewest_months=_PERIODS_IN_YEAR["M"])
            if periods and len(periods.period_cells) > len(years):
                return ParallelLines(position, periods)
    return None


def crossing_line(years: Line, years_position: int, crossing: Lines) -> PeriodLine | None:
    """Among the `crossing` lines, the nearest before the first year that has months or quarters beside the years."""
    first_year = next(cell for cell, text in enumerate(years) if is_any_year(text))
    before_the_years = [position for position in crossing if position < first_year]
    for position in sorted(before_the_years, reverse=True):
        line = crossing[position]
        labels = [text if cell > years_position else "" for cell, text in enumerate(line)]
        if not any(labels):  # the years come last
            labels = list(line[:years_position])
        filled_cells = {cell for cell, text in enumerate(labels) if text}
        periods = _as_period_line(position, labels, filled_cells, fewest_months=_FEWEST_MONTHS_IN_GRID)
        if periods:
            return periods
    return None
