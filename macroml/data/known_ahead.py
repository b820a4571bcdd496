"""Series that are known ahead, such as a calendar or a tax rate. They are the one exception to the cut at the origin.

They are set apart as the files are read. So they are no predictors, and their future rows do not date the data.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.ragged import on_months, period_label
from macroml.errors import InputError, listing
from macroml.files import digest

NO_PREDICTOR = "it is under `known_ahead`, so it is not forecast, and takes its values from its file"
_FILL_IT_IN = "Give it a value at every date: 0 where nothing happens, or the rate that is in force."

_MONTHS_CARRIED_ON = 240  # after the data, by a list of dates
_LONGEST_SPELL = 24  # months, of a dummy that is given only where it is 1
_LEAST_RATE = 5  # in percent; a smaller figure may as well be a change in a rate
_MOST_RATIO = 2  # between one rate and the next
_FEWEST_YEARS = 3  # in a row, of an event that comes each year


class KnownSeries(NamedTuple):
    """One such series, with a value for every month. That of a quarter or a year stands in each of its months."""

    first_month: int
    values: tuple[float, ...]

    def periods(self, freq: str) -> range:
        """The periods that it covers wholly."""
        step = MONTHS_IN[freq]
        return range(-(-self.first_month // step), (self.first_month + len(self.values)) // step)

    def by_period(self, freq: str) -> Array:
        """Its mean in each of its `periods`."""
        step = MONTHS_IN[freq]
        periods = self.periods(freq)
        start = periods.start * step - self.first_month
        return np.reshape(self.values[start : start + len(periods) * step], (-1, step)).mean(axis=1)

    def through(self, period: int, freq: str) -> "KnownSeries":
        """The series without its values after this period."""
        months = (period + 1) * MONTHS_IN[freq] - self.first_month
        return self._replace(values=self.values[: max(months, 0)])

    def continued_by(self, newer: "KnownSeries") -> "KnownSeries":
        """The series, and after its end the values of a newer copy."""
        months_shared = self.first_month + len(self.values) - newer.first_month
        return self._replace(values=self.values + newer.values[months_shared:]) if months_shared >= 0 else self


KnownAhead = Mapping[str, KnownSeries]  # by name


class Reading(NamedTuple):
    """A series as it is read from its file, with a note if the file lists only some of its dates."""

    series: KnownSeries
    notes: list[str]


def _are_rates(values: Array) -> bool:
    """Whether listed values are the rates in force from their dates, as 17.5, 15 and 20 are."""
    if values.min() < _LEAST_RATE or len(set(values)) == 1:
        return False
    return bool(np.abs(np.diff(np.log(values))).max() < np.log(_MOST_RATIO))


def _are_events(values: Array) -> bool:
    """Whether listed values belong to their dates alone: one small figure, or changes with a cut among them."""
    is_one_figure = len(set(values)) == 1 and values[0] < _LEAST_RATE
    return bool(values.all() and (is_one_figure or values.min() < 0))


def _as_rates(name: str, listed: Array, values: Array, step: int, months: range) -> Reading:
    periods = np.arange(listed[0], months.stop // step)
    in_force = values[np.searchsorted(listed, periods, side="right") - 1]
    note = f"{name} lists only some dates, so each value holds until the next, and {values[-1]:g} from then on"
    return Reading(KnownSeries(int(listed[0] * step), tuple(np.repeat(in_force, step).tolist())), [note])


def _as_events(name: str, listed: Array, values: Array, step: int, months: range) -> Reading:
    """One that comes every year, as Easter does, is known only in the years that are listed."""
    years = np.unique(listed * step // 12)
    if step < 12 and len(years) >= _FEWEST_YEARS and (np.diff(years) == 1).all():
        months = range(12 * years[0], 12 * (years[-1] + 1))
    first = months.start // step
    by_period = np.zeros(months.stop // step - first)
    by_period[listed - first] = values
    note = f"{name} lists only some dates, so it is taken to be 0 at the others"
    return Reading(KnownSeries(int(first * step), tuple(np.repeat(by_period, step).tolist())), [note])


def _from_list(panel: Panel, data_months: range) -> Reading:
    """A series that is given only at the dates of its changes or events. Its values must show which they are."""
    (name,) = panel.names
    step = MONTHS_IN[panel.freq]
    rows = np.flatnonzero(np.isfinite(panel.values[:, 0]))
    listed = panel.first + rows
    values = panel.values[rows, 0]
    last_month = max(data_months.stop, listed[-1] * step) + _MONTHS_CARRIED_ON
    months = range(min(data_months.start, listed[0] * step), last_month)
    if _are_rates(values):
        return _as_rates(name, listed, values, step, months)
    if _are_events(values):
        return _as_events(name, listed, values, step, months)
    figures = listing((f"{value:g}" for value in values), 4)
    cause = f"{name} lists only some dates, and its values ({figures}) may hold until the next or be single events"
    raise InputError(cause, _FILL_IT_IN)


def known_series(panel: Panel, name: str, data_months: range) -> Reading:
    """From a panel of any frequency. A stray gap is refused, since it may stand for zero or for no change."""
    given = panel.only(np.array([panel.names.index(name)]))
    series = given if given.steps else on_months(given)
    (step,) = series.steps
    rows = np.flatnonzero(np.isfinite(series.values[:, 0]))
    values = series.values[rows, 0]
    gaps = np.setdiff1d(np.arange(rows[0], rows[-1], step), rows)
    is_one_spell = (values == 1).all() and len(rows) * step <= _LONGEST_SPELL
    if len(gaps) > len(rows) or len(rows) == 1 or is_one_spell:
        return _from_list(given, data_months)
    if len(gaps):
        dates = listing((period_label(series.first + row, step) for row in gaps), 3)
        raise InputError(f"{name} is known ahead, but has no value for {dates}", _FILL_IT_IN)
    return Reading(KnownSeries(int(series.first + rows[0] + 1 - step), tuple(np.repeat(values, step).tolist())), [])


def stamp_with_known(stamp: str, known: Iterable[KnownSeries], last: int, freq: str) -> str:
    """A hash of other data, extended by these series up to the period `last`. With none it stays as it is."""
    for series in known:
        values = np.array(series.through(last, freq).values)
        stamp = digest(f"{stamp} {series.first_month}".encode() + values.tobytes())
    return stamp
