"""Figures that a file marks as projections, as the IMF's World Economic Outlook does with `Estimates Start After`.

Eurostat marks them one by one, with the flag `f`, and SDMX files with an `F` in the column of each figure's status.

A *cutoff* is the ordinal of the first month that is projected. It is infinite for a series with no projections.
"""

import re
from collections.abc import Callable

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import MONTHS_OF, Date, parse
from macroml.data.period_names import ENGLISH, fold
from macroml.reading.cells.grid import Column
from macroml.reading.dates.spellings import months_of, split_year
from macroml.reading.layout.table import Table

# Titles are matched once folded, which leaves no case, spaces or punctuation.
_PROJECTED = "(estimate|projection|forecast)s?"
_PERIOD = "(annual|quarterly|monthly|data|year|quarter|month|period|date)*"
_LAST_ACTUAL = re.compile(
    rf"{_PROJECTED}(start|begin)?s?after|(last|latest){_PERIOD}(of)?(actual|historical)s?{_PERIOD}"
)
_FIRST_PROJECTED = re.compile(rf"{_PROJECTED}((start|begin)s?(in|from|year)?|from)|first{_PROJECTED}{_PERIOD}")
_STATUS_TITLE = re.compile(r"obs(ervation)?[ _](status|flag)", re.IGNORECASE)
_FORECAST_STATUS = re.compile(r"[bdu]*f[bdu]*(:.*)?|forecast( value)?", re.IGNORECASE)  # F, bf, F: Forecast value
_FORECAST_FLAG = re.compile(r"\d [bdu]*f[bdu]*$")  # 1.5 f, perhaps with the flags for a break and the like


def _titles_cutoffs(title: str) -> bool:
    """Whether this is a title such as `Latest actual year` or `Projections start in`."""
    if not re.search("(?i)estimate|projection|forecast|actual|historical", title):  # this only saves time
        return False
    folded = fold(title)
    return bool(_LAST_ACTUAL.fullmatch(folded) or _FIRST_PROJECTED.fullmatch(folded))


def _date_in(cell: str) -> Date | None:
    """The date in a cell. FY2001/02 and 2001/02 are the year 2001 here, and not a month."""
    fiscal_year = split_year(cell.lower()) if re.search("(?i)fy|/", cell) else None
    return fiscal_year or parse(cell, language=ENGLISH)


def _cutoff(title: str, cell: str) -> float:
    """The cutoff that a cell under this title states. It is infinite if the cell is no date, as 0 and n/a are not."""
    date = _date_in(cell)
    if date is None:
        return np.inf
    if _FIRST_PROJECTED.fullmatch(fold(title)):
        return date.months
    return date.months + MONTHS_OF.get(date.unit, 1)  # the month after the last actual period


def _cutoffs_by_row(table: Table, column: int) -> Array:
    cells = table.body.columns[column].factor()
    cutoffs = np.array([_cutoff(table.names[column], cell) for cell in cells.texts])
    return cutoffs[cells.of_row]


def cutoff_column(table: Table) -> int | None:
    """The column that says, for each row, where the projections start."""
    for position, name in enumerate(table.names):
        if position in table.date_columns or not _titles_cutoffs(name):
            continue
        if np.isfinite(_cutoffs_by_row(table, position)).any():
            return position
    return None


def _cutoffs(table: Table, figure_columns: list[int]) -> Array | None:
    """The cutoffs as a column with one for each row, or as a row beside the data with one for each series."""
    column = cutoff_column(table)
    if column is not None:
        return _cutoffs_by_row(table, column)[:, None]
    if table.across:
        return None
    for row in table.grid.sample:
        title = row.text(table.date_columns[0])
        if row.number != table.header.number and _titles_cutoffs(title):
            return np.array([_cutoff(title, row.text(position)) for position in figure_columns])
    return None


def _rows_matching(column: Column, matches: Callable[[str], object]) -> Array:
    """For each row, whether its cell is a text that `matches`."""
    is_match = [isinstance(cell, str) and bool(matches(cell)) for cell in column.cells]
    return column.by_row(np.array(is_match, dtype=bool))


def _flagged_as_forecasts(table: Table, figure_columns: list[int]) -> Array:
    """By row and by each of `figure_columns`, whether the cell's own flag or its row's status calls it a forecast."""
    flagged = np.zeros((table.row_count, len(figure_columns)), dtype=bool)
    for position, column in enumerate(figure_columns):
        if not table.body.columns[column].parsed:
            flagged[:, position] = _rows_matching(table.body.columns[column], _FORECAST_FLAG.search)
    for name, status in zip(table.names, table.body.columns, strict=True):
        if _STATUS_TITLE.match(name) and not status.parsed:
            flagged[_rows_matching(status, _FORECAST_STATUS.fullmatch)] = True
    return flagged


def projected_cells(table: Table, figure_columns: list[int], dates: list[Date]) -> Array:
    """By row and by each of `figure_columns`, whether the file marks a cell as a projection."""
    flagged = _flagged_as_forecasts(table, figure_columns)
    cutoffs = _cutoffs(table, figure_columns)
    if cutoffs is None:
        return flagged
    # A row for each text of the date columns. It has one month, or one for each column where the dates run across.
    months = np.array(months_of(dates)).reshape(len(table.dates.texts), -1)
    return flagged | (months[table.dates.of_row] >= cutoffs)
