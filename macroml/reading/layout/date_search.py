"""Finding the dates in a sample of rows: down a column, across a row, or split into years and periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from macroml.data.dates import FORMS_HINT, is_too_early, not_a_date
from macroml.data.period_names import Part, titles_a
from macroml.errors import InputError
from macroml.reading.cells.grid import Row
from macroml.reading.dates.spellings import REGULAR, fitting_spellings, is_date, months_of, regularity
from macroml.reading.dates.split import NUMBERED, is_any_year, part_in
from macroml.reading.keys import Layout, Reading, letter, position_of, single_spaced, two_readings, unknown_choice
from macroml.reading.layout.date_evidence import (
    FEWEST_DATES,
    SEARCHED_CELLS,
    SERIES_TITLE,
    DatedLine,
    Line,
    Lines,
    PeriodLine,
    Titled,
    crossing_line,
    dated_lines,
    parallel_lines,
    searched_lines,
)
from macroml.reading.layout.header import titles_dates

_END_ROWS = 50  # at the top of the sample, where a title is looked for, and at its bottom, where dates are
_SUGGESTING_ROWS = 10  # the widest of these first rows gives the choices for a name that is not found
_NEARLY_AS_REGULAR = 0.05  # how much less regular than the best column another may be, and still rival it


class DateLines(NamedTuple):
    """Positions in the sample. The dates are what the cells in these columns and in these rows spell together."""

    columns: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()


@dataclass(frozen=True)
class _Search:
    """The lines that are searched, the likeliest to hold the dates in each direction, and what the user has set."""

    columns: Lines
    rows: Lines
    dated_columns: list[DatedLine]  # with the best first
    dated_rows: list[DatedLine]
    given: Layout

    @property
    def best_column(self) -> DatedLine | None:
        return self.dated_columns[0] if self.dated_columns else None

    @property
    def best_row(self) -> DatedLine | None:
        return self.dated_rows[0] if self.dated_rows else None


def _is_told_to_name_series(periods: PeriodLine, given: Layout) -> bool:
    """Whether `data.series_column` refers to this column, by its title, its letter or its number."""
    references = {periods.title.casefold(), letter(periods.position).casefold(), str(periods.position + 1)}
    return any(reference.casefold() in references for reference in given.series_column or ())


def _column_of_days(columns: Lines, periods: PeriodLine) -> int | None:
    """A column next to the months that has numbers under a title such as Day."""
    first = periods.period_cells[0]
    for position, line in columns.items():
        is_next_to_months = abs(position - periods.position) == 1
        if is_next_to_months and line[first].isdigit() and titles_a("D", line[first - 1]):
            return position
    return None


def _years_and_periods_in_two_columns(search: _Search) -> DateLines | None:
    """The rule for `year,month,gdp` over rows such as `2018,Jan,1.5`, perhaps with a third column of days."""
    if search.given.orientation == "across":
        return None
    parallel = parallel_lines(search.columns)
    if parallel is None:
        return None
    years_position, periods = parallel
    if _is_told_to_name_series(periods, search.given):
        return None
    if not periods.is_sure:
        raise two_readings(
            f"column '{periods.title}' counts within each year",
            Reading("it has months or quarters", "date_column", [letter(years_position), letter(periods.position)]),
            Reading("it names annual series", "series_column", periods.title),
        )
    days_position = _column_of_days(search.columns, periods)
    if days_position is None:
        return DateLines(columns=(years_position, periods.position))
    return DateLines(columns=(years_position, periods.position, days_position))


def _years_and_periods_in_two_rows(search: _Search) -> DateLines | None:
    """The rule for `,2018,,,,2019` over `,Q1,Q2,Q3,Q4,Q1`, with a row for each series below."""
    parallel = parallel_lines(search.rows)
    if parallel is None or not parallel.periods.is_sure:
        return None
    return DateLines(rows=(parallel.years_position, parallel.periods.position))


def _years_down_and_periods_across(search: _Search) -> DateLines | None:
    """The rule for `year,Jan,Feb,Mar` over rows such as `2018,1.5,1.6,1.7`."""
    years = search.best_column
    if years is None or not years.only_years:
        return None
    periods = crossing_line(search.columns[years.position], years.position, search.rows)
    if periods is None:
        return None
    return DateLines(columns=(years.position,), rows=(periods.position,))


def _may_be_row_numbers(periods: PeriodLine, column: Line, title: str, years_row: Line) -> bool:
    """Whether a column that counts from 1 may only number the rows. It does not if nothing else could name them."""
    starts_at_one = part_in(column[periods.period_cells[0]]) == Part(NUMBERED, 1)
    is_alone_before_years = periods.position == 0 and not title and is_any_year(years_row[1])
    return starts_at_one and not is_alone_before_years


def _years_across_and_periods_down(search: _Search) -> DateLines | None:
    """The rule for `month,2018,2019` over rows such as `Jan,1.5,1.6`."""
    years = search.best_row
    if years is None or not years.only_years:
        return None
    years_row = search.rows[years.position]
    periods = crossing_line(years_row, years.position, search.columns)
    if periods is None:
        return None
    column = search.columns[periods.position]
    title = column[years.position]
    if not titles_dates(title):
        names_series = SERIES_TITLE.search(title) or search.given.series_column
        if names_series or _may_be_row_numbers(periods, column, title, years_row):
            return None
    return DateLines(columns=(periods.position,), rows=(years.position,))


_SPLIT_DATE_RULES = (
    _years_and_periods_in_two_columns,
    _years_and_periods_in_two_rows,
    _years_down_and_periods_across,
    _years_across_and_periods_down,
)


def _split_dates(search: _Search) -> DateLines | None:
    """The lines of years and of periods, from the first rule that finds them."""
    for rule in _SPLIT_DATE_RULES:
        found = rule(search)
        if found is not None:
            return found
    return None


def _first_date(line: Line) -> int:
    return next(position for position, cell in enumerate(line) if is_date(cell))


def _row_beats_column(row: DatedLine, column: DatedLine, search: _Search) -> bool:
    """Where both a row and a column hold dates: whether the row's are the dates of the figures."""
    if row.distinct < FEWEST_DATES:
        return False
    if not column.is_convincing:  # a column of `Last update`, beside the series' names
        return True
    if row.regularity < REGULAR or column.titled == Titled.AS_DATES:
        return False
    if column.regularity < REGULAR:
        return True
    if column.position >= _first_date(search.rows[row.position]):  # the column is among the row's figures
        return True
    if row.position >= _first_date(search.columns[column.position]):  # the row is among the column's figures
        return False
    raise two_readings(
        "both a column and a row hold dates",
        Reading("they run down", "orientation", "down"),
        Reading("they run across", "orientation", "across"),
    )


def _dates_across_a_row(search: _Search) -> DateLines | None:
    """The rule for `name,2018Q1,2018Q2` over rows such as `gdp,1.5,1.6`."""
    row = search.best_row
    column = search.best_column
    if row is None:
        return None
    if column is None or search.given.orientation == "across":
        runs_across = row.distinct > 1
    else:
        runs_across = _row_beats_column(row, column, search)
    return DateLines(rows=(row.position,)) if runs_across else None


def _months_in(line: Line) -> list[int]:
    """The months of a line's distinct dates, under the spelling that makes them most regular."""
    texts = list(dict.fromkeys(filter(is_date, line)))
    readings = fitting_spellings(texts, Layout()).values()
    return months_of(max(readings, key=regularity, default=[]))


def _give_same_periods(line: Line, other: Line) -> bool:
    """Whether two lines put each row in the same period, as the first and the last day of each quarter do."""
    months = _months_in(line)
    gaps = [abs(later - earlier) for earlier, later in pairwise(months)]
    period_months = max(min(gaps, default=1), 1)
    periods = [month // period_months for month in months]
    other_periods = [month // period_months for month in _months_in(other)]
    return periods == other_periods


def _column_reading(column: DatedLine) -> Reading:
    name = column.title or letter(column.position)
    return Reading(name, "date_column", name)


def _dates_down_a_column(search: _Search) -> DateLines | None:
    """The rule for `date,gdp` over rows such as `2018Q1,1.5`. A second column as good, with other dates, is refused."""
    best = search.best_column
    if best is None or search.given.orientation == "across":
        return None
    for other in search.dated_columns[1:]:
        is_as_good = other.merit == best.merit and other.regularity >= best.regularity - _NEARLY_AS_REGULAR
        if not is_as_good or best.distinct < FEWEST_DATES:
            continue
        if not _give_same_periods(search.columns[best.position], search.columns[other.position]):
            raise two_readings("two columns could date the rows", _column_reading(best), _column_reading(other))
    return DateLines(columns=(best.position,))


def _dates_split_over_two_lines(search: _Search) -> DateLines | None:
    """The rules for years and periods that lie apart, which apply unless some line convincingly has whole dates."""
    for line in (search.best_column, search.best_row):
        if line and line.is_convincing and not line.only_years:
            return None
    return _split_dates(search)


# In the order in which they are tried. A new place for dates gets its rule here.
_RULES = (_dates_split_over_two_lines, _dates_across_a_row, _dates_down_a_column)


def _no_dates(columns: Lines) -> InputError:
    """The error for a file in which no rule finds dates. It says so if the first column's are only too early."""
    too_early = [cell for cell in columns[0][:_END_ROWS] if is_too_early(cell)]
    reason = not_a_date(too_early[0]) if len(too_early) >= FEWEST_DATES else FORMS_HINT
    cure = f"{reason} data.date_column can name their column."
    return InputError("no column or row of dates was found", cure, key="data.date_column")


def _columns_referred_to(reference: str, head: Sequence[Row]) -> list[int]:
    """The columns that a reference may mean: by a cell with that text, by letter or number, or in another case."""
    wanted = single_spaced(reference)
    exact = []
    in_any_case = []
    for row in head:
        for position in range(len(row.cells)):
            text = single_spaced(row.text(position))
            if text == wanted and not wanted.isdigit():
                exact.append(position)
            if text.casefold() == wanted.casefold():
                in_any_case.append(position)
    stated_position = position_of(reference)
    by_position = [] if stated_position is None else [stated_position]
    return list(dict.fromkeys(exact + by_position + in_any_case))


def _given_column(reference: str, sample: Sequence[Row]) -> int:
    """The column that an entry of `data.date_column` means.

    The header is not known yet, so a name is looked for in the first rows. A column that holds dates comes first.
    """
    candidates = _columns_referred_to(reference, sample[:_END_ROWS])
    if not candidates:
        widest = max(sample[:_SUGGESTING_ROWS], key=lambda row: row.width)
        raise unknown_choice("date_column", reference, widest.texts(widest.width))
    for position in candidates:
        last_cells = [row.text(position) for row in sample[-_END_ROWS:]]
        if any(is_date(cell) or part_in(cell) for cell in last_cells):
            return position
    return candidates[0]


def _from_given_columns(sample: Sequence[Row], columns: Lines, rows: Lines, given: Layout) -> DateLines:
    """The dates where the user has named their columns. A lone column of years still gets its line of periods."""
    chosen = tuple(_given_column(reference, sample) for reference in given.date_column or ())
    if given.orientation == "across" and given.header_row:
        return DateLines(chosen, tuple(rows))
    if len(chosen) == 1:
        dated_columns = [line for line in dated_lines(columns) if line.position in chosen]
        found = _split_dates(_Search(columns, rows, dated_columns, dated_lines(rows), given))
        if found is not None and found.columns[:1] == chosen:
            return found
    if given.orientation == "across":
        cause = "the row with the rest of the dates was not found"
        raise InputError(cause, "Set data.header_row to its number.", key="data.header_row")
    return DateLines(columns=chosen)


def _allowed_rows(sample: Sequence[Row], searched: Lines, given: Layout) -> Lines:
    """The rows that may hold dates: none if these run down, and only the header if the user has set one."""
    if given.orientation == "down":
        return {}
    if not given.header_row:
        return searched
    return {
        position: row.texts(SEARCHED_CELLS) for position, row in enumerate(sample) if row.number in given.header_row
    }


def find_dates(sample: Sequence[Row], given: Layout) -> DateLines:
    """The columns and rows of the sample that spell the dates: as the user says, or by the first rule that applies."""
    columns, rows = searched_lines(sample)
    rows = _allowed_rows(sample, rows, given)
    if given.date_column:
        return _from_given_columns(sample, columns, rows, given)
    if given.orientation == "across" and given.header_row and len(rows) > 1:
        return DateLines(rows=tuple(rows))
    search = _Search(columns, rows, dated_lines(columns), dated_lines(rows), given)
    for rule in _RULES:
        found = rule(search)
        if found is not None:
            return found
    raise _no_dates(columns)
