"""The source `nber`: whether the US was in recession, as the NBER had announced it by the end of each month.

A recession runs from the month after a peak through the trough. Until a turning point is announced, the state before
it is taken to go on, and the months since then are revised on the day of the announcement.
"""

import numpy as np

from macroml.data.codes import LEVEL
from macroml.data.dates import period
from macroml.data.panel import Panel, label
from macroml.errors import InputError

NBER = "nber"
SERIES = "RECESSION"
TURNING_POINTS = {  # peaks and troughs by turns, each with the month in which it was announced
    "1948-11": None,
    "1949-10": None,
    "1953-07": None,
    "1954-05": None,
    "1957-08": None,
    "1958-04": None,
    "1960-04": None,
    "1961-02": None,
    "1969-12": None,
    "1970-11": None,
    "1973-11": None,
    "1975-03": None,
    "1980-01": "1980-06",
    "1980-07": "1981-07",
    "1981-07": "1982-01",
    "1982-11": "1983-07",
    "1990-07": "1991-04",
    "1991-03": "1992-12",
    "2001-03": "2001-11",
    "2001-11": "2003-07",
    "2007-12": "2008-12",
    "2009-06": "2010-09",
    "2020-02": "2020-06",
    "2020-04": "2021-07",
}
_UNANNOUNCED_LAG = 24  # months until an earlier turning point counts as known; no announcement took more than 21
_FIRST_MONTH = "1946-01"
_FIRST_VINTAGE = "1977-01"


def _known_from(turn: str) -> int:
    announced = TURNING_POINTS[turn]
    return period(announced, "M") if announced else period(turn, "M") + _UNANNOUNCED_LAG


def nber_vintages(beside: Panel) -> dict[str, Panel]:
    """By month, the series as it was known at that month's end. It covers the months of the panel that it joins."""
    first = max(period(_FIRST_MONTH, "M"), beside.first)
    days = range(max(period(_FIRST_VINTAGE, "M"), first), beside.last + 1)
    if beside.freq != "M" or not days:
        cause = f"{NBER} joins monthly data that reaches {_FIRST_VINTAGE}"
        raise InputError(cause, "For other data, give the recessions in a file.", key="data.join")
    turns = np.array([period(turn, "M") for turn in TURNING_POINTS])
    known_from = np.array([_known_from(turn) for turn in TURNING_POINTS])
    note = f"the last turning point that it has is the trough of {label(turns[-1], 'M')}"
    vintages = {}
    for day in days:
        turns_before = np.searchsorted(turns[known_from <= day], np.arange(first, day + 1))
        in_recession = (turns_before % 2).astype(float)
        vintages[label(day, "M")] = Panel(in_recession[:, None], (SERIES,), (LEVEL,), "M", first, notes=(note,))
    return vintages
