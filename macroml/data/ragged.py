"""Series of mixed frequencies and publication delays, and the panel that they give on the day of a forecast.

They are kept on one monthly grid, where a quarter or a year stands in its last month.
"""

import re
from dataclasses import replace

import numpy as np

from macroml.arrays import Array
from macroml.data.panel import FREQUENCIES, MONTHS_IN, Panel, Timing, label
from macroml.data.reading.frequency import step_of

FREQ_OF = {months: freq for freq, months in MONTHS_IN.items()}
FREQUENCY_OF = {MONTHS_IN[freq]: name for name, freq in FREQUENCIES.items()}


def on_months(panel: Panel) -> Panel:
    """It ends with the panel's last row, or with the last value where the rows are not months."""
    step, seen = MONTHS_IN[panel.freq], np.isfinite(panel.values)
    steps = np.array([own if (own := step * step_of(column)) in FREQ_OF else step for column in seen.T])
    rows, columns = np.nonzero(seen)
    months = ((panel.first + rows) * step // steps[columns] + 1) * steps[columns] - 1
    first, last = panel.first * step, max(months.max(), panel.last if step == 1 else months.max())
    values = np.full((last - first + 1, len(steps)), np.nan)
    values[months - first, columns] = panel.values[rows, columns]
    return replace(panel, values=values, freq="M", first=first, steps=tuple(steps.tolist()))


def last_months(panel: Panel) -> Array:
    """The month in which each series' last value ends."""
    return panel.last - np.argmax(np.isfinite(panel.values)[::-1], axis=0)


def period_label(month: int, step: int) -> str:
    return label(month // step, FREQ_OF[step])


def _values_at(panel: Panel, months: Array, columns: Array) -> Array:
    inside = (months >= panel.first) & (months <= panel.last)
    return np.where(inside, panel.values[np.clip(months - panel.first, 0, len(panel.values) - 1), columns], np.nan)


def _ends(panel: Panel, freq: str, last: int) -> Array:
    return (np.arange(panel.first // MONTHS_IN[freq], last + 1)[:, None] + 1) * MONTHS_IN[freq] - 1


def own_dates(panel: Panel, freq: str) -> Panel:
    """The series of this frequency alone, each value at its own date. Only they can be targets."""
    step, ends = MONTHS_IN[freq], _ends(panel, freq, panel.last // MONTHS_IN[freq])
    kept = panel.only(columns := np.flatnonzero(np.equal(panel.steps, step)))
    others = {
        name: f"it is {FREQUENCY_OF[own]}, and a target must be {FREQUENCY_OF[step]} like the race; see data.frequency"
        for name, own in zip(panel.names, panel.steps, strict=True)
        if own != step
    }
    values, first = _values_at(panel, ends, columns), panel.first // step
    return replace(kept, values=values, freq=freq, first=first, steps=(), left_out=panel.left_out | others)


def realigned(panel: Panel, delays: Array, freq: str, as_of: int, last: int) -> Panel:
    """Each row holds what was known `as_of` months after its end (Altissimo et al. 2010).

    A finer series has a column for each of its latest values in a period (Foroni, Marcellino and Schumacher 2015).
    """
    widths = np.maximum(MONTHS_IN[freq] // np.array(panel.steps), 1)
    columns, backs = np.repeat(np.arange(len(widths)), widths), np.concatenate([np.arange(width) for width in widths])
    steps = np.array(panel.steps)[columns]
    months = ((_ends(panel, freq, last) + as_of - delays[columns] + 1) // steps - backs) * steps - 1
    *earlier, values = (_values_at(panel, months - lag * steps, columns) for lag in (2, 1, 0))
    kept = panel.only(columns)
    names = tuple(f"{name} (-{back})" if back else name for name, back in zip(kept.names, backs, strict=True))
    timing = Timing(kept.names, steps, months, np.array(earlier))
    return replace(
        kept, values=values, names=names, freq=freq, first=panel.first // MONTHS_IN[freq], steps=(), timing=timing
    )


def series_of_column(name: str) -> str:
    """The series behind a column of a realigned panel: `PAYEMS (-2)` is PAYEMS, two months before its latest."""
    return re.sub(r" \(-\d+\)$", "", name)


def at_finest(panel: Panel) -> Panel:
    """With a row for each period of the finest series."""
    step = min(panel.steps)
    values = _values_at(panel, _ends(panel, FREQ_OF[step], panel.last // step), np.arange(len(panel.names)))
    return replace(panel, values=values, freq=FREQ_OF[step], first=panel.first // step, steps=())
