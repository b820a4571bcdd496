"""Which of a rival's forecasts a race takes: the last one that was made by the race's own day."""

import datetime
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from macroml.data.panel import MONTHS_IN
from macroml.features.target import Target
from macroml.reading.forecasts.timing import in_order_of_making, periods_of

_LONGEST_MONTH = 31  # days
_ODD_SHARE = 0.05  # of the rows, that may have been made unusually early, and likewise late
DayOf = Callable[[int], datetime.date]  # the day of a race's forecast from each origin


def longest_period(freq: str) -> int:
    """The days that no period of this frequency exceeds."""
    return _LONGEST_MONTH * MONTHS_IN[freq]


def race_days(origins: pd.Series, day_of: DayOf) -> pd.Series:
    return origins.map({origin: day_of(origin).toordinal() for origin in np.unique(origins).tolist()})


def made_in_time(rows: pd.DataFrame, day_of: DayOf) -> pd.DataFrame:
    """The rows that were made by the day of their own origin."""
    return rows[rows["made"] <= race_days(rows["origin"], day_of)]


def belongs_to_origin(target: Target) -> bool:
    """Whether a forecast of one date is another figure from each origin, as a mean over the horizon is."""
    is_level = target.aggregate == "change" and not target.differences
    return target.aggregate == "any" or (target.counts_from_origin and not is_level)


def states_race_horizons(rows: pd.DataFrame, freq: str) -> bool:
    """Whether the file's horizons count periods as a race does, and not from 0 or in weeks, say."""
    if "own_horizon" not in rows or rows["own_horizon"].min() < 1:
        return False
    periods_after_origin = periods_of(rows["made"].to_numpy(), freq) - (rows["date"] - rows["own_horizon"])
    low, high = np.quantile(periods_after_origin, [_ODD_SHARE, 1 - _ODD_SHARE])
    return bool(high - low <= 1 and low >= -1)


def _made_since_last_origin(rows: pd.DataFrame, day_of: DayOf, freq: str) -> pd.DataFrame:
    """The rows that came too late for the origin before their own."""
    days = race_days(rows["origin"], day_of)
    days_before = race_days(rows["origin"] - 1, day_of)
    days_before = days_before.where(days_before < days, days - longest_period(freq))  # it has no vintage of its own
    return rows[rows["made"] > days_before]


def _at_horizon(rows: pd.DataFrame, horizon: int, day_of: DayOf) -> pd.DataFrame:
    """The rows that are in time for the race at this horizon."""
    return made_in_time(rows.assign(horizon=horizon, origin=rows["date"] - horizon), day_of)


def last_made(rows: pd.DataFrame, horizons: Sequence[int], day_of: DayOf) -> pd.DataFrame:
    """For each date and horizon, the last forecast of that date that was made by the day of its origin."""
    rows = in_order_of_making(rows)
    return pd.concat(_at_horizon(rows, horizon, day_of).drop_duplicates("date", keep="last") for horizon in horizons)


def last_from_origin(rows: pd.DataFrame, horizons: Sequence[int], day_of: DayOf, freq: str) -> pd.DataFrame:
    """Likewise, among the forecasts from that very origin: as the file states, or the first whose day they meet.

    A path of dates without horizons has a figure for each period, which serves at horizon 1 however old it is.
    """
    rows = in_order_of_making(rows)
    has_horizons = states_race_horizons(rows, freq)
    has_paths = rows.groupby("made")["date"].nunique().median() > 1
    chosen = []
    for horizon in horizons:
        candidates = _at_horizon(rows, horizon, day_of)
        if has_horizons:
            candidates = candidates[candidates["own_horizon"] == horizon]
        elif horizon > 1 or not has_paths:
            candidates = _made_since_last_origin(candidates, day_of, freq)
        chosen.append(candidates.drop_duplicates("date", keep="last"))
    return pd.concat(chosen)


def count_old(given: pd.DataFrame, day_of: DayOf, freq: str) -> int:
    """How many of the forecasts that a race takes were made more than a period before its own."""
    ages = race_days(given["origin"], day_of) - given["made"]
    return int((ages > longest_period(freq)).sum())
