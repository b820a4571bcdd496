"""Files whose rows have several frequencies: months with annual totals among them, or a block for each frequency."""

from itertools import groupby

import numpy as np

from macroml.data.dates import MONTHS_OF
from macroml.data.panel import FREQUENCIES
from macroml.data.period_names import TOTAL
from macroml.data.reading.series import Series
from macroml.errors import InputError, listing

FREQUENCY_NAMES = {freq: name for name, freq in FREQUENCIES.items()} | {"H": "half-yearly"}
_SHOWN_PLACES = 2  # of the rows that are skipped


def _blocks(units: list[str]) -> list[str]:
    """The unit of each unbroken run of rows, with no regard to totals."""
    return [unit for unit, _ in groupby(unit for unit in units if unit != TOTAL)]


def _are_stacked(units: list[str], distinct: list[str]) -> bool:
    """Whether each frequency has one block of rows: `1998, 1999, 2000Q1, 2000Q2`.

    One row at an end of the others is no block, but their total.
    """
    if len(distinct) < 2 or len(_blocks(units)) != len(distinct):
        return False
    return len(distinct) > 2 or all(units.count(unit) > 1 for unit in distinct)


def _coarser_rows_restate(series: Series, units: list[str], finest: str) -> bool:
    """Whether the coarser rows sum up the finest ones, rather than give a history that those lack."""
    covered = {date.months for date, unit in zip(series.dates, units, strict=True) if unit == finest}
    restating = {TOTAL}
    for date, unit in zip(series.dates, units, strict=True):
        finest_within = range(date.months, date.months + MONTHS_OF[unit], MONTHS_OF[finest])
        if covered.issuperset(finest_within):
            restating.add(unit)
    return restating.issuperset(units)


def _mixes_frequencies(series: Series, units: list[str]) -> InputError:
    """The error that shows the first row of each of the first two blocks."""
    first_rows = [units.index(unit) for unit in _blocks(units)[:2]]
    examples = [f"{series.dates[row]} ({series.place(row)})" for row in first_rows]
    cure = "Set data.frequency to the one whose rows should be read."
    return InputError(f"it mixes frequencies: {' and '.join(examples)}", cure, key="data.frequency")


def rows_of_one_frequency(series: Series, wanted: str | None) -> list[int]:
    """The rows to read: those of the `wanted` frequency if the file has any, or else those of its finest.

    The others are skipped with a note, unless they hold a history that would then be lost.
    """
    units = ["M" if date.unit == "D" else date.unit for date in series.dates]
    finest_first = sorted(set(units) - {TOTAL}, key=MONTHS_OF.__getitem__) or [TOTAL]
    stacked = _are_stacked(units, finest_first)
    if wanted is not None and wanted in finest_first:
        chosen = wanted
    else:
        chosen = finest_first[0]
        if stacked and not _coarser_rows_restate(series, units, chosen):
            raise _mixes_frequencies(series, units)

    skipped = [row for row, unit in enumerate(units) if unit != chosen]
    if skipped:
        places = listing(map(series.place, skipped), _SHOWN_PLACES)
        note = (
            f"skipped {len(skipped)} averages, totals or other dates that are not {FREQUENCY_NAMES[chosen]} ({places})"
        )
        if stacked:
            note += "; data.frequency picks another block of rows"
        series.notes.append(note)
    return [row for row, unit in enumerate(units) if unit == chosen]


def move_coarser_series(series: Series) -> bool:
    """Copy each series that has only coarser dates, such as quarters among months, to the last month of each.

    Returns whether there was such a series.
    """
    lengths = np.array([MONTHS_OF.get(date.unit, 1) for date in series.dates])  # of each row's period, in months
    last_months = np.array([date.months for date in series.dates]) + lengths - 1
    is_finest = lengths == lengths.min()
    finest_row_ending = {last_months[row]: row for row in np.flatnonzero(is_finest)}

    observed = np.isfinite(series.values)
    is_coarser = observed.any(axis=0) & ~observed[is_finest].any(axis=0)
    for column in np.flatnonzero(is_coarser):
        own_length = lengths[observed[:, column]].min()
        for row in np.flatnonzero(observed[:, column] & (lengths == own_length)):
            finest_row = finest_row_ending.get(last_months[row])
            if finest_row is not None:
                series.values[finest_row, column] = series.values[row, column]
    return bool(is_coarser.any())
