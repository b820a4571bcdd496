"""Dated rows as consecutive periods of one frequency.

A file may mix several: months with annual totals among them, or a block for each frequency. The rows of one are chosen
first, and then converted. A period is known by its *ordinal*, the number of periods since the start of 1970.
"""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import MONTHS_OF
from macroml.data.panel import FREQUENCIES, MONTHS_IN, label, periods
from macroml.data.period_names import TOTAL
from macroml.data.ragged import step_of
from macroml.errors import InputError, listing
from macroml.reading.series.named import Series

FREQUENCY_NAMES = {freq: name for name, freq in FREQUENCIES.items()} | {"H": "half-yearly"}
_SHOWN_PLACES = 2  # of the rows that are skipped

_RESAMPLE = "Set data.frequency (monthly, quarterly or annual) and data.resample (mean, last or sum) to convert it."
_FIRST_ORDINAL_YEAR = 1970
# Rows are of the first frequency here whose number of days is more than their median gap, or else annual.
_GAP_BELOW = {"D": 25, "M": 80, "Q": 170, "H": 350}
WEEKEND_AND_HOLIDAY = 4  # days, by which a date may be off its calendar
_UNEVEN_GAP = 1 / 8  # the share of the median gap by which another must differ to be uneven
_MOST_UNEVEN_GAPS = 0.3  # as a share of all, in a calendar
_MOST_DAYS_OF_MONTH = 4  # distinct ones in a calendar, as the 28th to the 31st are for the ends of months
_FEWEST_FOR_A_STEP = 3  # observations
_DAYS_IN_MONTH = 365.25 / 12
_EVENTS = "events"  # in place of a frequency, for dates that follow no calendar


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


class WrongFrequency(InputError):
    """The file is coarser than the frequency that was asked for, or finer with no `resample` to convert it."""


class ByPeriod(NamedTuple):
    """Series at one frequency."""

    frame: pd.DataFrame  # indexed by ordinals, with the series' positions as its columns
    freq: str


class _Rows(NamedTuple):
    """Series whose rows are in order of date, with the ordinals of each row's day and month."""

    series: Series
    days: Array
    months: Array


def _in_order_of_date(series: Series, rows: list[int]) -> _Rows:
    """These rows of the series, sorted, with a note if the file had them otherwise."""
    in_order = sorted(rows, key=series.dates.__getitem__)
    if in_order != rows:
        series.notes.append("the rows were put in order of date")
    series = series.take_rows(in_order)
    days, months = np.array([(date.days, date.months) for date in series.dates]).T
    return _Rows(series, days, months)


def _native_frequency(rows: _Rows) -> str:
    """The usual distance between rows: D for anything under a month, else M, Q, H or Y."""
    gaps = np.diff(np.unique(rows.days))
    if not len(gaps):
        raise InputError("it has only one date", "Give a row for each period.")
    unit = rows.series.dates[0].unit
    if unit == TOTAL:
        return "Y"
    if unit not in ("D", "M"):  # a day or a month may also stand for its quarter or its year
        return unit
    median_gap = np.quantile(gaps, 0.5, method="lower")
    for freq, days in _GAP_BELOW.items():
        if median_gap < days:
            return freq
    return "Y"


def _fill_each_period(rows: _Rows, native: str, wanted: str | None) -> bool:
    """Whether every period has its one row, or for days and weeks at least one."""
    if native == "D":
        steps = np.diff(rows.months // MONTHS_IN[wanted or "M"])
        return bool((steps <= 1).all())
    steps = np.diff(rows.months // MONTHS_OF[native])
    return bool((steps == 1).all())


def _are_events(rows: _Rows, native: str, wanted: str | None) -> bool:
    """Whether the rows are events, such as changes of a rate, and no calendar with a fault in it."""
    dates = rows.series.dates
    if dates[0].unit != "D" or _fill_each_period(rows, native, wanted):
        return False
    gaps = np.diff(np.unique(rows.days))
    median_gap = np.median(gaps)
    is_uneven = np.abs(gaps - median_gap) > max(WEEKEND_AND_HOLIDAY, _UNEVEN_GAP * median_gap)
    days_of_month = {date.day for date in dates}
    return bool(is_uneven.mean() > _MOST_UNEVEN_GAPS) and len(days_of_month) > _MOST_DAYS_OF_MONTH


def _have_a_step_of_their_own(rows: _Rows, native: str) -> bool:
    """Whether the rows come every so many days, such as 28 or 45, and so drift through the `native` periods."""
    if native == "D" or rows.series.dates[0].unit != "D" or _fill_each_period(rows, native, None):
        return False
    gaps = np.diff(np.unique(rows.days))
    if len(gaps) < _FEWEST_FOR_A_STEP:
        return False
    step = np.median(gaps)
    is_even = np.abs(gaps - step) <= WEEKEND_AND_HOLIDAY
    is_no_period = abs(step - _DAYS_IN_MONTH * MONTHS_OF[native]) > WEEKEND_AND_HOLIDAY
    return bool(np.ptp(gaps) == 0 or (is_no_period and is_even.mean() >= 1 - _MOST_UNEVEN_GAPS))


def _calendar_of(rows: _Rows, wanted: str | None) -> str:
    """The rows' frequency, or _EVENTS. A step of some weeks is read like days, if each wanted period has a row."""
    native = _native_frequency(rows)
    if _are_events(rows, native, wanted):
        return _EVENTS
    if _have_a_step_of_their_own(rows, native):
        return "D" if _fill_each_period(rows, "D", wanted) else _EVENTS
    return native


def _period_label(ordinal: int, freq: str) -> str:
    if freq != "H":
        return label(ordinal, freq)
    years, half = divmod(ordinal, 2)
    return f"{_FIRST_ORDINAL_YEAR + years}H{half + 1}"


def _refuse_repeated_dates(series: Series, dates: Array, ordinals: Array, freq: str) -> None:
    """Refuse two rows with the same entry in `dates`, which are their days or their periods."""
    repeated = np.flatnonzero(np.diff(dates) == 0)
    if len(repeated):
        row = repeated[0]
        raise InputError(
            f"date {_period_label(ordinals[row], freq)} is repeated ({series.place(row)} and {series.place(row + 1)})",
            "If each series has rows of its own, set data.series_column. If one row is a copy, remove it.",
            key="data.series_column",
        )


def _refuse_missing_periods(series: Series, ordinals: Array, freq: str) -> None:
    before_gaps = np.flatnonzero(np.diff(ordinals) > 1)
    if len(before_gaps):
        row = before_gaps[0]
        raise InputError(
            f"date {_period_label(ordinals[row] + 1, freq)} is missing between {series.place(row)} and "
            f"{series.place(row + 1)} of {FREQUENCY_NAMES[freq]} data",
            "Add its row, with empty cells if there are no figures.",
        )


def _aggregated(values: Array, ordinals: Array, how: str) -> pd.DataFrame:
    """The mean, last or sum of each period's rows. It is missing, and not zero, where a series has no figure."""
    grouped = pd.DataFrame(values).groupby(ordinals)
    return grouped.agg(how).where(grouped.count() > 0)


def _from_events(rows: _Rows, freq: str, how: str) -> pd.DataFrame:
    """Irregular dates as periods. With `last`, a figure holds until the next, as a policy rate does."""
    series = rows.series
    ordinals = rows.months // MONTHS_IN[freq]
    _refuse_repeated_dates(series, rows.days, ordinals, freq)
    frame = _aggregated(series.values, ordinals, how)
    without_row = "keeps the value before it" if how == "last" else "is missing"
    series.notes.append(
        f"the dates are irregular: took the {how} of each period's rows, and a period with no row {without_row}"
    )
    every_period = range(ordinals[0], ordinals[-1] + 1)
    return frame.reindex(every_period, method="ffill" if how == "last" else None)


def _from_days(rows: _Rows, freq: str, how: str) -> pd.DataFrame:
    """Days or weeks as periods. A period in which a series starts late or stops early is missing for it."""
    series = rows.series
    ordinals = rows.months // MONTHS_IN[freq]
    _refuse_repeated_dates(series, rows.days, ordinals, freq)
    _refuse_missing_periods(series, ordinals, freq)
    frame = _aggregated(series.values, ordinals, how)
    spans = periods(frame.index.to_numpy(), freq)
    first_days = pd.Series([span.start_time.toordinal() for span in spans], frame.index)
    last_days = pd.Series([span.end_time.toordinal() for span in spans], frame.index)
    for column, values in enumerate(series.values.T):
        observed_days = rows.days[np.isfinite(values)]
        if len(observed_days) < 2:
            continue
        slack = max(np.median(np.diff(observed_days)), WEEKEND_AND_HOLIDAY)
        starts_late = observed_days[0] - first_days >= slack
        stops_early = last_days - observed_days[-1] >= slack
        frame.loc[starts_late | stops_early, column] = np.nan
    series.notes.append(f"took the {how} of each period's rows; a period that a series covers only in part is missing")
    return frame


def _needs_resampling(series: Series, are_events: bool) -> InputError:
    fault = "dates are irregular" if are_events else "rows are days or weeks apart"
    cause = f"its {fault} ({series.place(0)}, {series.place(1)}), not monthly, quarterly or annual"
    return InputError(cause, _RESAMPLE, key="data.resample")


def _to_longer_periods(frame: pd.DataFrame, ratio: int, how: str | None) -> pd.DataFrame:
    """Each `ratio` periods as one. A series with one value in the longer period keeps it; others need every value."""
    steps = np.array([step_of(observed) for observed in frame.notna().to_numpy().T])
    if how is None and (steps % ratio).any():
        raise WrongFrequency("some series are finer than data.frequency", _RESAMPLE, key="data.resample")
    grouped = frame.groupby(frame.index // ratio)
    values_needed = np.maximum(ratio // steps, 1)
    return grouped.agg(how or "last").where(grouped.count() >= values_needed)


def _from_periods(rows: _Rows, native: str, freq: str, how: str | None, gaps: bool) -> pd.DataFrame:
    """Months, quarters, half-years or years, at their `native` frequency or made into a coarser one."""
    series = rows.series
    ordinals = rows.months // MONTHS_OF[native]
    _refuse_repeated_dates(series, ordinals, ordinals, native)
    if not gaps:
        _refuse_missing_periods(series, ordinals, native)
    if native == "H" and (freq != "Y" or not how):
        cure = "Set data.frequency=annual and data.resample (mean, last or sum)."
        raise InputError("its rows are six months apart", cure, key="data.frequency")
    if MONTHS_IN[freq] < MONTHS_OF[native]:
        cause = f"its rows are {FREQUENCY_NAMES[native]} and cannot be made {FREQUENCY_NAMES[freq]}"
        raise WrongFrequency(cause, "Remove data.frequency.", key="data.frequency")
    frame = pd.DataFrame(series.values, index=ordinals, copy=False)
    if freq == native:
        return frame
    longer = _to_longer_periods(frame, MONTHS_IN[freq] // MONTHS_OF[native], how)
    series.notes.append(f"took the {how or 'one value'} of each period; a period with a value missing is missing")
    return longer


def rows_are_days(series: Series, wanted: str | None) -> bool:
    """Whether the rows are days or weeks apart, on a regular calendar."""
    rows = _in_order_of_date(replace(series, notes=[]), list(range(len(series.dates))))
    return _calendar_of(rows, wanted) == "D"


def at_frequency(series: Series, wanted: str | None, how: str | None, gaps: bool = False) -> ByPeriod:
    """The series by period, at the file's frequency or the one that is `wanted`.

    `how` finer rows become one is `mean`, `last` or `sum`. With `gaps`, periods may lack a row, so the distance between
    rows says nothing, and each is taken to be a period of the wanted frequency.
    """
    rows = _in_order_of_date(series, rows_of_one_frequency(series, wanted))
    native = (wanted or _native_frequency(rows)) if gaps else _calendar_of(rows, wanted)
    are_events = native == _EVENTS
    if not are_events and native != "D":
        freq = wanted or native
        return ByPeriod(_from_periods(rows, native, freq, how, gaps), freq)
    if not wanted or not how:
        raise _needs_resampling(rows.series, are_events)
    if are_events:
        return ByPeriod(_from_events(rows, wanted, how), wanted)
    return ByPeriod(_from_days(rows, wanted, how), wanted)
