"""Series that are known ahead, such as a calendar or a tax rate. They are the one exception to the cut at the origin.

They are set apart as the files are read. So they are no predictors, and their future rows do not date the data.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from macroml.arrays import Array
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.ragged import on_months, period_label
from macroml.errors import InputError, listing
from macroml.files import digest

NO_PREDICTOR = "it is under `known_ahead`, so it is not forecast, and takes its values from its file"


class KnownSeries(NamedTuple):
    """One such series, with a value for every month. That of a quarter or a year stands in each of its months."""

    first_month: int
    values: tuple[float, ...]

    @classmethod
    def of(cls, panel: Panel, name: str) -> Self:
        """From a panel of any frequency. A gap is refused, since it may stand for zero or for no change."""
        series = panel.only(np.array([panel.names.index(name)]))
        if not series.steps:
            series = on_months(series)
        (step,) = series.steps
        rows = np.flatnonzero(np.isfinite(series.values[:, 0]))
        gaps = np.setdiff1d(np.arange(rows[0], rows[-1], step), rows)
        if len(gaps):
            dates = listing((period_label(series.first + row, step) for row in gaps), 3)
            cure = "Give it a value at every date: 0 where nothing happens, or the rate that is in force."
            raise InputError(f"{name} is known ahead, but has no value for {dates}", cure)
        by_month = np.repeat(series.values[rows, 0], step)
        return cls(int(series.first + rows[0] + 1 - step), tuple(by_month.tolist()))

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


def stamp_with_known(stamp: str, known: Iterable[KnownSeries], last: int, freq: str) -> str:
    """A hash of other data, extended by these series up to the period `last`. With none it stays as it is."""
    for series in known:
        values = np.array(series.through(last, freq).values)
        stamp = digest(f"{stamp} {series.first_month}".encode() + values.tobytes())
    return stamp
