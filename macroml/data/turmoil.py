"""Times such as the spring of 2020, when much of the data is wildly out of range and is best left out of a race."""

from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import transformed
from macroml.data.panel import MONTHS_IN, Panel, label
from macroml.data.ragged import FREQ_OF, own_dates

# Distances from a series' median are in interquartile ranges, of which six are eight deviations of a normal.
_WILD = 6
_WILD_AMONG_FEW = 12  # a few series cannot confirm one another
_WILD_QUARTER = 8  # for a quarterly or annual target by itself, since averaging has thinned its tails
_AFTERSHOCK = 3  # for a target next to a time of turmoil, as in the rebound
_FEW_SERIES = 4  # fewer than this are few
_FEWEST_VALUES = 20  # for a series to have a usual range
_FLAT_SHARE = 1e-9  # an interquartile range that is this share of the largest value, or less, is rounding error
_CORE_SHARE = 0.2  # of the series, at the worst of the turmoil
_EDGE_SHARE = 0.08  # of the series, all through it


class Span(NamedTuple):
    """Consecutive rows or periods, with both ends included."""

    first: int
    last: int

    @property
    def rows(self) -> slice:
        return slice(self.first, self.last + 1)


def _distances(x: Array) -> Array:
    """How far each value is from its column's median. Columns that are short or hardly vary are dropped."""
    long_enough = np.isfinite(x).sum(axis=0) >= _FEWEST_VALUES
    x = x[:, long_enough]
    if not x.size:
        return x
    low, median, high = np.nanquantile(x, [0.25, 0.5, 0.75], axis=0)
    spread = high - low
    varies = spread > _FLAT_SHARE * np.nanmax(np.abs(x), axis=0)
    return np.abs(x - median)[:, varies] / spread[varies]


def _runs(marked: Array) -> list[Span]:
    """The positions of each unbroken run of marks."""
    changes = np.diff(np.concatenate([[0], marked, [0]]))
    starts = np.flatnonzero(changes > 0)
    ends = np.flatnonzero(changes < 0)
    return [Span(int(start), int(end) - 1) for start, end in zip(starts, ends, strict=True)]


def _wild_rows(x: Array) -> list[Span]:
    """The stretches of rows in which much of a stationary panel is far outside its usual range."""
    distances = _distances(x)
    series_count = distances.shape[1]
    if series_count < _FEW_SERIES:
        wild_distance = _WILD_AMONG_FEW
        needed_at_worst = 1.0
    else:
        wild_distance = _WILD
        needed_at_worst = max(_CORE_SHARE * series_count, 2)
    wild_count = (distances > wild_distance).sum(axis=1)
    wild_share = wild_count / max(series_count, 1)
    stretches = _runs(wild_share >= _EDGE_SHARE)
    return [stretch for stretch in stretches if wild_count[stretch.rows].max() >= needed_at_worst]


def _by_frequency(panel: Panel) -> list[Panel]:
    if not panel.steps:
        return [panel]
    return [own_dates(panel, FREQ_OF[step]) for step in sorted(set(panel.steps))]


def _wild_periods(panel: Panel, periods: Array, freq: str) -> Array:
    """Which of these periods at `freq` lie in a stretch where the panel's series of some one frequency are wild."""
    marked = np.zeros(len(periods), dtype=bool)
    for part in _by_frequency(panel):
        if MONTHS_IN[part.freq] > MONTHS_IN[freq]:
            continue  # one wild quarter does not say which of its months to leave out
        month_of_row = np.arange(part.first, part.last + 1) * MONTHS_IN[part.freq]
        period_of_row = month_of_row // MONTHS_IN[freq]
        inside = np.isin(period_of_row, periods)
        period_of_row = period_of_row[inside]
        stationary = transformed(part.values, part.codes)[inside]
        for stretch in _wild_rows(stationary):
            marked |= (periods >= period_of_row[stretch.first]) & (periods <= period_of_row[stretch.last])
    return marked


def turmoil(panel: Panel, targets: Array, first: int, freq: str) -> list[tuple[int, int]]:
    """The first and last periods of each time of turmoil, from the collapse to the end of the rebound.

    `targets` has a column for each target's g, and a row for each period of the race from `first` on. `panel` has
    every series at its own dates, with its code.
    """
    periods = first + np.arange(len(targets))
    wild = _wild_periods(panel, periods, freq)
    distances = _distances(targets)
    if freq != "M":
        wild |= (distances > _WILD_QUARTER).any(axis=1)
    shaken = wild | (distances > _AFTERSHOCK).any(axis=1)
    stretches = [stretch for stretch in _runs(shaken) if wild[stretch.rows].any()]
    return [Span(first + stretch.first, first + stretch.last) for stretch in stretches]


def as_ranges(spans: list[tuple[int, int]], freq: str) -> str:
    """The spans as a spec writes them, without the outer brackets: `[2020-03, 2020-08], [2021-03, 2021-03]`."""
    return ", ".join(f"[{label(first, freq)}, {label(last, freq)}]" for first, last in spans)
