"""What a column of a table may be, besides dates and figures: the names of series, their codes, or nothing to read."""

import re
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.reading.column_references import refer_to
from macroml.data.reading.grid import Column
from macroml.data.reading.layout import Layout
from macroml.data.reading.limits import MAX_BYTES
from macroml.data.reading.numbers import has_number, is_number, is_text
from macroml.data.reading.spellings import is_date
from macroml.data.reading.table import Table
from macroml.data.reading.titles import VALUE_TITLE

_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_GARBLED_NUMBER = re.compile(r"[-+]?[\d.,]+\W*$")  # such as 1.2.3 or 1.5#
_LAST_CELLS = 5  # a column that ends in so many numbers holds figures
_MOST_STRAY_WORDS = 2  # so few words among numbers are faults or unknown missing marks
_FEWEST_ROWS_PER_DATE = 1.5  # for a table without a column such as `value` to be long, and not wide with a fault


class Roles(NamedTuple):
    """The positions of the columns that hold no figures."""

    naming: list[int]  # the names of the series
    coding: list[int]  # transformation codes, of which only the first column is read
    skipped: list[int]


def plain_numbers(column: Column) -> Array:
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


def with_roles(table: Table, layout: Layout, roles: Roles) -> Layout:
    """The layout with these roles in the keys that are still unset."""
    if roles.naming:
        layout = layout.filled(series_column=references_to(table, roles.naming))
    if roles.coding:
        layout = layout.filled(code_column=refer_to(roles.coding[0], table.names))
    if roles.skipped and not layout.value_column:
        layout = layout.filled(skip_columns=references_to(table, roles.skipped))
    return layout
