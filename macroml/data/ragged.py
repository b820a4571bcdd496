"""Series of mixed frequencies and publication delays, and the panel that they give on the day of a forecast.

They are kept on one monthly grid, where a quarter or a year stands in its last month. A series' step is the number of
months in its period: 1, 3 or 12. A month is a pandas ordinal, so month // step is the ordinal of its period.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from macroml.arrays import Array
from macroml.data.panel import FREQUENCIES, MONTHS_IN, Panel, Timing, label

FREQ_OF = {step: freq for freq, step in MONTHS_IN.items()}  # by step: M, Q or Y
FREQUENCY_OF = {MONTHS_IN[freq]: name for name, freq in FREQUENCIES.items()}  # by step: monthly, quarterly or annual

_LAG_SUFFIX = re.compile(r" \(-\d+\)$")
_FEWEST_FOR_A_STEP = 3  # observations


def step_of(observed: Array) -> int:
    """The greatest number of rows that divides every distance between a series' observations."""
    rows = np.flatnonzero(observed)
    if len(rows) < _FEWEST_FOR_A_STEP:
        return 1
    return int(np.gcd.reduce(np.diff(rows)))


def _last_month(periods: Any, step: Any) -> Array:
    """The last month of each period of `step` months."""
    return (periods + 1) * step - 1


def _own_step(observed: Array, row_step: int) -> int:
    """A series' step, from the rows in which it is observed. One with an odd spacing has the step of the rows."""
    step = row_step * step_of(observed)
    return step if step in FREQ_OF else row_step


def on_months(panel: Panel) -> Panel:
    """The panel on the monthly grid, with the step of each series.

    It ends with the panel's last row, or with the last value where the rows are not months.
    """
    row_step = MONTHS_IN[panel.freq]
    observed = np.isfinite(panel.values)
    steps = np.array([_own_step(column, row_step) for column in observed.T])
    if (steps == 1).all():  # it is on the grid already, and a copy of each vintage would double the memory
        return replace(panel, steps=tuple(steps.tolist()))

    # These have an entry for each observed value.
    rows, columns = np.nonzero(observed)
    own_periods = (panel.first + rows) * row_step // steps[columns]
    months = _last_month(own_periods, steps[columns])

    first = panel.first * row_step
    last = months.max()
    if panel.freq == "M":
        last = max(last, panel.last)
    values = np.full((last - first + 1, len(steps)), np.nan)
    values[months - first, columns] = panel.values[rows, columns]
    return replace(panel, values=values, freq="M", first=first, steps=tuple(steps.tolist()))


def last_months(panel: Panel) -> Array:
    """The month in which each series' last value ends, in a panel on the monthly grid."""
    newest_first = np.isfinite(panel.values)[::-1]
    return panel.last - np.argmax(newest_first, axis=0)


def months_early(panel: Panel) -> Array:
    """For each series, the months by which `partial` cuts its periods short. A quarter cut in mid-February has 1."""
    return np.array([panel.cuts[name].months_early if name in panel.cuts else 0 for name in panel.names])


def last_month_of_file(panel: Panel) -> int:
    """The month of the file's last row. A quarter or a year that is under way counts only as far as it has come."""
    early = months_early(panel)
    if not early.any():
        return panel.last
    return int((last_months(panel) - early).max())


def published_by(panel: Panel, month: int, delays: Mapping[str, int]) -> Panel:
    """A panel on the monthly grid as it stood at the end of this month. A series without a delay stays whole."""
    last_published = np.array([month - delays[name] if name in delays else panel.last for name in panel.names])
    months = np.arange(panel.first, panel.last + 1)
    values = np.where(months[:, None] <= last_published, panel.values, np.nan)
    last_with_value = months[np.isfinite(values).any(axis=1)].max(initial=panel.first)
    return replace(panel, values=values).through(max(month, int(last_with_value)))


def period_label(month: int, step: int) -> str:
    """The printed name of the period of `step` months that holds this month."""
    return label(month // step, FREQ_OF[step])


def _values_at(panel: Panel, months: Array, columns: Array) -> Array:
    """The values of these columns in these months of the grid. A month beyond the grid gives NaN."""
    inside = (months >= panel.first) & (months <= panel.last)
    rows = np.clip(months - panel.first, 0, len(panel.values) - 1)
    return np.where(inside, panel.values[rows, columns], np.nan)


def _period_ends(panel: Panel, step: int, last: int) -> Array:
    """A column with the last month of each period of `step` months, from the start of the grid to the period `last`."""
    periods = np.arange(panel.first // step, last + 1)
    return _last_month(periods[:, None], step)


def _at_period_ends(panel: Panel, step: int, columns: Array) -> Array:
    """The values of these columns at the end of each period of `step` months."""
    months = _period_ends(panel, step, panel.last // step)
    return _values_at(panel, months, columns)


def own_dates(panel: Panel, freq: str) -> Panel:
    """The series of this frequency alone, each value at its own date. Only they can be targets."""
    step = MONTHS_IN[freq]
    columns = np.flatnonzero(np.equal(panel.steps, step))
    left_out = dict(panel.left_out)
    for name, own_step in zip(panel.names, panel.steps, strict=True):
        if own_step != step:
            left_out[name] = (
                f"it is {FREQUENCY_OF[own_step]}, and a target must be {FREQUENCY_OF[step]} like the race; "
                "see data.frequency"
            )
    return replace(
        panel.only(columns),
        values=_at_period_ends(panel, step, columns),
        freq=freq,
        first=panel.first // step,
        steps=(),
        left_out=left_out,
    )


def _column_name(series: str, lag: int) -> str:
    return f"{series} (-{lag})" if lag else series


def series_of_column(name: str) -> str:
    """The series behind a column of a realigned panel: `PAYEMS (-2)` is PAYEMS, two months before its latest."""
    return _LAG_SUFFIX.sub("", name)


def realigned(panel: Panel, delays: Array, freq: str, as_of: int, last: int) -> Panel:
    """A panel at `freq`, up to the period `last`, whose rows hold what was known `as_of` months after their ends.

    This is the realignment of Altissimo et al. (2010). `delays` has each series' months from the end of a period to
    its publication. With `as_of` 2 and a delay of 1, the second quarter's row holds July's value, the latest at the
    end of August.

    A series that is finer than `freq` has a column for each of its latest values in a period, here July's, June's and
    May's. This is the unrestricted MIDAS of Foroni, Marcellino and Schumacher (2015).
    """
    row_step = MONTHS_IN[freq]
    series_steps = np.array(panel.steps)
    columns_per_series = np.maximum(row_step // series_steps, 1)

    # These have an entry for each column of the result.
    series = np.repeat(np.arange(len(series_steps)), columns_per_series)
    lags = np.concatenate([np.arange(count) for count in columns_per_series])
    steps = series_steps[series]

    # These have an entry for each row and column.
    last_published_month = _period_ends(panel, row_step, last) + as_of - delays[series]
    last_published_period = (last_published_month + 1) // steps - 1
    months = _last_month(last_published_period - lags, steps)
    values = _values_at(panel, months, series)
    earlier = [_values_at(panel, months - lag * steps, series) for lag in (2, 1)]

    repeated = panel.only(series)
    return replace(
        repeated,
        values=values,
        names=tuple(_column_name(name, lag) for name, lag in zip(repeated.names, lags, strict=True)),
        freq=freq,
        first=panel.first // row_step,
        steps=(),
        days={},
        timing=Timing(repeated.names, steps, months, np.array(earlier)),
    )


def at_finest(panel: Panel) -> Panel:
    """The panel off the monthly grid, with a row for each period of its finest series."""
    step = min(panel.steps)
    values = _at_period_ends(panel, step, np.arange(len(panel.names)))
    return replace(panel, values=values, freq=FREQ_OF[step], first=panel.first // step, steps=())
