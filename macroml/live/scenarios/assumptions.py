"""A scenario of the spec meets today's data, and becomes conditions on dated values."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from macroml.data.codes import LOG_CODES
from macroml.data.dates import MONTHS_OF, period
from macroml.data.groups import matching
from macroml.data.panel import MONTHS_IN
from macroml.data.published import Published, Slot
from macroml.data.ragged import FREQUENCY_OF
from macroml.errors import InputError, listing, match
from macroml.models.base.paths import Condition, Relation
from macroml.reading.cells.grid import Grid
from macroml.reading.keys import Ambiguous, Layout
from macroml.reading.reader import grid_of, naming_plain_file, read_grid
from macroml.reading.series.named import Series
from macroml.spec.scenarios import SeriesPath
from macroml.study.schedule import Span
from macroml.study.study import Study

MOST_CONDITIONS = 600
MOST_PERIODS_AHEAD = 120  # or the longest horizon, if that is more
_MOST_VALUES_SHOWN = 4
_FIGURE_DIGITS = 6
_FORECAST_DIGITS = 4
_FILE_CURE = "Mend the file: dates as 2020-01, numbers as 1234.5, and free periods as empty cells."


class Assumptions(NamedTuple):
    """One scenario, as it bears on the forecast of one target."""

    conditions: list[Condition]
    in_words: str
    notes: list[str]

    @property
    def series(self) -> list[str]:
        return list(dict.fromkeys(condition.slot.series for condition in self.conditions))

    def ends_beside(self, own_forecasts: dict[Slot, float], seen: Published) -> str:
        """Such as `OIL is then 82.8 in 2018-12, in place of 63.7`, for the last value of each series' path."""
        forecast = [condition for condition in self.conditions if condition.slot in own_forecasts]
        clauses = []
        for series, path in _by_series(forecast).items():
            last = max(path, key=lambda condition: condition.slot.month)
            own = own_forecasts[last.slot]
            assumed = _figure(last.value(own), _FORECAST_DIGITS)
            date = seen.label(last.slot)
            clauses.append(f"{series} is then {assumed} in {date}, in place of {_figure(own, _FORECAST_DIGITS)}")
        return "; ".join(clauses)


@dataclass(frozen=True, eq=False)
class _Today:
    """What a target's live forecast sees, and how far it looks."""

    seen: Published
    beyond: dict[Slot, float]  # values that the files have, but that are too late for this forecast
    ahead: Span  # the months after the last of the targets' origins, up to the spec's longest horizon
    last_month_allowed: int
    known_ahead: tuple[str, ...]

    @classmethod
    def of(cls, study: Study, target: str) -> "_Today":
        today = study.today[target]
        seen = Published.of(today.snapshot.panel)
        step = MONTHS_IN[study.freq]
        spec = study.experiment.spec
        latest = max(study.today.values(), key=lambda each: each.origin)  # so that a path has one set of dates
        origin_month = (latest.origin + 1) * step - 1
        longest = max(spec.horizons)

        beyond: dict[Slot, float] = {}
        has_later_rows = bool(spec.data.end) or study.releases.at_own_dates.real_time  # than today
        in_files = Published.of(latest.snapshot.panel if has_later_rows else study.releases.at_own_dates.latest).values
        for series in in_files.columns.intersection(list(seen.last_months)):
            later = in_files[series].loc[seen.last_months[series] + 1 :].dropna()
            beyond |= {Slot(series, month): value for month, value in later.items()}
        ahead = Span(origin_month + 1, origin_month + longest * step)
        last_month_allowed = origin_month + max(longest, MOST_PERIODS_AHEAD) * step
        return cls(seen, beyond, ahead, last_month_allowed, tuple(today.history.known_ahead))

    def named(self, name: str) -> str:
        if matching(name, self.known_ahead):
            cure = "To try other values, change them in a copy of that file."
            raise InputError(f"{name} is under `known_ahead`, so it takes its values from its file", cure)
        return match("series", name, self.seen.last_months)

    def last_published(self, series: str) -> int:
        later = [slot.month for slot in self.beyond if slot.series == series]
        return max(later, default=self.seen.last_months[series])


def _shifted(today: _Today, series: str, relation: Relation, number: float) -> Iterator[Condition]:
    """A condition for each unpublished period from the origin to the longest horizon."""
    for month in today.seen.unpublished(series, today.ahead.last):
        if month >= today.ahead.first:
            yield Condition(Slot(series, month), relation, number)


def _on_date(today: _Today, series: str, months: Span, value: float, place: str) -> Condition:
    """The condition on the period that holds the months of a date."""
    step = today.seen.months_in_period[series]
    if months.last - months.first >= step:
        cause = f"{place}: {series} is {FREQUENCY_OF[step]}, and this date is a longer period"
        raise InputError(cause, "Give it a value for each of its own periods.")
    return Condition(Slot(series, (months.first // step + 1) * step - 1), "is", value)


def _from_spec(today: _Today, paths: dict[str, SeriesPath]) -> Iterator[Condition]:
    for name, path in paths.items():
        series = today.named(name)
        if path.times is not None:
            yield from _shifted(today, series, "times", path.times)
        elif path.plus is not None:
            yield from _shifted(today, series, "plus", path.plus)
        step = today.seen.months_in_period[series]
        for position, value in enumerate(path.values, 1):
            if value is not None:
                yield Condition(Slot(series, today.last_published(series) + position * step), "is", value)
        for date, value in path.by_date.items():
            if value is not None:
                yield _on_date(today, series, Span(period(date, "M"), period(date, "M", end=True)), value, date)


def _in_column(today: _Today, table: Series, column: int) -> Iterator[Condition]:
    """A condition for each value of one column of a file. Its date is any day of the series' period."""
    series = today.named(table.names[column])
    for row in np.flatnonzero(np.isfinite(table.values[:, column])).tolist():
        date = table.dates[row]
        months = Span(date.months, date.months + MONTHS_OF.get(date.unit, 1) - 1)
        yield _on_date(today, series, months, float(table.values[row, column]), table.place(row))


def _table_in(grid: Grid) -> Series:
    """No path is daily, so 01/02/2027 and 01/03/2027 are the first days of two months."""
    try:
        return read_grid(grid, Layout())[0]
    except Ambiguous as error:
        if error.key != "data.date_order":
            raise
        for layout in (Layout(date_order="dmy"), Layout(date_order="mdy")):
            table, _ = read_grid(grid, layout)
            if all(date.day == 1 for date in table.dates):
                return table
        raise


def _from_file(today: _Today, path: Path) -> tuple[list[Condition], list[str]]:
    """The conditions in a file, and the notes on reading it."""
    with naming_plain_file(path, _FILE_CURE):
        table = _table_in(grid_of(path, Layout()))
        conditions = [each for column in range(len(table.names)) for each in _in_column(today, table, column)]
    return conditions, [f"{path.name}: {note}" for note in table.notes]


def _is_outdated(today: _Today, condition: Condition) -> bool:
    """Whether it states the value of a period that is published by now."""
    return condition.relation == "is" and condition.slot.month <= today.last_published(condition.slot.series)


def _already_published(today: _Today, conditions: list[Condition]) -> list[Condition]:
    """The values that lead from what the forecast sees to the start of a stated path."""
    stated = {condition.slot.series for condition in conditions if condition.relation == "is"}
    slots = [slot for slot in today.beyond if slot.series in stated]
    return [Condition(slot, "is", today.beyond[slot]) for slot in slots]


def _check(today: _Today, conditions: list[Condition]) -> None:
    if not conditions:
        raise InputError("every period that it names is already published", "Give it later dates.")
    if len(conditions) > MOST_CONDITIONS:
        cause = f"it fixes {len(conditions):,} values, and a scenario may fix {MOST_CONDITIONS}"
        raise InputError(cause, "Leave some periods free.")
    slots = set()
    for slot, relation, number, _ in conditions:
        value = f"{slot.series} in {today.seen.label(slot)}"
        if slot in slots:
            raise InputError(f"it gives {value} twice", "Keep one value for each period.")
        if slot.month > today.last_month_allowed:
            cause = f"{value} is more than {MOST_PERIODS_AHEAD} periods after the origin"
            raise InputError(cause, "End the path sooner.")
        if relation == "is" and number <= 0 and today.seen.codes[slot.series] in LOG_CODES:
            raise InputError(f"{value} is {number:g}, and its code takes logs", "Give values in the series' own units.")
        slots.add(slot)


def _figure(value: float, digits: int = _FIGURE_DIGITS) -> str:
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def _last_figure(today: _Today, series: str) -> str:
    """Such as `4.1 in 2017-12`."""
    slot = Slot(series, today.seen.last_months[series])
    return f"{_figure(today.seen.values.at[slot.month, series])} in {today.seen.label(slot)}"


def _by_series(conditions: list[Condition]) -> dict[str, list[Condition]]:
    """Each series' conditions, in order of time."""
    names = dict.fromkeys(condition.slot.series for condition in conditions)
    return {name: sorted(each for each in conditions if each.slot.series == name) for name in names}


def _path_in_words(today: _Today, series: str, path: list[Condition], shifted: str) -> str:
    """Such as `OIL at 1.3 times the model's own path from 2018-01 to 2018-12`."""
    first = path[0]
    dates = [today.seen.label(condition.slot) for condition in path]
    span = f"from {dates[0]} to {dates[-1]}" if len(path) > 1 else f"in {dates[0]}"
    if first.relation == "times":
        return f"{series} at {_figure(first.number)} times {shifted} {span}"
    if first.relation == "plus":
        side = "below" if first.number < 0 else "above"
        return f"{series} {_figure(abs(first.number))} {side} {shifted} {span}"
    values = [f"{_figure(condition.number)} in {date}" for condition, date in zip(path, dates, strict=True)]
    stated = f"at {', '.join(values)}" if len(path) <= _MOST_VALUES_SHOWN else f"from {values[0]} to {values[-1]}"
    return f"{series} {stated}, after {_last_figure(today, series)}"


def _is_unprecedented(today: _Today, first: Condition) -> bool:
    """Whether a path starts with a larger move than its series has ever made in a year, or in as long a time."""
    series = first.slot.series
    history = today.seen.history(series)
    per_year = 12 // today.seen.months_in_period[series]
    steps = max(len(today.seen.unpublished(series, first.slot.month)), per_year)
    if len(history) <= steps:
        return False
    last = history[-1]
    start = {"is": first.number, "times": first.number * last, "plus": first.number + last}[first.relation]
    levels = np.append(history, start)
    if today.seen.codes[series] in LOG_CODES and (levels > 0).all():
        levels = np.log(levels)
    past = levels[:-1]
    largest_move = max(np.abs(past[lag:] - past[:-lag]).max() for lag in range(1, steps + 1))
    return bool(abs(levels[-1] - past[-1]) > largest_move)


def _doubt(today: _Today, name: str, first: Condition) -> str:
    series = first.slot.series
    hint = "a rise of 30% is `times: 1.3`" if first.relation == "times" else "a scenario is in those units"
    return (
        f"the scenario {name} moves {series} further than it has ever moved in a year; its last value is "
        f"{_last_figure(today, series)}, and {hint}"
    )


def assumptions_of(study: Study, name: str, target: str) -> Assumptions:
    """The conditions that the spec's scenario of this name puts on the live forecast of a target."""
    today = _Today.of(study, target)
    given = study.experiment.spec.scenarios[name]
    with study.experiment.at("scenarios", name):
        if isinstance(given, str):
            conditions, notes = _from_file(today, Path(given))
        else:
            conditions = list(_from_spec(today, given))
            notes = []
        if outdated := sum(_is_outdated(today, each) for each in conditions):
            source = Path(given).name if isinstance(given, str) else f"the scenario {name}"
            notes.append(f"{source}: {outdated} values are of published periods, and not used")
            conditions = [each for each in conditions if not _is_outdated(today, each)]
        published = _already_published(today, conditions)
        conditions += published
        _check(today, conditions)
    if published:
        shown = listing(f"{each.slot.series} in {today.seen.label(each.slot)}" for each in published)
        notes.append(f"the baseline does not use {shown}, after the origin, so the scenario's effect includes them")
    paths = _by_series(conditions)
    shifted = "the model's own path" if study.experiment.spec.baseline in (None, name) else "the baseline's path"
    in_words = "; ".join(_path_in_words(today, series, path, shifted) for series, path in paths.items())
    notes += [_doubt(today, name, first) for first, *_ in paths.values() if _is_unprecedented(today, first)]
    return Assumptions(conditions, in_words, notes)
