"""Dated rows as consecutive periods of one frequency."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import MONTHS_OF, Date
from macroml.data.panel import FREQUENCIES, MONTHS_IN, Panel, label, periods
from macroml.data.period_names import TOTAL
from macroml.data.reading.layout import Layout
from macroml.data.reading.series import Series
from macroml.errors import InputError, listing

_NAMES = {freq: name for name, freq in FREQUENCIES.items()} | {"H": "half-yearly"}
_RESAMPLE = "Set data.frequency (monthly, quarterly or annual) and data.resample (mean, last or sum) to convert it."


class WrongFrequency(InputError):
    """The file is coarser than the frequency that was asked for, or finer with no `resample` to convert it."""


def _units(series: Series) -> list[str]:
    return ["M" if date.unit == "D" else date.unit for date in series.dates]


def _restates(series: Series, finest: str) -> bool:
    """Whether the coarser rows sum up the finest ones, rather than give a history that those lack."""
    units = _units(series)
    covered = {date.months for date, unit in zip(series.dates, units, strict=True) if unit == finest}
    restated = set()
    for date, unit in zip(series.dates, units, strict=True):
        if covered.issuperset(range(date.months, date.months + MONTHS_OF[unit], MONTHS_OF[finest])):
            restated.add(unit)
    return restated >= set(units) - {TOTAL}


def _one_unit(series: Series, wanted: str | None) -> list[int]:
    """The rows to read, where years, quarters and months are in one file. Scattered coarser rows are totals."""
    units = _units(series)
    kinds = sorted(set(units) - {TOTAL} or {TOTAL}, key=MONTHS_OF.__getitem__)
    runs = [unit for unit, _ in groupby(unit for unit in units if unit != TOTAL)]
    stacked = 1 < len(kinds) == len(runs) and (len(kinds) > 2 or min(map(units.count, kinds)) > 1)
    if stacked and wanted not in kinds and not _restates(series, kinds[0]):
        first, other = (units.index(unit) for unit in runs[:2])
        raise InputError(
            f"it mixes frequencies: {series.dates[first]} ({series.place(first)}) and {series.dates[other]} "
            f"({series.place(other)}). Set data.frequency to the one whose rows should be read."
        )
    unit = wanted if wanted in kinds else kinds[0]
    if others := [at for at, each in enumerate(units) if each != unit]:
        shown = listing((series.place(at) for at in others), 2)
        note = f"skipped {len(others)} averages, totals or other dates that are not {_NAMES[unit]} ({shown})"
        series.notes.append(f"{note}; data.frequency picks another block of rows" if stacked else note)
    return [at for at, each in enumerate(units) if each == unit]


def _own_periods(series: Series) -> bool:
    """Move a series that has only coarser dates, such as quarters among months, to the last month of each.

    Returns whether there was such a series.
    """
    months = np.array([MONTHS_OF.get(date.unit, 1) for date in series.dates])
    finest, seen = months == months.min(), np.isfinite(series.values)
    row_of = {date.months + months.min() - 1: at for at, date in enumerate(series.dates) if finest[at]}
    coarser = np.flatnonzero(~seen[finest].any(axis=0) & seen.any(axis=0))
    for column in coarser:
        own = months[seen[:, column]].min()
        for at in np.flatnonzero(seen[:, column] & (months == own)):
            if (last := series.dates[at].months + own - 1) in row_of:
                series.values[row_of[last], column] = series.values[at, column]
    return len(coarser) > 0


def _spacing(dates: Sequence[Date], days: Array) -> str:
    """The usual distance between rows: D for anything under a month, else M, Q, H or Y."""
    gaps = np.diff(np.unique(days))
    if not len(gaps):
        raise InputError("it has only one date. Give a row for each period.")
    if dates[0].unit not in "DM":
        return "Y" if dates[0].unit == TOTAL else dates[0].unit
    gap = np.quantile(gaps, 0.5, method="lower")
    return "D" if gap < 25 else "M" if gap < 80 else "Q" if gap < 170 else "H" if gap < 350 else "Y"


def _is_irregular(dates: Sequence[Date], days: Array, native: str, wanted: str | None) -> bool:
    """Whether the rows are events, such as changes of a rate, and no calendar with a fault in it."""
    gaps = np.diff(np.unique(days))
    steps = np.diff([date.months // MONTHS_OF.get(native, MONTHS_IN[wanted or "M"]) for date in dates])
    if dates[0].unit != "D" or ((steps <= 1) if native == "D" else (steps == 1)).all():
        return False
    usual = np.median(gaps)
    return bool(np.mean(np.abs(gaps - usual) > max(4, usual / 8)) > 0.3 and len({date.day for date in dates}) > 4)


def _check_consecutive(ordinals: Array, place: Callable[[int], str], freq: str, repeats: Array, gaps: bool) -> None:
    def shown(ordinal: int) -> str:
        return f"{1970 + ordinal // 2}H{ordinal % 2 + 1}" if freq == "H" else label(ordinal, freq)

    for at in np.flatnonzero(repeats)[:1]:
        raise InputError(
            f"date {shown(ordinals[at])} is repeated ({place(at)} and {place(at + 1)}). If each series has rows of its "
            "own, set data.series_column. If one row is a copy, remove it."
        )
    for at in np.flatnonzero(np.diff(ordinals) > 1)[: 0 if gaps else 1]:
        raise InputError(
            f"date {shown(ordinals[at] + 1)} is missing between {place(at)} and {place(at + 1)} of "
            f"{_NAMES[freq]} data. Add its row, with empty cells if there are no figures."
        )


def _from_events(values: Array, ordinals: Array, how: str, notes: list[str]) -> pd.DataFrame:
    grouped = pd.DataFrame(values).groupby(ordinals)
    frame = grouped.agg(how).where(grouped.count() > 0)
    holds = "keeps the value before it" if how == "last" else "is missing"
    notes.append(f"the dates are irregular: took the {how} of each period's rows, and a period with no row {holds}")
    return frame.reindex(range(ordinals[0], ordinals[-1] + 1), method="ffill" if how == "last" else None)


def step_of(observed: Array) -> int:
    """The greatest number of rows that divides every distance between a series' observations."""
    rows = np.flatnonzero(observed)
    return int(np.gcd.reduce(np.diff(rows))) if len(rows) > 2 else 1


def _from_days(values: Array, days: Array, ordinals: Array, freq: str, how: str, notes: list[str]) -> pd.DataFrame:
    """Days or weeks as periods. A period in which a series starts late or stops early is missing for it."""
    grouped = pd.DataFrame(values).groupby(ordinals)
    frame = grouped.agg(how).where(grouped.count() > 0)
    spans = periods(frame.index.to_numpy(), freq)
    opens = pd.Series([span.start_time.toordinal() for span in spans], frame.index)
    closes = pd.Series([span.end_time.toordinal() for span in spans], frame.index)
    for at, column in enumerate(values.T):
        seen = days[np.isfinite(column)]
        if len(seen) > 1:
            slack = max(np.median(np.diff(seen)), 4)  # a weekend and a holiday
            frame.loc[(seen[0] - opens >= slack) | (closes - seen[-1] >= slack), at] = np.nan
    notes.append(f"took the {how} of each period's rows; a period that a series covers only in part is missing")
    return frame


def _coarser(frame: pd.DataFrame, ratio: int, how: str | None, notes: list[str]) -> pd.DataFrame:
    """Months or quarters as longer periods. A series with one value a period keeps it; others need every value."""
    steps = np.array([step_of(column) for column in frame.notna().to_numpy().T])
    if how is None and (steps % ratio).any():
        raise WrongFrequency("some series are finer than data.frequency", _RESAMPLE, key="data.resample")
    grouped = frame.groupby(frame.index // ratio)
    notes.append(f"took the {how or 'one value'} of each period; a period with a value missing is missing")
    return grouped.agg(how or "last").where(grouped.count() >= np.maximum(ratio // steps, 1))


def _left_out(values: Array, names: list[str], freq: str, mixed: bool) -> dict[str, str]:
    reasons, seen = {}, np.isfinite(values)
    for at in np.flatnonzero(~(seen[1:] & seen[:-1]).any(axis=0)):
        months = step_of(seen[:, at]) * MONTHS_IN[freq]
        if not seen[:, at].any():
            reasons[names[at]] = "it has no values"
        elif months > MONTHS_IN[freq] and months % 3 == 0 and not (mixed and months in MONTHS_IN.values()):
            own = "quarterly" if months == 3 else "annual"
            cure = f"set data.frequency: {own} and data.resample, or data.delays, to use it"
            reasons[names[at]] = (
                f"it is {own if months % 12 == 0 or months == 3 else 'sparse'} in a {_NAMES[freq]} file; {cure}"
            )
    return reasons


def at_frequency(series: Series, wanted: str | None, how: str | None, gaps: bool = False) -> tuple[pd.DataFrame, str]:
    """Rows by period, at the file's frequency or the one that is wanted. With `gaps`, periods may lack a row."""
    given, notes = _one_unit(series, wanted), series.notes
    rows = sorted(given, key=series.dates.__getitem__)
    if rows != given:
        notes.append("the rows were put in order of date")
    dates, values = [series.dates[at] for at in rows], series.values
    values = values if rows == list(range(len(values))) else values[rows]
    days, months = np.array([(date.days, date.months) for date in dates]).T

    def place(at: int) -> str:
        return series.place(rows[at])

    native = wanted if gaps and wanted else _spacing(dates, days)
    if (irregular := not gaps and _is_irregular(dates, days, native, wanted)) or native == "D":
        if not (wanted and how):
            apart = "dates are irregular" if irregular else "rows are days or weeks apart"
            raise InputError(f"its {apart} ({place(0)}, {place(1)}), not monthly, quarterly or annual. {_RESAMPLE}")
        ordinals = months // MONTHS_IN[wanted]
        _check_consecutive(ordinals, place, wanted, np.diff(days) == 0, irregular)
        if irregular:
            return _from_events(values, ordinals, how, notes), wanted
        return _from_days(values, days, ordinals, wanted, how, notes), wanted
    ordinals, freq = months // MONTHS_OF[native], wanted or native
    _check_consecutive(ordinals, place, native, np.diff(ordinals) == 0, gaps)
    if native == "H" and (wanted != "Y" or not how):
        raise InputError(
            "its rows are six months apart. Set data.frequency=annual and data.resample (mean, last or sum)."
        )
    if MONTHS_IN[freq] < MONTHS_OF[native]:
        cause = f"its rows are {_NAMES[native]} and cannot be made {_NAMES[freq]}"
        raise WrongFrequency(cause, "Remove data.frequency.", key="data.frequency")
    frame = pd.DataFrame(values, index=ordinals, copy=False)
    return frame if freq == native else _coarser(frame, MONTHS_IN[freq] // MONTHS_OF[native], how, notes), freq


def to_panel(series: Series, layout: Layout, mixed: bool = False) -> Panel:
    """With `mixed`, coarser series stay among the finer ones, and rows are converted only if `resample` is set."""
    wanted = FREQUENCIES[layout.frequency] if layout.frequency and (layout.resample or not mixed) else None
    units = {date.unit for date in series.dates}
    if not wanted and len(units) > 1:
        has_coarser_series = _own_periods(series)
        if mixed and (has_coarser_series or layout.frequency):
            wanted = min(units & set(MONTHS_IN), key=MONTHS_IN.__getitem__, default=None)
    frame, freq = at_frequency(series, wanted, layout.resample)
    values, notes = frame.to_numpy(dtype=float), series.notes
    left_out = _left_out(values, series.names, freq, mixed)
    for reason in dict.fromkeys(left_out.values()):
        group = [name for name, why in left_out.items() if why == reason]
        notes.append(f"left out {len(group)} series ({listing(group, 5)}), each because {reason}")
    kept = [at for at, name in enumerate(series.names) if name not in left_out]
    if not kept:
        raise InputError(f"no series can be used: {notes[-1] if notes else 'it has no figures'}.")
    names, codes = tuple(series.names[at] for at in kept), tuple(series.codes[at] for at in kept)
    values = np.ascontiguousarray(values[:, kept] if left_out else values)
    return Panel(values, names, codes, freq, int(frame.index[0]), tuple(notes), left_out)
