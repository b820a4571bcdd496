"""A snapshot's series at their own dates, whether or not its panel is realigned for publication delays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.panel import Panel
from macroml.data.ragged import FREQ_OF, own_dates, period_label


class Slot(NamedTuple):
    """One series in one of its periods."""

    series: str
    month: int  # the last of the period


@dataclass(frozen=True, eq=False)
class Published:
    """Untransformed values. Each stands in the last month of its own period."""

    values: pd.DataFrame  # by month and series, with NaN in the other months and in gaps
    months_in_period: dict[str, int]  # by series: 1, 3 or 12
    codes: dict[str, int]  # by series
    complete_from: int  # the first month from which the panel has room for every series' values

    @classmethod
    def of(cls, panel: Panel) -> Self:
        names = pd.Index(dict.fromkeys(panel.series))
        layers, months = panel.dated_values()
        columns = np.broadcast_to(names.get_indexer(panel.series), layers.shape)
        first = int(months.min())
        values = np.full((months.max() - first + 1, len(names)), np.nan)
        is_known = np.isfinite(layers)
        values[months[is_known] - first, columns[is_known]] = layers[is_known]
        return cls(
            values=pd.DataFrame(values, range(first, first + len(values)), names),
            months_in_period=dict(zip(panel.series, panel.months_in_period.tolist(), strict=True)),
            codes=dict(zip(panel.series, panel.codes, strict=True)),
            complete_from=int(months[0, 0].max()),
        )

    @cached_property
    def last_months(self) -> dict[str, int]:
        """The month of the last value of each series that has any."""
        is_known = self.values.notna().to_numpy()
        months = self.values.index[-1] - is_known[::-1].argmax(axis=0)
        has_any = is_known.any(axis=0)
        return dict(zip(self.values.columns[has_any], months[has_any].tolist(), strict=True))

    def history(self, series: str) -> Array:
        """A series' values from its first to its last, with each gap closed by a straight line."""
        values = self.values[series].to_numpy()
        rows = np.flatnonzero(np.isfinite(values))
        every_period = np.arange(rows[0], rows[-1] + 1, self.months_in_period[series])
        return np.interp(every_period, rows, values[rows])

    def unpublished(self, series: str, through: int) -> range:
        """The last months of a series' periods after its last value, up to the one that holds the month `through`."""
        step = self.months_in_period[series]
        return range(self.last_months[series] + step, through + step, step)

    def label(self, slot: Slot) -> str:
        """The printed name of a slot's period."""
        return period_label(slot.month, self.months_in_period[slot.series])


def with_values(panel: Panel, values: pd.DataFrame) -> Panel:
    """The panel with each value replaced by the one that a table by month and series has for its date, or by NaN."""
    _, months = panel.dated_values()
    first = int(months.min())
    table = values.reindex(index=range(first, months.max() + 1), columns=list(panel.series)).to_numpy()
    layers = table[months - first, np.arange(len(panel.names))]
    return panel.with_layers(layers)


def by_frequency(panel: Panel, first: int, excluded: Sequence[int] = ()) -> list[Panel]:
    """The series in the rows from the period `first` on, at their own dates, with a panel for each frequency.

    What is dated in an excluded period is missing.
    """
    recent = panel.tail(panel.last - first + 1)
    if excluded:
        recent = recent.without(excluded)
    if not recent.timing:
        return [recent]
    published = Published.of(recent)
    table = published.values
    steps = tuple(published.months_in_period.values())
    codes = tuple(published.codes.values())
    on_months = Panel(table.to_numpy(), tuple(table.columns), codes, "M", table.index[0], steps=steps)
    return [own_dates(on_months, FREQ_OF[step]) for step in sorted(set(steps))]
