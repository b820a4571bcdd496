"""The series of a window on a grid of months, as a model of mixed frequencies reads them.

`Futures` leads back from the stationary values that the model forecasts to the series' unpublished levels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from macroml.arrays import Array
from macroml.data.codes import DIFFERENCES, continued
from macroml.data.panel import MONTHS_IN
from macroml.data.published import Slot
from macroml.models.base.paths import Past

TARGET = ""  # the name of g among the series, which no series of a panel can have


class MonthlyGrid(NamedTuple):
    """The target's g and then the stationary predictors. Each value stands in the last month of its own period."""

    values: pd.DataFrame  # by month and series, with NaN in the other months, in gaps and at excluded dates
    months_in_period: pd.Series  # by series: 1, 3 or 12


def monthly_grid(past: Past) -> MonthlyGrid:
    """The window's series at their own dates, whatever the frequency of the race. It undoes any realignment."""
    window = past.window
    panel = window.regressors
    column_count = len(panel.names)
    x = panel.stationary(len(window), np.arange(column_count), panel.codes)
    without_outliers = past.cleaning.outlier_rule(x[window.included])
    x = without_outliers(x)
    clip = past.cleaning.clip_rule(x[window.included], panel.codes)
    x = clip(x)

    months_in_row = MONTHS_IN[window.panel.freq]
    last_month_of_row = (window.periods + 1) * months_in_row - 1
    if panel.timing:
        month_of_value = panel.timing.months[-len(x) :]
        months_by_column = panel.timing.steps
    else:
        month_of_value = np.tile(last_month_of_row[:, None], column_count)
        months_by_column = np.full(column_count, months_in_row)
    months_in_period = dict(zip(panel.series, months_by_column, strict=True))  # a series may have several columns

    predictors = [name for name in months_in_period if name != window.target.series]
    names = [TARGET, *predictors]
    first_month = window.first * months_in_row
    last_month = max(month_of_value.max(), last_month_of_row[-1])
    values = np.full((last_month - first_month + 1, len(names)), np.nan)

    months_of_g = last_month_of_row[-len(past.g) :]
    values[months_of_g - first_month, names.index(TARGET)] = past.g
    for column, name in enumerate(panel.series):
        if name in names:
            months = month_of_value[:, column]
            is_excluded = np.isin(months // months_in_row, window.excluded)
            kept = (months >= first_month) & ~is_excluded
            values[months[kept] - first_month, names.index(name)] = x[kept, column]

    return MonthlyGrid(
        values=pd.DataFrame(values, index=range(first_month, last_month + 1), columns=names),
        months_in_period=pd.Series(months_in_period | {TARGET: months_in_row}),
    )


class Future(NamedTuple):
    """One series' periods after its last value, whose stationary values add up to its levels."""

    name: str  # in the model, where the target's series is g
    months: range
    history: Array
    code: int
    scale: float  # of the stationary values

    @classmethod
    def of(cls, past: Past, series: str, through: int) -> "Future":
        published = past.published
        target = past.window.target
        name, scale = (TARGET, target.scale) if series == target.series else (series, 1.0)
        months = published.unpublished(series, through)
        return cls(name, months, published.history(series), published.codes[series], scale)

    def values(self, stationary: Array) -> Array:
        return continued(self.history, stationary / self.scale, self.code)

    def level_weights(self) -> Array:
        """By period and period, how the (log) level moves with each stationary value."""
        summing = np.tri(len(self.months))
        return np.linalg.matrix_power(summing, DIFFERENCES[self.code]) / self.scale


class Futures:
    """The futures of the series of some slots, one after another."""

    def __init__(self, past: Past, slots: Sequence[Slot]) -> None:
        last_months = {slot.series: slot.month for slot in sorted(slots)}
        self.by_series = {series: Future.of(past, series, month) for series, month in last_months.items()}
        self.names = [future.name for future in self.by_series.values() for _ in future.months]
        self.months = [month for future in self.by_series.values() for month in future.months]
        in_order = [Slot(series, month) for series, future in self.by_series.items() for month in future.months]
        position_of = {slot: position for position, slot in enumerate(in_order)}
        self._positions = [position_of[slot] for slot in slots]

    def values(self, stationary: Array) -> Array:
        """The value in each slot, in its series' units."""
        futures = list(self.by_series.values())
        ends = np.cumsum([len(future.months) for future in futures])
        parts = zip(futures, np.split(stationary, ends[:-1]), strict=True)
        return np.concatenate([future.values(part) for future, part in parts])[self._positions]

    def level_weights(self) -> Array:
        """C: by slot, how its (log) level moves with each stationary value."""
        return linalg.block_diag(*(future.level_weights() for future in self.by_series.values()))[self._positions]
