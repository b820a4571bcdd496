"""How the data changed between two snapshots: what was revised, and what was published for the first time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from macroml.arrays import Array, lagged, shifted
from macroml.data.bases import base_factor
from macroml.data.codes import continued, transformed
from macroml.data.panel import Cut, Panel
from macroml.data.published import Published, Slot

_AR_YEARS = 20  # on which a series' own AR is fitted
_ROWS_PER_COEFFICIENT = 5  # with fewer, the AR has a single lag
_ROUNDING = 1e-12  # of a figure; chaining leaves differences of this size, which are no revisions


def _shared_series(old: Published, new: Published) -> list[str]:
    """Those that both have, at the same frequency."""
    in_both = [name for name in new.last_months if name in old.last_months]
    return [name for name in in_both if old.months_in_period[name] == new.months_in_period[name]]


def _is_later(cut: Cut, other: Cut) -> bool:
    """Whether a cut leaves more days in each period than the other does."""
    return (-cut.months_early, cut.day) > (-other.months_early, other.day)


@dataclass(frozen=True, eq=False)
class Breaks:
    """The series whose whole history is measured in another way than it was, which is no revision."""

    factors: dict[str, float]  # for each series on a new base, what puts its old figures on that base
    recut: list[str]  # the series whose periods `partial` ends at another day
    extended: list[Slot]  # their periods that were under way, and have gained days

    @classmethod
    def between(cls, old: Published, new: Published, old_files: Panel, new_files: Panel) -> Self:
        """From two snapshots' data, and the files behind them."""
        old_cuts = old_files.cuts
        new_cuts = new_files.cuts
        recut = [name for name in new_cuts if name in old_cuts and new_cuts[name] != old_cuts[name]]
        newest = Published.of(old_files).last_months
        extended = [Slot(name, newest[name]) for name in recut if _is_later(new_cuts[name], old_cuts[name])]

        todays = new.values.reindex(old.values.index)
        comparable = [name for name in _shared_series(old, new) if name not in recut]
        factors = {name: base_factor(old.values[name].to_numpy(), todays[name].to_numpy()) for name in comparable}
        return cls({name: factor for name, factor in factors.items() if factor != 1}, recut, extended)

    def factor(self, series: str) -> float:
        return self.factors.get(series, 1.0)


@dataclass(frozen=True, eq=False)
class Changes:
    """The changes in those of some series that both snapshots have."""

    old: Published
    new: Published
    series: Sequence[str]
    breaks: Breaks

    @cached_property
    def _shared(self) -> list[str]:
        in_both = set(_shared_series(self.old, self.new))
        return [name for name in self.series if name in in_both]

    @cached_property
    def revised(self) -> pd.DataFrame:
        """The old data with today's values, on the old base. A gap filled or a value withdrawn counts as a revision."""
        names = [name for name in self._shared if name not in self.breaks.recut]
        values = self.old.values.copy()
        old = values[names].to_numpy()
        factors = [self.breaks.factor(name) for name in names]
        todays = self.new.values.reindex(values.index)[names].to_numpy() / factors

        months = values.index.to_numpy()[:, None]
        last_months = [self.old.last_months[name] for name in names]
        first_month = max(self.old.complete_from, self.new.complete_from)  # a file may drop its oldest rows
        is_in_both = (months >= first_month) & (months <= last_months)
        differs = ~np.isclose(todays, old, rtol=_ROUNDING, atol=0)
        values[names] = np.where(is_in_both & differs, todays, old)
        return values

    @cached_property
    def revised_series(self) -> list[str]:
        return [name for name in self._shared if not self.revised[name].equals(self.old.values[name])]

    @cached_property
    def releases(self) -> list[Slot]:
        """The values that are later than their series' last old one or have gained days, by series and in order."""
        slots = []
        for name in self._shared:
            last = self.old.last_months[name]
            first_new = last if Slot(name, last) in self.breaks.extended else last + 1
            slots += [Slot(name, month) for month in self.new.values[name].loc[first_new:].dropna().index]
        return slots

    def from_first_days(self, slot: Slot) -> float:
        """What the old days said of a period that has gained more, or NaN for any other.

        Past periods' values up to the new cut are regressed on those up to the old one, and on the period before.
        """
        if slot not in self.breaks.extended:
            return np.nan
        step = self.new.months_in_period[slot.series]
        months = range(slot.month - 12 * _AR_YEARS, slot.month + 1, step)
        to_old_cut = self.old.values[slot.series].reindex(months).to_numpy()
        to_new_cut = self.new.values[slot.series].reindex(months).to_numpy()
        regressors = np.column_stack([np.ones(len(months)), to_old_cut, shifted(to_new_cut, 1)])
        is_whole = np.isfinite(regressors).all(axis=1)
        past = np.flatnonzero(is_whole[:-1] & np.isfinite(to_new_cut[:-1]))
        if not is_whole[-1] or len(past) <= regressors.shape[1]:
            return float(to_old_cut[-1])
        coefficients = np.linalg.lstsq(regressors[past], to_new_cut[past])[0]
        return float(regressors[-1] @ coefficients)

    def with_releases_at(self, values: Array) -> pd.DataFrame:
        """Today's data, with these values in place of the `releases`."""
        table = self.new.values
        changed = table.to_numpy(copy=True)
        rows = table.index.get_indexer([slot.month for slot in self.releases])
        columns = table.columns.get_indexer([slot.series for slot in self.releases])
        changed[rows, columns] = values
        return pd.DataFrame(changed, table.index, table.columns)


def ar_expectation(known: Published, slot: Slot) -> float:
    """An unpublished value as an AR with a year's lags forecasts it, from the series under its code."""
    history = known.history(slot.series)
    code = known.codes[slot.series]
    per_year = 12 // known.months_in_period[slot.series]
    steps = len(known.unpublished(slot.series, slot.month))
    x = transformed(history[:, None], [code])[-_AR_YEARS * per_year :, 0]
    x = x[np.isfinite(x)]
    lags = per_year if len(x) > _ROWS_PER_COEFFICIENT * (per_year + 1) else 1
    if len(x) <= _ROWS_PER_COEFFICIENT * (lags + 1):
        return float(history[-1])

    regressors = np.column_stack([np.ones(len(x)), lagged(x, lags)])[lags - 1 : -1]
    constant, *slopes = np.linalg.lstsq(regressors, x[lags:])[0]
    for _ in range(steps):
        x = np.append(x, constant + x[: -lags - 1 : -1] @ slopes)
    expected = continued(history, x[-steps:], code)[-1]
    return float(expected if np.isfinite(expected) else history[-1])
