"""The seasons of a panel's series, as fitted at one origin, and how they are taken out of its values and put back.

A season is a fixed amount for each period of the year, which is added to a series' level, or to its log. So it comes
out before any code is applied, and serves every code and every model alike.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from macroml.arrays import Array, distinct_counts, shifted
from macroml.data.codes import LEVEL_CODES, LOG_CODES, growth_in_logs, levels
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.seasonality import seasonal_means

_VALUES_OF_A_DUMMY = 2


@dataclass(frozen=True, eq=False)
class Offset(ABC):
    """An amount for each date, which is added to one series' level or to its log."""

    in_logs: bool

    @abstractmethod
    def amounts_in(self, months: Array | int) -> Array:
        """For the periods that hold these months."""

    def taken_out(self, values: Array | float, months: Array | int) -> Array:
        amounts = self.amounts_in(months)
        return values / np.exp(amounts) if self.in_logs else values - amounts

    def put_back(self, values: Array | float, months: Array | int) -> Array:
        amounts = self.amounts_in(months)
        return values * np.exp(amounts) if self.in_logs else values + amounts

    def alone(self, months: Array) -> Array:
        """The values in these months of a series that has nothing but these amounts."""
        return self.put_back(1.0 if self.in_logs else 0.0, months)


@dataclass(frozen=True, eq=False)
class SeasonalPattern(Offset):
    """What each period of the year does to one series."""

    amounts: Array  # by month of the year, that of the series' period which holds the month; they sum to zero

    def amounts_in(self, months: Array | int) -> Array:
        return self.amounts[months % 12]


def find_seasons(panel: Panel, *, tested: bool = True) -> dict[str, SeasonalPattern]:
    """By name, the season of each series that has one. The panel is of one frequency, and may have gaps.

    It is read off the series' changes, or off a series that is taken as a level if that shows it. A dummy has none.
    """
    per_year = panel.per_year
    values = panel.values
    first = panel.first
    codes = [growth_in_logs(code) for code in panel.codes]
    level = levels(values, codes)

    of_changes = seasonal_means(level - shifted(level, 1), first, per_year, tested=tested)
    amounts = of_changes.cumsum(axis=0)
    amounts -= amounts.mean(axis=0)
    is_level = np.isin(codes, LEVEL_CODES)
    if is_level.any():
        of_levels = seasonal_means(level[:, is_level], first, per_year, tested=tested)
        amounts[:, is_level] = np.where(of_levels.any(axis=0), of_levels, amounts[:, is_level])

    seasonal = np.flatnonzero(amounts.any(axis=0))
    seasonal = seasonal[distinct_counts(values[:, seasonal]) > _VALUES_OF_A_DUMMY]
    by_month = np.repeat(amounts, MONTHS_IN[panel.freq], axis=0)
    return {
        panel.names[column]: SeasonalPattern(codes[column] in LOG_CODES, by_month[:, column].copy())
        for column in seasonal
    }


def without_offset(panel: Panel, series: str, offset: Offset) -> Panel:
    """The panel with these amounts taken out of one series. It may be realigned."""
    layers, months = panel.dated_values()
    layers = layers.copy()
    for column in np.flatnonzero(np.isin(panel.series, series)):
        layers[..., column] = offset.taken_out(layers[..., column], months[..., column])
    return panel.with_layers(layers)


def without_seasons(panel: Panel, seasons: Mapping[str, SeasonalPattern]) -> Panel:
    """The panel with these seasons taken out. Every target and origin needs this, so all series go in one step."""
    columns = [column for column, name in enumerate(panel.series) if name in seasons]
    if not columns:
        return panel
    patterns = [seasons[panel.series[column]] for column in columns]
    amounts = np.array([pattern.amounts for pattern in patterns])
    in_logs = np.array([[pattern.in_logs] for pattern in patterns])
    divisors = np.exp(np.where(in_logs, amounts, 0))
    subtracted = np.where(in_logs, 0, amounts)

    layers, months = panel.dated_values()
    months = months[..., columns] if panel.timing else months[..., :1]  # which every column then shares
    positions = months % 12 + 12 * np.arange(len(patterns))
    layers = layers.copy()
    layers[..., columns] = layers[..., columns] / divisors.take(positions) - subtracted.take(positions)
    return panel.with_layers(layers)
