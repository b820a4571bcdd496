"""The origin, the horizon and the date of each row in a table of forecasts, from those of them that it has.

The day on which a forecast was `made` is held as the ordinal that `datetime` gives it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import MONTHS_OF, Date
from macroml.data.panel import MONTHS_IN, last_day_of
from macroml.errors import InputError
from macroml.reading.cells.grid import Factor, Grid
from macroml.reading.dates.spellings import choose_spelling, fitting_spellings, months_of
from macroml.reading.keys import Layout

_MOST_SAME_DAY = 0.2  # the share of the rows that may be second thoughts on the same day

_PERIOD_NAMES = {"Q": "quarter", "Y": "year"}


def last_month(date: Date) -> int:
    """The ordinal of the month in which a day falls, or in which a longer period ends."""
    return date.months + MONTHS_OF.get(date.unit, 1) - 1


def last_day(date: Date) -> int:
    """The day itself. Of a forecast that is dated by its month or its quarter, only the end of that is certain."""
    if date.unit == "D":
        return date.days
    return last_day_of(last_month(date), "M").toordinal()


def read_made(column: Factor, place_of_row: Callable[[int], str], layout: Layout) -> Array:
    """Each row's day. The layout's spelling of dates applies only if it fits, since it may be meant for the periods."""

    def place(position: int) -> str:
        return place_of_row(column.first_row_with(position))

    if "" in column.texts:
        raise InputError("it does not say when it was made", "Fill in the day.", place=place(column.texts.index("")))
    if layout.date_format and not fitting_spellings(column.texts, layout):
        layout = layout.replace(date_format=None)
    _, dates = choose_spelling(column.texts, place, layout)
    return np.array([last_day(date) for date in dates])[column.of_row]


def periods_of(days: Array, freq: str) -> Array:
    """The ordinal of the period in which each day falls."""
    distinct, positions = np.unique(days, return_inverse=True)
    months = np.array([Date.of_day(day).months for day in distinct.tolist()], dtype=np.int64)
    return months[positions] // MONTHS_IN[freq]


def in_order_of_making(table: pd.DataFrame) -> pd.DataFrame:
    """The rows from the first made to the last. Those of one day keep the file's order, unless it runs backwards."""
    steps = np.diff(table["made"])
    if (steps < 0).sum() > (steps > 0).sum():
        table = table[::-1]
    return table.sort_values("made", kind="stable")


def same_day_notes(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """A note if forecasts with the same `keys` were made on one day, and differ. Many such are refused."""
    distinct = table.dropna(subset="forecast").drop_duplicates([*keys, "made", "forecast"])
    count = distinct.duplicated([*keys, "made"]).sum()
    if not count:
        return []
    if count > _MOST_SAME_DAY * len(distinct):
        raise InputError(
            f"{count:,} of its forecasts differ from another made on the same day for the same date",
            "If a column tells them apart, rename it target or model.",
        )
    return [f"{count:,} forecasts differ from another made on the same day for the same date; the later row counts"]


class DateColumn(NamedTuple):
    """Row i has the date `dates[of_row[i]]`."""

    of_row: Array
    dates: list[Date]

    @property
    def units(self) -> set[str]:
        return {date.unit for date in self.dates}

    def by_row(self, values: list[int]) -> Array:
        """Turn a value for each of `dates` into one for each row."""
        return np.array(values)[self.of_row]

    def periods(self, freq: str) -> Array:
        """The ordinal of each row's period at this frequency."""
        return self.by_row(months_of(self.dates)) // MONTHS_IN[freq]


class Calendar(NamedTuple):
    """The frequency in which horizons are counted, and that of the periods which are forecast.

    They differ for fixed events, such as a calendar year that is forecast from many months. Each event is then dated by
    its last month.
    """

    freq: str
    event_freq: str

    @property
    def has_fixed_events(self) -> bool:
        return self.freq != self.event_freq

    def notes(self) -> list[str]:
        if not self.has_fixed_events:
            return []
        event = _PERIOD_NAMES[self.event_freq]
        return [f"each {event} is dated by its last month, and the horizon is the months from the origin to that one"]


def _longest_period_between(dates: list[Date]) -> str:
    """The lowest frequency whose periods divide every gap between these dates. A lone date is taken as a month."""
    months = sorted(set(months_of(dates)))
    if len(months) == 1:
        return "M"
    step = np.gcd.reduce(np.diff(months))
    return next(freq for freq in "YQM" if step % MONTHS_IN[freq] == 0)


def _frequency(dates: list[Date], wanted: str | None) -> str:
    """The frequency that is `wanted`, or else that which the dates are spelt in, or else that of their gaps."""
    units = {date.unit for date in dates}
    spelt_as_periods = not units.issubset({"D", "M"})
    if spelt_as_periods and len(units) > 1:
        raise InputError("its dates mix frequencies", "Give each frequency a file of its own.")
    if not wanted:
        return dates[0].unit if dates[0].unit in _PERIOD_NAMES else _longest_period_between(dates)
    if spelt_as_periods and MONTHS_OF[dates[0].unit] > MONTHS_IN[wanted]:
        cause = f"its dates, such as {dates[0]}, are coarser than the race's"
        raise InputError(cause, "Date each forecast by its period.")
    return wanted


def _fixed_events(columns: dict[str, DateColumn], is_timed_by_made: bool) -> str | None:
    """The frequency of the dates, if they are years or quarters that are forecast from within shorter periods."""
    if "date" not in columns or len(columns["date"].units) > 1:
        return None
    (unit,) = columns["date"].units
    if unit not in _PERIOD_NAMES:
        return None
    if "origin" in columns:
        origins_are_finer = all(MONTHS_OF.get(each, 1) < MONTHS_IN[unit] for each in columns["origin"].units)
        return unit if origins_are_finer else None
    return unit if is_timed_by_made and unit == "Y" else None


def _counted_in_months(columns: dict[str, DateColumn], table: pd.DataFrame) -> bool:
    """Whether the column `horizon` has the months from each origin to its date, however far apart the dates are."""
    if len(columns) < 2 or "horizon" not in table or any(column.units - {"D", "M"} for column in columns.values()):
        return False
    months = {name: column.by_row(months_of(column.dates)) for name, column in columns.items()}
    return bool(table["horizon"].any() and (months["date"] - months["origin"] == table["horizon"]).all())


def calendar_of(columns: dict[str, DateColumn], table: pd.DataFrame, wanted: str | None) -> Calendar:
    """The calendar of the columns `origin` and `date`. A race says which frequency is `wanted`."""
    if not wanted:
        if not columns:
            raise InputError("it does not say how long a period is", "Add the column date or origin.")
        events = _fixed_events(columns, is_timed_by_made="made" in table and "horizon" not in table)
        if events:
            return Calendar("M", events)
        if _counted_in_months(columns, table):
            return Calendar("M", "M")
    freq = _frequency([date for column in columns.values() for date in column.dates], wanted)
    return Calendar(freq, freq)


def _with_ordinals(table: pd.DataFrame, columns: dict[str, DateColumn], calendar: Calendar) -> pd.DataFrame:
    for name, column in columns.items():
        if calendar.has_fixed_events:
            table[name] = column.by_row([last_month(date) for date in column.dates])
        else:
            table[name] = column.periods(calendar.freq)
    if calendar.has_fixed_events and "made" not in table and "D" in columns["origin"].units:
        table["made"] = columns["origin"].by_row([last_day(date) for date in columns["origin"].dates])
    return table


def with_timing(table: pd.DataFrame, columns: dict[str, DateColumn], calendar: Calendar, grid: Grid) -> pd.DataFrame:
    """The table with origin, horizon and date, of which any two give the third.

    Where it has only one, the origin is the period in which the forecast was `made`. Failing that, the horizon is 1.
    """
    table = _with_ordinals(table, columns, calendar)
    has_date_and_horizon = "date" in table and "horizon" in table
    if "made" in table and "origin" not in table and not has_date_and_horizon:
        table["origin"] = periods_of(table["made"].to_numpy(), calendar.freq)
    if "horizon" not in table:
        has_both_dates = "date" in table and "origin" in table
        table["horizon"] = table["date"] - table["origin"] if has_both_dates else 1
    if "origin" not in table:
        table["origin"] = table["date"] - table["horizon"]
    implied_date = table["origin"] + table["horizon"]
    if "date" in table and (table["date"] != implied_date).any():
        first_wrong = table["place"][table["date"] != implied_date].iloc[0]
        raise InputError(
            "the date is not as many periods after the origin as the horizon says",
            "Mend the row, or remove one of these columns.",
            place=grid.place(first_wrong),
        )
    return table.assign(date=implied_date)
