"""Proposing what each column is, in a table whose dates run down."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from macroml.data.dates import Date
from macroml.data.reading.column_references import refer_to
from macroml.data.reading.column_roles import (
    Roles,
    holds_text,
    naming_columns,
    plain_numbers,
    references_to,
    with_roles,
)
from macroml.data.reading.grid import text_of
from macroml.data.reading.layout import Layout
from macroml.data.reading.numbers import has_number
from macroml.data.reading.projections import cutoff_column
from macroml.data.reading.table import Table
from macroml.data.reading.titles import CODE_TITLE, DATE_TITLE, VALUE_TITLE, titles_months_or_quarters
from macroml.errors import InputError

_COUNTER_TITLE = re.compile(r"unnamed: \d+|#|no\.|nr\.?|obs|row(name| ?number)?s?", re.IGNORECASE)
_MENTIONS_TIME = re.compile("date|time|period", re.IGNORECASE)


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
    first_number = plain_numbers(column.take(slice(1)))[0]
    first_date = dates[table.dates.of_row[0]]
    for part in _DATE_PARTS:
        if np.floor(first_number) != part.of(first_date):  # this only saves time
            continue
        numbers = plain_numbers(column)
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
    layout = with_roles(table, layout, Roles(naming, coding, skipped))

    if layout.skip_columns and skipped:  # those that the user skips are added to, not taken as all
        all_skipped = {*skipped, *given_columns}.difference(naming)
        layout = layout.replace(skip_columns=references_to(table, list(all_skipped)))
    return layout
