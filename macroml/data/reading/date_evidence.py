"""How much each column and row of a sample looks like dates. A *line* here is either, as a list of its texts."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from macroml.data.dates import Date
from macroml.data.reading.grid import Row
from macroml.data.reading.layout import Layout
from macroml.data.reading.numbers import is_number
from macroml.data.reading.spellings import REGULAR, fitting_spellings, is_date, months_of, regularity
from macroml.data.reading.split_dates import dates_along, year_cells_in
from macroml.data.reading.titles import DATE_TITLE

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
