"""The series of a window as a VAR in levels reads them: in logs where their codes take logs, and without gaps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.codes import DIFFERENCES, levels
from macroml.data.panel import MONTHS_IN
from macroml.data.published import Slot
from macroml.models.base.paths import Past

# The history that a series needs if it starts late. It is long, since the whole VAR then starts with it.
_LEAST_YEARS = 10
_LEAST_PERIODS = 40


class VarData(NamedTuple):
    """The target and then the predictors, from the first period in which all have begun."""

    levels: Array  # by period and series, with gaps filled in
    is_walk: Array  # by series: whether its code takes differences
    is_sound: Array  # by period: whether every value was published, and the period is not excluded
    is_published: Array  # by period and series
    shifts: Array  # by series: the published level less the one here, at the end; hidden steps make them differ


class Place(NamedTuple):
    """Where a value stands among a VAR's past and future rows."""

    periods_ahead: int  # of the origin, whose own row has 0
    column: int


class VarColumns(NamedTuple):
    """What each of a VAR's variables is. With publication delays, a row holds values of several dates."""

    series: list[str]
    codes: list[int]
    months: Array  # by row of the window and column, the last month of the value's period
    months_in_period: Array
    months_in_row: int

    @classmethod
    def of(cls, past: Past, predictors: list[str]) -> "VarColumns":
        window = past.window
        panel = window.whole or window.panel
        columns = [panel.names.index(name) for name in [window.target.series, *predictors]]
        _, months = panel.dated_values()
        return cls(
            series=[panel.series[column] for column in columns],
            codes=[window.target.code, *(panel.codes[column] for column in columns[1:])],
            months=months[-1, -len(window) :][:, columns],
            months_in_period=panel.months_in_period[columns],
            months_in_row=MONTHS_IN[panel.freq],
        )

    def places_of(self, slot: Slot) -> list[Place]:
        """Where a series' value stands, earliest first. That of a series which is coarser than the rows is repeated."""
        places = []
        for column in np.flatnonzero(np.array(self.series) == slot.series).tolist():
            cycle = max(self.months_in_period[column] // self.months_in_row, 1)  # in rows, after which dates move on
            for rows_back, month in enumerate(self.months[: -cycle - 1 : -1, column]):
                cycles, rest = divmod(slot.month - month, cycle * self.months_in_row)
                if not rest:
                    places.append(Place(int(cycles * cycle - rows_back), column))
        return sorted(places)


def usable_predictors(past: Past) -> list[str]:
    """The names of the series, besides the target, that are complete enough in the window and that vary."""
    window = past.window
    panel = window.panel
    values = levels(panel.values[-len(window) :], panel.codes)
    varies = pd.DataFrame(values).nunique().to_numpy() > 1
    is_late = past.cleaning.late(values, max(_LEAST_YEARS * panel.per_year, _LEAST_PERIODS))
    usable = (past.cleaning.usable(values) | is_late) & varies
    names = [name for name, is_usable in zip(panel.names, usable, strict=True) if is_usable]
    return [name for name in names if name != window.target.series]


def var_data(past: Past, predictors: list[str]) -> VarData:
    """The levels of the target and of these predictors. A gap is interpolated, and a missing end stays put."""
    window = past.window
    panel = window.panel
    columns = [panel.names.index(name) for name in predictors]
    codes = [window.target.code, *(panel.codes[at] for at in columns)]
    is_walk = np.array([DIFFERENCES[code] > 0 for code in codes])

    def levels_in_window(target: Array, panel_values: Array) -> Array:
        rows = slice(-len(window), None)
        return levels(np.column_stack([target[rows], panel_values[rows, columns]]), codes)

    published = levels_in_window(window.raw_target, panel.values)
    is_published = np.isfinite(published)
    all_begun = is_published.argmax(axis=0).max()
    filled = pd.DataFrame(published).interpolate().to_numpy(copy=True)[all_begun:]

    shifts = np.zeros(len(codes))
    if window.hides:
        without_excluded = levels_in_window(window.raw_unexcluded, window.regressors.values)
        is_hidden = np.isnan(without_excluded) & is_published
        replaced = _with_hidden_replaced(filled, is_hidden[all_begun:], is_walk)
        shifts = np.where(is_walk, np.nan_to_num(filled[-1] - replaced[-1]), 0.0)
        filled = replaced

    is_sound = is_published.all(axis=1) & window.included
    return VarData(filled, is_walk, is_sound[all_begun:], is_published[all_begun:], shifts)


def _with_hidden_replaced(values: Array, is_hidden: Array, is_walk: Array) -> Array:
    """The levels with no trace of the hidden ones.

    A random walk goes on from where it was at its mean step, and then by its own steps. Any other is interpolated.
    """
    visible = np.where(is_hidden, np.nan, values)
    steps = pd.DataFrame(np.diff(visible, axis=0, prepend=values[:1]))
    walked = values[0] + steps.fillna(steps.mean()).cumsum().to_numpy()
    interpolated = pd.DataFrame(visible).interpolate(limit_direction="both")
    return np.where(is_walk, walked, interpolated)
