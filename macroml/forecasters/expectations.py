"""What is expected of an unpublished value where a model has no view of its own: the forecast of the series' AR."""

from collections.abc import Sequence

import numpy as np

from macroml.arrays import Array, lagged
from macroml.data.codes import DIFFERENCES, continued, transformed
from macroml.data.history import Snapshot
from macroml.data.panel import MONTHS_IN
from macroml.data.published import Published, Slot

AR_YEARS = 20  # on which it is fitted
_ROWS_PER_COEFFICIENT = 5  # with fewer, it has a single lag


def _whole_rows(x: Array, lags: int) -> Array:
    """Each value that has all of these lags, followed by them."""
    rows = lagged(x, lags + 1)
    return rows[np.isfinite(rows).all(axis=1)]


def _expectation(known: Published, slot: Slot, excluded_months: Array) -> float:
    """The AR has a year's lags of the series under its code. An excluded change is not fitted, nor used as a lag."""
    history = known.history(slot.series)
    code = known.codes[slot.series]
    step = known.months_in_period[slot.series]
    per_year = 12 // step
    periods = known.last_months[slot.series] // step + np.arange(1 - len(history), 1)
    calm_history = np.where(np.isin(periods, excluded_months // step), np.nan, history)
    x, calm = transformed(np.column_stack([history, calm_history]), [code, code])[-AR_YEARS * per_year :].T

    lags = per_year if len(_whole_rows(calm, per_year)) > _ROWS_PER_COEFFICIENT * (per_year + 1) else 1
    rows = _whole_rows(calm, lags)
    if len(rows) < _ROWS_PER_COEFFICIENT * (lags + 1):
        return float(history[-1])
    regressors = np.column_stack([np.ones(len(rows)), rows[:, 1:]])
    constant, *slopes = np.linalg.lstsq(regressors, rows[:, 0])[0]

    x = np.nan_to_num(calm if DIFFERENCES[code] else x, nan=np.nanmean(calm))
    steps = len(known.unpublished(slot.series, slot.month))
    for _ in range(steps):
        x = np.append(x, constant + x[: -lags - 1 : -1] @ slopes)
    expected = continued(history, x[-steps:], code)[-1]
    return float(expected if np.isfinite(expected) else history[-1])


def ar_expectations(at: Snapshot, slots: Sequence[Slot]) -> Array:
    """For each of these values, in its series' own units. It is NaN for a series that the snapshot lacks."""
    known = Published.of(at.panel)
    step = MONTHS_IN[at.panel.freq]
    excluded_months = np.add.outer(np.array(at.excluded or (), dtype=int) * step, np.arange(step)).ravel()
    expected = np.full(len(slots), np.nan)
    for position, slot in enumerate(slots):
        if slot.series in known.last_months:
            expected[position] = _expectation(known, slot, excluded_months)
    return expected
