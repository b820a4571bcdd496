"""Figures that a file marks as projections, as the IMF's World Economic Outlook does with `Estimates Start After`."""

import re

import numpy as np

from macroml.arrays import Array
from macroml.data.dates import MONTHS_OF, Date, parse
from macroml.data.period_names import ENGLISH, fold
from macroml.data.reading.layout import setting
from macroml.data.reading.spellings import SPELLINGS
from macroml.data.reading.table import Table

KEEP_PROJECTIONS = f"{setting('keep_projections', True)} keeps them"
_PROJECTED = "(estimate|projection|forecast)s?"
_PERIOD = "(annual|quarterly|monthly|data|year|quarter|month|period|date)*"
_LAST_ACTUAL = re.compile(
    rf"{_PROJECTED}(start|begin)?s?after|(last|latest){_PERIOD}(of)?(actual|historical)s?{_PERIOD}"
)
_FIRST_PROJECTED = re.compile(rf"{_PROJECTED}((start|begin)s?(in|from|year)?|from)|first{_PROJECTED}{_PERIOD}")


def _titles_cutoffs(title: str) -> bool:
    """Whether this is a title such as `Latest actual year` or `Projections start in`."""
    if not re.search("(?i)estimate|projection|forecast|actual|historical", title):  # this only saves time
        return False
    return bool(_LAST_ACTUAL.fullmatch(fold(title)) or _FIRST_PROJECTED.fullmatch(fold(title)))


def _first_projected_month(title: str, cell: str) -> float:
    """The month from which figures are projected. It is infinite if the cell is no date, as 0 and n/a are not."""
    date = SPELLINGS["split_year"](cell.lower()) if re.search("(?i)fy|/", cell) else None
    date = date or parse(cell, language=ENGLISH)
    if date is None:
        return np.inf
    if _FIRST_PROJECTED.fullmatch(fold(title)):
        return date.months
    return date.months + MONTHS_OF.get(date.unit, 1)


def _cutoffs_by_row(table: Table, column: int) -> Array:
    codes, cells = table.body.columns[column].distinct()
    return np.array([_first_projected_month(table.names[column], cell) for cell in cells])[codes]


def cutoff_column(table: Table) -> int | None:
    """The column that says, for each row, where the projections start."""
    for at, name in enumerate(table.names):
        if at not in table.date_columns and _titles_cutoffs(name) and np.isfinite(_cutoffs_by_row(table, at)).any():
            return at
    return None


def _cutoffs(table: Table, columns: list[int]) -> Array | None:
    """The first projected month: for each row from a column, or for each of `columns` from a row beside the data."""
    if (column := cutoff_column(table)) is not None:
        return _cutoffs_by_row(table, column)[:, None]
    if table.across:
        return None
    for row in table.grid.sample:
        title = row.text(table.date_columns[0])
        if row.number != table.header.number and _titles_cutoffs(title):
            return np.array([_first_projected_month(title, row.text(at)) for at in columns])
    return None


def projected_cells(table: Table, columns: list[int], dates: list[Date]) -> Array | None:
    """By row and by each of `columns`, whether a cell is a projection. None if the file does not say."""
    cutoffs = _cutoffs(table, columns)
    if cutoffs is None:
        return None
    months = np.array([date.months for date in dates]).reshape(len(table.date_texts), -1)
    projected = months[table.date_codes] >= cutoffs
    return np.broadcast_to(projected, (len(table.date_codes), len(columns)))
