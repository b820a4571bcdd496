"""A file's series as a panel: at one frequency, and without the series that cannot be used at it."""

import numpy as np

from macroml.arrays import Array
from macroml.data.panel import FREQUENCIES, MONTHS_IN, Panel
from macroml.data.ragged import step_of
from macroml.errors import InputError, listing
from macroml.reading.keys import Layout
from macroml.reading.series.frequency import FREQUENCY_NAMES, at_frequency, move_coarser_series
from macroml.reading.series.named import Series
from macroml.reading.series.partial import partial_periods

_SHOWN_NAMES = 5  # of the series that are left out for one reason


def _why_unusable(observed: Array, freq: str, mixed: bool) -> str | None:
    """Why a series that never has two values in a row is left out, or None if it is kept all the same."""
    if not observed.any():
        return "it has no values"
    months_apart = step_of(observed) * MONTHS_IN[freq]
    if months_apart == MONTHS_IN[freq] or months_apart % MONTHS_IN["Q"] != 0:
        return None
    if mixed and months_apart in MONTHS_IN.values():
        return None
    if months_apart == MONTHS_IN["Q"]:
        kind = usable_at = "quarterly"
    else:
        kind = "annual" if months_apart % MONTHS_IN["Y"] == 0 else "sparse"
        usable_at = "annual"
    cure = f"set data.frequency: {usable_at} and data.resample, or data.delays, to use it"
    return f"it is {kind} in a {FREQUENCY_NAMES[freq]} file; {cure}"


def unusable_series(values: Array, names: list[str], freq: str, mixed: bool) -> dict[str, str]:
    """By name, the reason why each empty or coarser series is left out."""
    observed = np.isfinite(values)
    has_two_in_a_row = (observed[1:] & observed[:-1]).any(axis=0)
    reasons = {}
    for column in np.flatnonzero(~has_two_in_a_row):
        reason = _why_unusable(observed[:, column], freq, mixed)
        if reason:
            reasons[names[column]] = reason
    return reasons


def left_out_notes(reasons: dict[str, str]) -> list[str]:
    """One note for each distinct reason."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names_by_reason.setdefault(reason, []).append(name)
    return [
        f"left out {len(names)} series ({listing(names, _SHOWN_NAMES)}), each because {reason}"
        for reason, names in names_by_reason.items()
    ]


def _prepare_frequency(series: Series, layout: Layout, mixed: bool) -> str | None:
    """The frequency to read at, or None for the file's own. Where rows are not converted, coarser series are moved."""
    if layout.frequency and (layout.resample or not mixed):
        return FREQUENCIES[layout.frequency]
    units = {date.unit for date in series.dates}
    if len(units) < 2:
        return None
    has_coarser_series = move_coarser_series(series)
    if mixed and (has_coarser_series or layout.frequency):
        return min(units.intersection(MONTHS_IN), key=MONTHS_IN.__getitem__, default=None)
    return None


def to_panel(series: Series, layout: Layout, mixed: bool = False) -> Panel:
    """The series as a panel at the layout's frequency, or else at the file's finest.

    With `mixed`, coarser series stay among the finer ones, and rows are converted only if `resample` is set.
    """
    wanted = _prepare_frequency(series, layout, mixed)
    cut = None
    days = {}
    if layout.partial:
        (frame, freq), cut, observed = partial_periods(series, wanted, layout.resample)
        days = dict(zip(series.names, observed, strict=True))
    else:
        frame, freq = at_frequency(series, wanted, layout.resample)

    values = frame.to_numpy(dtype=float)
    left_out = unusable_series(values, series.names, freq, mixed)
    notes = (*series.notes, *left_out_notes(left_out))
    kept = [column for column, name in enumerate(series.names) if name not in left_out]
    if not kept:
        reason = notes[-1] if notes else "it has no figures"
        raise InputError(f"no series can be used: {reason}.")
    if left_out:
        values = values[:, kept]
    names = tuple(series.names[column] for column in kept)
    codes = tuple(series.codes[column] for column in kept)
    first = int(frame.index[0])
    cuts = dict.fromkeys(names, cut) if cut else {}
    return Panel(np.ascontiguousarray(values), names, codes, freq, first, notes, left_out, cuts=cuts, days=days)
