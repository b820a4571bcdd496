"""The spec's file of judgement meets today's forecasts, and becomes an entry for each date that it changes."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from macroml.data.dates import MONTHS_OF, Date
from macroml.data.panel import MONTHS_IN
from macroml.data.ragged import FREQUENCY_OF
from macroml.errors import InputError, listing, match
from macroml.features.target import Target
from macroml.reading.judgement import JudgementRow, read_judgement
from macroml.reading.reader import naming
from macroml.study.study import Study

_PERCENT = 100


class JudgementEntry(NamedTuple):
    """One change to the forecast of one date, in the units in which that is reported."""

    target: str
    horizon: int
    plus: float | None
    value: float | None  # just one of the two is set
    reason: str


class Judgement(NamedTuple):
    entries: list[JudgementEntry]
    notes: list[str]


def _period_of(date: Date, freq: str) -> int:
    months = MONTHS_IN[freq]
    if MONTHS_OF.get(date.unit, 1) > months:
        cause = f"the forecasts are {FREQUENCY_OF[months]}, and {date} is a longer period"
        raise InputError(cause, "Give its first period as `date`, and its last in a column `until`.")
    return date.months // months


def _horizons_of(study: Study, name: str, row: JudgementRow) -> list[int]:
    """The horizons that a row changes. A `plus` lapses with its first date, since the models then see its effect."""
    origin = study.today[name].origin
    horizons = sorted(study.experiment.spec.horizons)
    first = _period_of(row.date, study.freq) - origin
    last = _period_of(row.until, study.freq) - origin
    if last < first:
        raise InputError(f"`until` is {row.until}, which is before its date", "Mend it.")
    if first < 1 and np.isnan(row.value):
        return []
    if first >= 1 and first not in horizons:
        dates = [study.label(origin + horizon) for horizon in horizons]
        forecast = f"up to {dates[-1]}" if first > horizons[-1] else f"for {listing(dates)}"
        cause = f"{name} is forecast {forecast}, and not for {study.label(origin + first)}"
        raise InputError(cause, f"Mend the date, or write `horizons: 1-{max(first, horizons[-1])}` in the spec.")
    return [horizon for horizon in horizons if first <= horizon <= last]


def _figures_of(name: str, target: Target, row: JudgementRow) -> tuple[float | None, float | None]:
    """A row's `plus` and `value`. A probability may be written as a percentage."""
    unit = _PERCENT if target.event and row.is_percentage else 1
    if np.isnan(row.value):
        if target.event and abs(row.plus) > unit:
            raise InputError(f"{name} is a probability, which cannot move by {row.plus:g}", "Write 0.1 or 10%.")
        return row.plus / unit, None
    value = row.value / unit
    with np.errstate(all="ignore"):
        in_models_units = target.in_models_units(value)
    lowest, highest = target.shown_limits
    if not np.isfinite(in_models_units) or not lowest <= value <= highest:
        cure = "Write a probability as 0.3 or 30%." if target.event else "Give a value in its units, within any bounds."
        raise InputError(f"{name} cannot be {value:g}", cure)
    return None, value


def _refuse_clash(entry: JudgementEntry, earlier: dict[JudgementEntry, str], date: str) -> None:
    """`earlier` has the place of each entry that the same forecast has already."""
    for other, place in earlier.items():
        if other == entry:
            raise InputError(f"it repeats {place} for {date}", "Remove one, or give each its own reason.")
        if entry.value is not None or other.value is not None:
            cause = f"{place} also changes {entry.target} in {date}, and a `value` leaves no room for another entry"
            raise InputError(cause, "Remove one, or write both with `plus`.")


def _entries_of(study: Study, rows: list[JudgementRow]) -> tuple[list[JudgementEntry], list[str]]:
    """The entries by target and date, and in words those whose dates have passed."""
    places: dict[tuple[str, int], dict[JudgementEntry, str]] = defaultdict(dict)
    passed = []
    for row in rows:
        with naming(row.place):
            name = match("target", row.target, study.targets)
            horizons = _horizons_of(study, name, row)
            if not horizons:
                passed.append(f"{name} in {study.label(_period_of(row.date, study.freq))}")
            for horizon in horizons:
                entry = JudgementEntry(name, horizon, *_figures_of(name, study.targets[name], row), row.reason)
                _refuse_clash(entry, places[name, horizon], study.label(study.today[name].origin + horizon))
                places[name, horizon][entry] = row.place
    entries = [entry for own in places.values() for entry in own]
    names = list(study.targets)
    return sorted(entries, key=lambda entry: (names.index(entry.target), entry.horizon)), passed


def judgement_of(study: Study) -> Judgement:
    """The entries that bear on today's forecasts. A spec without the key has none."""
    source = study.experiment.spec.judgement
    if source is None:
        return Judgement([], [])
    path = Path(source)
    with study.experiment.at("judgement"):
        table = read_judgement(path, study.freq)
        with naming(path):
            entries, passed = _entries_of(study, table.rows)
    notes = [f"{path.name}: {note}" for note in table.notes]
    if passed:
        notes.append(f"{path.name}: the judgement on {listing(passed, 3)} is ignored, since the data has reached it")
    return Judgement(entries, notes)
