"""Dated rows as consecutive periods of one frequency."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import Date, parse_all
from macroml.data.panel import FREQUENCIES, MONTHS_IN, Panel, label, periods
from macroml.data.reading.columns import Series
from macroml.data.reading.options import ReadOptions
from macroml.errors import InputError, listing

_NAMES = {freq: name for name, freq in FREQUENCIES.items()}
_RESAMPLE = "Set data.frequency (monthly, quarterly or annual) and data.resample (mean, last or sum) to convert it."


def _one_unit(series: Series, dates: list[Date], wanted: str | None, notes: list[str]) -> list[int]:
    """The rows to read, where rows of years, quarters and months are stacked in one file."""
    units = ["M" if date.unit == "D" else date.unit for date in dates]
    if len(set(units)) == 1:
        return list(range(len(dates)))
    if wanted not in units:
        other = next(at for at, unit in enumerate(units) if unit != units[0])
        raise InputError(
            f"it mixes frequencies: '{series.dates[0]}' ({series.places[0]}) and '{series.dates[other]}' "
            f"({series.places[other]}). Set data.frequency to the one whose rows should be read."
        )
    notes.append(f"skipped {len(units) - units.count(wanted)} rows that are not {_NAMES[wanted]}")
    return [at for at, unit in enumerate(units) if unit == wanted]


def _spacing(dates: Sequence[Date]) -> str:
    """The usual distance between rows: D for anything under a month, else M, Q or Y."""
    days = sorted({date.days for date in dates})
    if len(days) < 2:
        raise InputError("it has only one date. Give a row for each period.")
    gap = np.quantile(np.diff(days), 0.5, method="lower")
    if dates[0].unit in "QY":
        return dates[0].unit
    return "D" if gap < 25 else "M" if gap < 80 else "Q" if gap < 350 else "Y"


def _check_consecutive(ordinals: Array, places: Sequence[str], freq: str, repeats: Array) -> None:
    for at in np.flatnonzero(repeats)[:1]:
        raise InputError(
            f"date {label(ordinals[at], freq)} is repeated ({places[at]} and {places[at + 1]}). Remove one row. "
            "If each series has rows of its own, set data.series_column."
        )
    for at in np.flatnonzero(np.diff(ordinals) > 1)[:1]:
        raise InputError(
            f"date {label(ordinals[at] + 1, freq)} is missing between {places[at]} and {places[at + 1]} of "
            f"{_NAMES[freq]} data. Add its row, with empty cells if there are no figures."
        )


def _step(observed: Array) -> int:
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
    steps = np.array([_step(column) for column in frame.notna().to_numpy().T])
    if how is None and (steps % ratio).any():
        raise InputError(f"some series are finer than data.frequency. {_RESAMPLE}")
    grouped = frame.groupby(frame.index // ratio)
    notes.append(f"took the {how or 'one value'} of each period; a period with a value missing is missing")
    return grouped.agg(how or "last").where(grouped.count() >= np.maximum(ratio // steps, 1))


def _left_out(frame: pd.DataFrame, names: list[str], freq: str) -> dict[str, str]:
    reasons = {}
    for name, observed in zip(names, frame.notna().to_numpy().T, strict=True):
        months = _step(observed) * MONTHS_IN[freq]
        if not observed.any():
            reasons[name] = "it has no values"
        elif months > MONTHS_IN[freq] and months % 3 == 0:
            own = "annual" if months % 12 == 0 else "quarterly"
            reasons[name] = (
                f"it is {own} in a {_NAMES[freq]} file; set data.frequency: {own} and data.resample to use it"
            )
    return reasons


def to_panel(series: Series, options: ReadOptions, notes: list[str]) -> Panel:
    """Rows in order of date, at the file's frequency or the coarser one that `options` asks for."""
    dates, date_notes = parse_all(series.dates, series.places, options.date_order)
    notes = notes + date_notes
    wanted = FREQUENCIES[options.frequency] if options.frequency else None
    given = _one_unit(series, dates, wanted, notes)
    rows = sorted(given, key=dates.__getitem__)
    if rows != given:
        notes.append("the rows were put in order of date")
    dates, places, values = [dates[at] for at in rows], [series.places[at] for at in rows], series.values[rows]
    native, months = _spacing(dates), np.array([date.months for date in dates])
    freq = wanted or native
    if native == "D":
        if not (wanted and options.resample):
            raise InputError(f"its rows are days or weeks apart ({places[0]}, {places[1]}), not months. {_RESAMPLE}")
        days, ordinals = np.array([date.days for date in dates]), months // MONTHS_IN[freq]
        _check_consecutive(ordinals, places, freq, np.diff(days) == 0)
        frame = _from_days(values, days, ordinals, freq, options.resample, notes)
    else:
        ordinals = months // MONTHS_IN[native]
        _check_consecutive(ordinals, places, native, np.diff(ordinals) == 0)
        frame = pd.DataFrame(values, index=ordinals)
        if MONTHS_IN[freq] < MONTHS_IN[native]:
            raise InputError(f"its rows are {_NAMES[native]} and cannot be made {_NAMES[freq]}. Remove data.frequency.")
        if freq != native:
            frame = _coarser(frame, MONTHS_IN[freq] // MONTHS_IN[native], options.resample, notes)
    left_out = _left_out(frame, series.names, freq)
    for reason in dict.fromkeys(left_out.values()):
        group = [name for name, why in left_out.items() if why == reason]
        notes.append(f"left out {len(group)} series ({listing(group, 5)}), each because {reason}")
    kept = [at for at, name in enumerate(series.names) if name not in left_out]
    if not kept:
        raise InputError(f"no series can be used: {notes[-1]}.")
    names, codes = tuple(series.names[at] for at in kept), tuple(series.codes[at] for at in kept)
    values = np.ascontiguousarray(frame.to_numpy(dtype=float)[:, kept])
    return Panel(values, names, codes, freq, int(frame.index[0]), tuple(notes), left_out)
