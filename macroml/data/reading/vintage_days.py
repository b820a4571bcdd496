"""The vintage of each row in a long file, and the vintage in which a figure with a last day is withdrawn."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import TIME, Date
from macroml.data.reading.grid import Factor
from macroml.data.reading.layout import Layout
from macroml.data.reading.numbers import MISSING_MARKS, bare
from macroml.data.reading.spellings import choose_spelling, is_date
from macroml.data.reading.table import Table
from macroml.data.vintage_names import name_of_vintage, vintage_day
from macroml.errors import InputError

_FAR_FUTURE = re.compile(r"(?<!\d)(9999|2262)(?!\d)")  # the last year of ALFRED's calendar, and of pandas'
_DAYS_BETWEEN_DOWNLOADS = 366  # the most that is believed, where every figure has a last day
_DAYS_BESIDE_OPEN_ENDS = 31  # and where other series have figures with none


def _dates_of(texts: list[str], place: Callable[[int], str], layout: Layout) -> list[Date]:
    for position, text in enumerate(texts):
        if not is_date(text):
            cure = "Write vintages like 2018-01-26, 2018-01 or 2018Q1, or set data.vintage_column."
            cause = f"'{text[:40]}' is not the date of a vintage"
            raise InputError(cause, cure, key="data.vintage_column", place=place(position))
    if not texts:
        return []
    return choose_spelling(texts, place, Layout(date_order=layout.date_order))[1]


def _names(table: Table, column: Factor, wanted: list[int], layout: Layout) -> list[str]:
    """The vintage of each of the column's texts. It is empty for those at other positions than the `wanted`."""

    def place(position: int) -> str:
        return table.place(column.first_row_with(wanted[position]))

    names = [""] * len(column.texts)
    dates = _dates_of([column.texts[position] for position in wanted], place, layout)
    for position, date in zip(wanted, dates, strict=True):
        names[position] = name_of_vintage(date)
    return names


def vintage_names(table: Table, column: Factor, layout: Layout) -> list[str]:
    """The name of the vintage for each of the column's texts, or the empty text where the cell is empty."""
    filled = [position for position, text in enumerate(column.texts) if text]
    return _names(table, column, filled, layout)


def time_of_day(text: str) -> str:
    """The time in a vintage's text, which sorts the vintages of one day. It is empty if there is none."""
    found = TIME.search(text.lower())
    return f"{int(found[1]):02}:{found[2]}{found[3] or ''}" if found else ""


def _next_vintage(name: str) -> str:
    """The day after a day, or the month after a month."""
    day = vintage_day(name) + datetime.timedelta(days=1)
    return day.isoformat()[: len(name)]


def _is_open_ended(last_day: str) -> bool:
    return bare(last_day) in MISSING_MARKS or bool(_FAR_FUTURE.search(last_day))


def days_of(names: list[str]) -> Array:
    """The ordinal of each vintage's day, with 0 for the empty text."""
    return np.array([vintage_day(name).toordinal() if name else 0 for name in names])


def withdrawal_names(table: Table, position: int, vintages: set[str], layout: Layout) -> Factor:
    """For each row, the first vintage in which the file no longer vouches for its figure, or else the empty text.

    `realtime_end` is the last day on which a figure held, but `valid_to` may be the moment at which the next came.
    """
    column = table.body.columns[position].factor()
    ended = [at for at, text in enumerate(column.texts) if not _is_open_ended(text)]
    names = _names(table, column, ended, layout)
    is_moment = table.names[position].casefold().startswith("valid")
    for at, name in enumerate(names):
        if name and not (is_moment and name in vintages):
            names[at] = _next_vintage(name)
    return Factor(column.of_row, names)


def ends_with_download(ends: Array, series: Array, newest_vintage: int) -> Array:
    """Which rows end only because their series was fetched on that day. `ends` has 0 for a figure that still holds.

    That is a series' last day, unless it is long before the file's newest vintage. Then the series was given up.
    """
    is_open = ends == 0
    last_of_series = pd.Series(np.where(is_open, np.inf, ends)).groupby(series).transform("max").to_numpy()
    allowance = _DAYS_BESIDE_OPEN_ENDS if is_open.any() else _DAYS_BETWEEN_DOWNLOADS
    return (ends == last_of_series) & (ends >= newest_vintage - allowance)
