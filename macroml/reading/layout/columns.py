"""Proposing what each column of a table is: dates, figures, the names of series, their codes, or nothing to read.

What any table needs comes first, then tables whose dates run down, then those whose header has the dates.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import Date, not_a_date
from macroml.data.period_names import TOTAL
from macroml.errors import InputError
from macroml.reading.cells.grid import MAX_BYTES, Cell, Column, text_of
from macroml.reading.cells.numbers import has_number, is_number, is_text
from macroml.reading.dates.spellings import is_date
from macroml.reading.dates.split import is_any_year, part_in
from macroml.reading.keys import Layout, Reading, letter, refer_to, single_spaced, two_readings
from macroml.reading.layout.header import CODE_TITLE, DATE_TITLE, VALUE_TITLE, is_worded, titles_months_or_quarters
from macroml.reading.layout.projections import cutoff_column
from macroml.reading.layout.table import Table

_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_GARBLED_NUMBER = re.compile(r"[-+]?[\d.,]+\W*$")  # such as 1.2.3 or 1.5#
_LAST_CELLS = 5  # a column that ends in so many numbers holds figures
_MOST_STRAY_WORDS = 2  # so few words among numbers are faults or unknown missing marks
_FEWEST_ROWS_PER_DATE = 1.5  # for a table without a column such as `value` to be long, and not wide with a fault

_COUNTER_TITLE = re.compile(r"unnamed: \d+|#|no\.|nr\.?|obs|row(name| ?number)?s?", re.IGNORECASE)
_MENTIONS_TIME = re.compile("date|time|period", re.IGNORECASE)

_QUARTILES = 4
_FEWEST_YEARS = 5  # for rows that all rise to be more than chance
# A year's average may lie outside the range of its periods by a quarter of that range, and 1% of their size.
_SLACK_OF_RANGE = 0.25
_SLACK_OF_SIZE = 0.01
_SLACK_OF_TOTAL = 0.02  # by which a year's total may differ from the sum of its periods
_LEAST_SHARE_OF_YEARS = 0.8  # in which a column must be an average or a total, to be taken for one
_LONGEST_NAME = 80  # characters, for a series that is named by a title


class _Roles(NamedTuple):
    """The positions of the columns that hold no figures."""

    naming: list[int]  # the names of the series
    coding: list[int]  # transformation codes, of which only the first column is read
    skipped: list[int]


def _plain_numbers(column: Column) -> Array:
    """Each row's number, or NaN where it is not plainly written. The decimal mark need not be known."""
    if column.parsed:
        return column.by_row(column.cells)
    factor = column.factor()
    with_points = [text.replace(",", ".") for text in factor.texts]
    numbers = [text if _PLAIN_NUMBER.fullmatch(text) else "nan" for text in with_points]
    return np.array(numbers, dtype=float)[factor.of_row]


def holds_text(column: Column) -> bool:
    """Whether a column holds names or comments, as against figures of which some may be faulty."""
    if column.parsed:
        return False
    last_cells = column.listed(slice(-_LAST_CELLS, None))
    if all(map(is_number, last_cells)):
        return False
    factor = column.factor()
    if has_number(factor.texts):
        is_word = np.array([is_text(text) for text in factor.texts], dtype=bool)
        rows_with_words = is_word[factor.of_row].sum()
        return is_word.sum() > _MOST_STRAY_WORDS and rows_with_words > len(factor.of_row) // 2
    first_word = next(filter(is_text, factor.texts), None)
    if first_word is None:
        return False
    return is_date(first_word) or not all(_GARBLED_NUMBER.match(word) for word in filter(is_text, factor.texts))


def _is_long(table: Table) -> bool:
    """Whether the table repeats its dates for each series: `2000-01,gdp,1.5` and then `2000-01,cpi,2.5`."""
    date_count = len(table.dates.texts)
    if table.row_count == date_count:
        return False
    has_value_column = any(VALUE_TITLE.fullmatch(name) for name in table.names)
    return has_value_column or table.row_count >= _FEWEST_ROWS_PER_DATE * date_count


def naming_columns(table: Table, text_columns: list[int]) -> list[int]:
    """In a long table, the text columns that name the series. In a wide one, none.

    That is the first that tells each date's rows apart by itself, or else all that are filled and vary.
    """
    if not _is_long(table):
        return []
    varying = []
    for position in text_columns:
        labels = table.body.columns[position].factor()
        each_could_recur = len(labels.texts) <= table.row_count // 2
        if len(labels.texts) < 2 or not each_could_recur or "" in labels.texts:
            continue
        can_be_checked = len(table.dates.texts) * len(labels.texts) <= MAX_BYTES  # at a byte for each pair
        if can_be_checked and table.tells_rows_apart(labels.of_row):
            return [position]
        varying.append(position)
    return varying


def references_to(table: Table, columns: list[int]) -> tuple[str, ...]:
    """How a layout refers to these columns, from left to right."""
    return tuple(refer_to(position, table.names) for position in sorted(columns))


def _with_roles(table: Table, layout: Layout, roles: _Roles) -> Layout:
    """The layout with these roles in the keys that are still unset."""
    if roles.naming:
        layout = layout.filled(series_column=references_to(table, roles.naming))
    if roles.coding:
        layout = layout.filled(code_column=refer_to(roles.coding[0], table.names))
    if roles.skipped and not layout.value_column:
        layout = layout.filled(skip_columns=references_to(table, roles.skipped))
    return layout


class _DatePart(NamedTuple):
    """A number that a column may repeat from each row's date."""

    of: Callable[[Date], int]
    is_telling: bool  # whether no series would equal it by chance


_DATE_PARTS = (
    _DatePart(lambda date: date.year, is_telling=True),  # 1990
    _DatePart(lambda date: 100 * date.year + date.month, is_telling=True),  # 199004
    _DatePart(lambda date: date.month, is_telling=False),  # 4
    _DatePart(lambda date: (date.month + 2) // 3, is_telling=False),  # 2, the quarter
)


class _ColumnKinds(NamedTuple):
    """The positions of the columns by what they hold."""

    figures: list[int]
    text: list[int]
    redundant: list[int]  # numbers that are no series


def _counts_rows(table: Table, position: int) -> bool:
    """The rule for 0, 1, 2 before the dates, as pandas and R write them, or under a title such as `obs`."""
    is_before_dates = position < table.date_columns[0]
    if not is_before_dates and not _COUNTER_TITLE.fullmatch(table.names[position]):
        return False
    column = table.body.columns[position]
    if not column.parsed and not all(text_of(cell).isdecimal() for cell in column.cells):
        return False
    numbers = column.by_row(column.cells.astype(float))
    are_whole = (numbers % 1 == 0).all()
    return bool(are_whole and (np.abs(np.diff(numbers)) == 1).all())


def _is_titled_as_time(name: str) -> bool:
    return bool(_MENTIONS_TIME.search(name) or DATE_TITLE.fullmatch(name)) or titles_months_or_quarters(name)


def _repeats_the_date(table: Table, position: int, dates: list[Date]) -> bool:
    """The rule for 1990 beside 1990-04-01, or under a date's title for its month, its quarter or 1990.25."""
    column = table.body.columns[position]
    first_number = _plain_numbers(column.take(slice(1)))[0]
    first_date = dates[table.dates.of_row[0]]
    for part in _DATE_PARTS:
        if np.floor(first_number) != part.of(first_date):  # this only saves time
            continue
        numbers = _plain_numbers(column)
        expected = np.array([part.of(date) for date in dates])[table.dates.of_row]
        if (np.floor(numbers) == expected).all() and np.ptp(expected) > 0:
            is_exact = (numbers == expected).all()
            return (part.is_telling and is_exact) or _is_titled_as_time(table.names[position])
    return False


def _sort_columns(table: Table, layout: Layout, dates: list[Date], settled: list[int]) -> _ColumnKinds:
    """Sort the columns that are not `settled` by what they hold. One with figures and no name is refused."""
    kinds = _ColumnKinds(figures=[], text=[], redundant=[])
    cutoffs = cutoff_column(table)
    for position, name in enumerate(table.names):
        if position in settled:
            continue
        column = table.body.columns[position]
        if position == cutoffs or _counts_rows(table, position) or _repeats_the_date(table, position, dates):
            kinds.redundant.append(position)
        elif holds_text(column):
            kinds.text.append(position)
        elif name:
            kinds.figures.append(position)
        elif has_number(column.listed()) and not layout.value_column:
            cause = f"column {position + 1} has figures but no name in the header"
            raise InputError(cause, "Name it, or set data.skip_columns.", key="data.skip_columns")
    return kinds


def _titled_like(title: re.Pattern[str], table: Table, columns: list[int]) -> list[int]:
    return [position for position in columns if title.fullmatch(table.names[position])]


def propose_columns_down(table: Table, layout: Layout, dates: list[Date]) -> Layout:
    """The layout with the roles of the columns filled in. `dates` has an entry for each of `table.dates.texts`."""
    given_naming = table.find("series_column", layout.series_column)
    given_columns = given_naming + table.find("skip_columns", layout.skip_columns)
    kinds = _sort_columns(table, layout, dates, settled=table.date_columns + given_columns)
    naming = given_naming or naming_columns(table, kinds.text)

    coding = []
    if naming:  # a long table, such as `date,series,value,tcode`
        coding = _titled_like(CODE_TITLE, table, kinds.figures)
        value_columns = _titled_like(VALUE_TITLE, table, kinds.figures)
        if value_columns:
            layout = layout.filled(value_column=(refer_to(value_columns[0], table.names),))
    other_text = [position for position in kinds.text if position not in naming]
    skipped = kinds.redundant + other_text + coding[1:]
    layout = _with_roles(table, layout, _Roles(naming, coding, skipped))

    if layout.skip_columns and skipped:  # those that the user skips are added to, not taken as all
        all_skipped = {*skipped, *given_columns}.difference(naming)
        layout = layout.replace(skip_columns=references_to(table, list(all_skipped)))
    return layout


class _Header(NamedTuple):
    """The positions of the header's dates, and of the other columns that are not date columns either."""

    dated: list[int]
    before: list[int]  # the first date
    after: list[int]


def _years_run_down(table: Table) -> bool:
    return bool(table.date_columns) and is_any_year(table.dates.texts[0])


def _is_period(name: str) -> bool:
    part = part_in(name)
    return part is not None and part.unit != TOTAL


def _split_header(table: Table) -> _Header:
    """Find the header's dates, which are months or quarters where the years run down."""
    is_dated = _is_period if _years_run_down(table) else is_date
    header = _Header(dated=[], before=[], after=[])
    for position, name in enumerate(table.names):
        if position in table.date_columns:
            continue
        if is_dated(name):
            header.dated.append(position)
        elif header.dated:
            header.after.append(position)
        else:
            header.before.append(position)
    if not header.dated:
        cause = f"{table.grid.place(table.header.number)} holds no dates"
        raise InputError(cause, "Check data.header_row.", key="data.header_row")
    return header


def _rise_like_quartiles(years: Array) -> bool:
    """The rule for `year,Q1,Q2,Q3,Q4` where each row rises, and the next starts lower again."""
    if years.shape[1] != _QUARTILES or len(years) < _FEWEST_YEARS:
        return False
    each_rises = (np.diff(years) > 0).all()
    each_starts_lower = (years[1:, 0] < years[:-1, -1]).all()
    return bool(each_rises and each_starts_lower)


def _is_another_series(column: Array, years: Array) -> bool:
    """The rule for `year,Jan,...,Dec,yield`, whose last column is neither the average nor the total of its row."""
    is_known = np.isfinite(column)
    if not is_known.any():
        return False
    slack = _SLACK_OF_RANGE * np.ptp(years, axis=1) + _SLACK_OF_SIZE * np.abs(years).max(axis=1)
    could_be_average = (column >= years.min(axis=1) - slack) & (column <= years.max(axis=1) + slack)
    could_be_total = np.isclose(column, years.sum(axis=1), rtol=_SLACK_OF_TOTAL)
    could_be_summary = could_be_average | could_be_total
    return bool(could_be_summary[is_known].mean() < _LEAST_SHARE_OF_YEARS)


def _doubt_about_periods(table: Table, header: _Header) -> str | None:
    """A reason to think that columns named like months or quarters are annual series, if there is one."""
    figures = np.column_stack([_plain_numbers(table.body.columns[position]) for position in header.dated])
    is_whole_year = np.isfinite(figures).all(axis=1)
    years = figures[is_whole_year]
    for position in reversed(header.after):
        name = table.names[position]
        if not name or part_in(name):
            continue
        column = _plain_numbers(table.body.columns[position])[is_whole_year]
        if _is_another_series(column, years):
            return f"column '{name}' is no average or total of the others"
    if _rise_like_quartiles(years):
        return "every year rises from the first column to the last, as quartiles do"
    return None


def _name_from_preamble(table: Table) -> str:
    """The name of a lone series: the first labelled cell above the header, or else the title, or else `value`."""
    above = [row for row in table.grid.sample if row.number < table.header.number]
    labelled_cells = [row.text(1) for row in above if row.width == 2 and is_text(row.cells[1])]
    titles = [row.text(0) for row in above if row.width == 1]
    names = labelled_cells or titles or ["value"]
    return single_spaced(names[0])[:_LONGEST_NAME]


def _with_split_dates(table: Table, layout: Layout, header: _Header, given: Layout) -> Layout:
    """The roles in `year,Jan,Feb` or `month,2018,2019`, which is one series unless a column before names several."""
    if given.orientation is None and _years_run_down(table):
        doubt = _doubt_about_periods(table, header)
        if doubt:
            raise two_readings(
                f"the header names parts of a year, but {doubt}",
                Reading("they are one series' dates", "orientation", "across"),
                Reading("they are annual series", "orientation", "down"),
            )
    text_columns = [position for position in header.before if holds_text(table.body.columns[position])]
    naming = naming_columns(table, text_columns)
    if not naming and not layout.series_column:
        layout = layout.filled(series_name=_name_from_preamble(table))
    skipped = [position for position in header.before + header.after if position not in naming]
    return _with_roles(table, layout, _Roles(naming, [], skipped))


def _refuse_lost_columns(table: Table, header: _Header) -> None:
    """Refuse to skip a column that has figures and a title which may be a mistyped date, as in `2002,2003,01/03`."""
    for position in header.after:
        name = table.names[position]
        if not is_worded(name) and has_number(table.body.columns[position].listed()):
            reason = not_a_date(name).removesuffix(".")
            cure = f"Or set data.skip_columns={letter(position)}."
            raise InputError(f"column {letter(position)} has figures, but {reason}", cure, key="data.skip_columns")


def _holds_codes(table: Table, position: int) -> bool:
    """The rule for whole numbers under a title such as `tcode`."""
    if not CODE_TITLE.fullmatch(table.names[position]):
        return False
    return all(text_of(cell).isdigit() for cell in table.body.columns[position].listed())


def _only_numbers_rows(labels: list[Cell]) -> bool:
    """The rule for a column such as `Line`, which has numbers and perhaps some empty cells."""
    filled = [label for label in labels if label != ""]
    return bool(filled) and all(map(is_number, filled))


def _with_whole_dates(table: Table, layout: Layout, header: _Header) -> Layout:
    """The roles in `name,tcode,2018Q1,2018Q2`, where the columns of text before the dates name each row's series."""
    if not layout.skip_columns and not layout.value_column:
        _refuse_lost_columns(table, header)
    cutoffs = cutoff_column(table)
    rows_with_figures = table.body.has_cells_from(header.dated[0])
    roles = _Roles(naming=[], coding=[], skipped=list(header.after))
    for position in header.before:
        if _holds_codes(table, position):
            roles.coding.append(position)
        elif position == cutoffs or _only_numbers_rows(table.body.columns[position].listed(rows_with_figures)):
            roles.skipped.append(position)
        else:
            roles.naming.append(position)
    if not (roles.naming or layout.series_column or layout.series_name):
        raise InputError(
            f"the dates run across {table.grid.place(table.header.number)}, but the rows have no names",
            "Add a column of names, or set data.series_column or data.series_name.",
            key="data.series_column",
        )
    return _with_roles(table, layout, roles)


def propose_columns_across(table: Table, layout: Layout, given: Layout) -> Layout:
    """The layout with the roles of the columns filled in. `given` has only what the user has set."""
    header = _split_header(table)
    if table.date_columns:
        return _with_split_dates(table, layout, header, given)
    return _with_whole_dates(table, layout, header)
