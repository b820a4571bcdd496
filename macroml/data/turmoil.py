"""Times such as the spring of 2020, when much of the data is wildly out of range and is best left out of a race."""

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
_FEW_SERIES = 4
_FEWEST_VALUES = 20
_CORE_SHARE = 0.2  # of the series, at the worst of the turmoil
_EDGE_SHARE = 0.08  # of the series, all through it

Span = tuple[int, int]


def _distances(x: Array) -> Array:
    """How far each value is from its column's median. Columns that are short or hardly vary are dropped."""
    x = x[:, np.isfinite(x).sum(axis=0) >= _FEWEST_VALUES]
    if not x.size:
        return x
    low, median, high = np.nanquantile(x, [0.25, 0.5, 0.75], axis=0)
    varies = high - low > 1e-9 * np.nanmax(np.abs(x), axis=0)
    return np.abs(x - median)[:, varies] / (high - low)[varies]


def _runs(marked: Array) -> list[Span]:
    """The first and last position of each unbroken run of marks."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], marked, [0]])))
    return [(int(first), int(end) - 1) for first, end in edges.reshape(-1, 2)]


def _wild_rows(x: Array) -> list[Span]:
    """The stretches of rows in which much of a stationary panel is far outside its usual range."""
    distances = _distances(x)
    series = distances.shape[1]
    few = series < _FEW_SERIES
    wild = (distances > (_WILD_AMONG_FEW if few else _WILD)).sum(axis=1)
    needed = max(_CORE_SHARE * series, 1 if few else 2)
    stretches = _runs(wild / max(series, 1) >= _EDGE_SHARE)
    return [(first, last) for first, last in stretches if wild[first : last + 1].max() >= needed]


def _by_frequency(panel: Panel) -> list[Panel]:
    if not panel.steps:
        return [panel]
    return [own_dates(panel, FREQ_OF[step]) for step in sorted(set(panel.steps))]


def turmoil(panel: Panel, targets: Array, first: int, freq: str) -> list[Span]:
    """The first and last periods of each time of turmoil, from the collapse to the end of the rebound.

    `targets` has a column for each target's g, and a row for each period of the race from `first` on. `panel` has
    every series at its own dates, with its code.
    """
    months_in_period = MONTHS_IN[freq]
    periods = first + np.arange(len(targets))
    marked = np.zeros(len(periods), dtype=bool)
    for part in _by_frequency(panel):
        if MONTHS_IN[part.freq] > months_in_period:
            continue  # one wild quarter does not say which of its months to leave out
        period_of_row = np.arange(part.first, part.last + 1) * MONTHS_IN[part.freq] // months_in_period
        inside = np.isin(period_of_row, periods)
        period_of_row = period_of_row[inside]
        for first_row, last_row in _wild_rows(transformed(part.values, part.codes)[inside]):
            marked |= (periods >= period_of_row[first_row]) & (periods <= period_of_row[last_row])

    distances = _distances(targets)
    if months_in_period > 1:
        marked |= (distances > _WILD_QUARTER).any(axis=1)
    shaken = marked | (distances > _AFTERSHOCK).any(axis=1)
    return [(first + start, first + end) for start, end in _runs(shaken) if marked[start : end + 1].any()]


def as_ranges(spans: list[Span], freq: str) -> str:
    """As a spec writes them, without the outer brackets: `[2020-03, 2020-08], [2021-03, 2021-03]`."""
    return ", ".join(f"[{label(first, freq)}, {label(last, freq)}]" for first, last in spans)
