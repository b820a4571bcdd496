"""Why one contender's forecast of a date has moved between two rounds.

X0 is the old data and X1 the new. X* is X1 cut to what X0 had, but with today's values of what is known ahead. X̂ is X*
with the newly published values at what was expected. With f0 and f1 the old and the new fit:

    before      f0(X0)
    revision    f0(X*) − f0(X0), by series
    release     f1(X1) − f1(X̂), by series
    model       f1(X̂) − f0(X*)

`attribution.py` splits the second and the third. For a linear model with expectations of its own, a release's part is
the weight times the surprise of Bańbura and Modugno (2014). Across a change of base, f0 reads everything on the old
base, and what it says is then put on today's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from macroml.arrays import Array, shifted
from macroml.data.bases import base_factor
from macroml.data.history import Snapshot
from macroml.data.panel import Cut, Panel
from macroml.data.published import Published, Slot, with_values
from macroml.features.implied import ImpliedLevels
from macroml.forecasters.attribution import ALL_ON, NONE_ON
from macroml.forecasters.base import Forecaster, LiveFit
from macroml.forecasters.expectations import AR_YEARS
from macroml.live.news.dated import SharedDates, target_series
from macroml.live.overlay import JUDGEMENT
from macroml.reading.series.partial import periods_up_to

_ROUNDING = 1e-12  # of a figure; chaining leaves differences of this size, which are no revisions

# The kinds of part, in the order in which they lead from the old forecast to the new.
BEFORE = "before"
REVISION = "revision"
RELEASE = "release"
MODEL = "model"
KINDS = (BEFORE, REVISION, RELEASE, MODEL, JUDGEMENT)
ESTIMATION = "estimation"  # the part of the kind `model` that every contender has

Forecasts = dict[int, float]  # by horizon


def _shared_series(old: Published, new: Published) -> list[str]:
    """Those that both have, at the same frequency."""
    in_both = [name for name in new.last_months if name in old.last_months]
    return [name for name in in_both if old.months_in_period[name] == new.months_in_period[name]]


def _is_later(cut: Cut, other: Cut) -> bool:
    """Whether a cut leaves more days in each period than the other does."""
    return (-cut.months_early, cut.day) > (-other.months_early, other.day)


def _as_then(old: Published, new: Published, recut: dict[str, pd.Series]) -> pd.DataFrame:
    """Today's values in the old data's months, from the days that the old data counted."""
    todays = new.values.reindex(old.values.index)
    for name, values in recut.items():
        todays[name] = values
    return todays


@dataclass(frozen=True, eq=False)
class Breaks:
    """The series whose whole history is measured in another way than it was, which is no revision."""

    factors: dict[str, float]  # for each series on a new base, what puts its old figures on that base
    recut: dict[str, pd.Series]  # the series that `partial` cuts at another day: today's days up to the old cut
    extended: list[Slot]  # their periods that were under way, and have gained days

    @classmethod
    def between(cls, old: Published, new: Published, old_files: Panel, new_files: Panel) -> Self:
        """From two snapshots' data, and the files behind them."""
        old_cuts = old_files.cuts
        new_cuts = new_files.cuts
        moved = [name for name in new_cuts if name in old_cuts and new_cuts[name] != old_cuts[name]]
        newest = Published.of(old_files).last_months
        extended = [Slot(name, newest[name]) for name in moved if _is_later(new_cuts[name], old_cuts[name])]

        comparable = _shared_series(old, new)
        recut = {}
        for name in set(moved).intersection(comparable):
            months = old.values[name].dropna().index.to_numpy()
            step = old.months_in_period[name]
            values = periods_up_to(old_cuts[name], new_files.days[name], months // step, step)
            recut[name] = pd.Series(values, months)

        todays = _as_then(old, new, recut)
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
        names = self._shared
        values = self.old.values.copy()
        old = values[names].to_numpy()
        factors = [self.breaks.factor(name) for name in names]
        todays = _as_then(self.old, self.new, self.breaks.recut)[names].to_numpy() / factors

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
        months = range(slot.month - 12 * AR_YEARS, slot.month + 1, step)
        to_old_cut = self.breaks.recut[slot.series].reindex(months).to_numpy()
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


class Part(NamedTuple):
    """One line of the news."""

    kind: str
    part: str
    contribution: Array  # by date, in additive units
    released: float = np.nan  # the series' newest value, in its own units
    expected: float = np.nan
    period: str = ""  # of that value


class News(NamedTuple):
    old_forecasts: Forecasts
    new_forecasts: Forecasts
    parts: list[Part]


class _Switched(NamedTuple):
    """What happens as some series go from a base to their full values."""

    at_base: Forecasts
    at_full: Forecasts
    by_series: dict[str, Array]  # each by date, on today's base


def _with_table(at: Snapshot, values: pd.DataFrame) -> Snapshot:
    panel = with_values(at.panel, values)
    return replace(at, panel=panel, stamp=panel.stamp(at.origin))


@dataclass(frozen=True, eq=False)
class Comparison:
    """One contender in two rounds."""

    forecaster: Forecaster  # today's
    old: LiveFit
    new: LiveFit
    shared: SharedDates
    breaks: Breaks

    @cached_property
    def _changes(self) -> Changes:
        new = Published.of(self.new.snapshot.panel)
        old = Published.of(self.old.snapshot.panel)
        return Changes(old, new, self.forecaster.series_read(list(new.values)), self.breaks)

    def _switch(self, fit: LiveFit, base: Snapshot, full: Snapshot, series: list[str], factor: float) -> _Switched:
        """The effects of these series. `factor` puts the target's series in these snapshots on today's base."""
        series = sorted(series)  # so that the order of a file's columns does not matter
        sharing, means = fit.fitted.between(base, full, series, fit.goals)
        forecasts = {goal.horizon: by_case for goal, by_case in means.items()}
        if not np.isfinite(list(forecasts.values())).all():
            raise ValueError("the model's forecast is not a finite number")

        is_target = np.isin(series, self.forecaster.question.target.series)
        has_target = sharing.is_on[:, is_target].any(axis=1, keepdims=True)
        values = np.where(has_target, self.shared.values(full, forecasts), self.shared.values(base, forecasts))
        parts = sharing.parts(self.shared.measure.rebased(values, factor))
        return _Switched(
            at_base={horizon: float(by_case[NONE_ON]) for horizon, by_case in forecasts.items()},
            at_full={horizon: float(by_case[ALL_ON]) for horizon, by_case in forecasts.items()},
            by_series=dict(zip(series, parts, strict=True)),
        )

    def _expectations(self, revised: Snapshot, old_forecasts: Forecasts) -> Array:
        """What each release was expected to be.

        That is the first there is of: what its old days said, the model's own expectation, its old forecast of the
        target, and an AR's forecast.
        """
        changes = self._changes
        slots = changes.releases
        expected = np.array([changes.from_first_days(slot) for slot in slots])
        unknown = np.flatnonzero(np.isnan(expected))
        if not len(unknown):
            return expected
        unreleased = _with_table(self.new.snapshot, changes.with_releases_at(expected))
        expected[unknown] = self.new.fitted.expected(unreleased, [slots[position] for position in unknown])

        target = self.forecaster.question.target
        implied = ImpliedLevels(target, list(old_forecasts))
        levels = implied.after(target_series(revised, target), np.array(list(old_forecasts.values())))
        for position, slot in enumerate(slots):
            step = slot.month // changes.new.months_in_period[slot.series] - revised.origin
            if np.isnan(expected[position]) and slot.series == target.series and implied.determines(step):
                expected[position] = self.breaks.factor(slot.series) * levels[step - 1]

        unknown = np.flatnonzero(np.isnan(expected))
        if len(unknown):
            expected[unknown] = self.new.fitted.expected_by_ar(unreleased, [slots[position] for position in unknown])
        for position in np.flatnonzero(np.isnan(expected)).tolist():  # today has nothing older of that series
            (then,) = self.old.fitted.expected_by_ar(self.old.snapshot, [slots[position]])
            expected[position] = self.breaks.factor(slots[position].series) * then
        return expected

    def _known_revisions(self, at: Snapshot, forecasts: Forecasts, factor: float) -> tuple[list[Part], Forecasts]:
        """What the old fit makes of today's values of each series that is known ahead, and its forecasts then."""
        parts = []
        for name in self.forecaster.question.target.known_ahead:
            todays = self.new.snapshot.known_ahead[name]
            if at.known_ahead[name] == todays:
                continue
            before = self.shared.measure.rebased(self.shared.values(at, forecasts), factor)
            at = replace(at, known_ahead={**at.known_ahead, name: todays})
            (predictions,) = self.old.fitted.predict([at], self.old.goals)
            forecasts = {goal.horizon: prediction.mean for goal, prediction in predictions.items()}
            after = self.shared.measure.rebased(self.shared.values(at, forecasts), factor)
            if not np.allclose(after, before, rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True):
                parts.append(Part(REVISION, name, after - before))
        return parts, forecasts

    def _release_parts(self, released: _Switched, expected: Array) -> Iterator[Part]:
        new = self._changes.new
        newest = {slot.series: (slot, value) for slot, value in zip(self._changes.releases, expected, strict=True)}
        for series, contribution in released.by_series.items():
            slot, expectation = newest[series]
            yield Part(RELEASE, series, contribution, new.values.at[slot.month, series], expectation, new.label(slot))

    def news(self) -> News:
        """The parts sum to today's forecast. A series that did not change has none."""
        changes = self._changes
        old_snapshot = self.old.snapshot
        new_snapshot = self.new.snapshot
        factor = self.breaks.factor(self.forecaster.question.target.series)
        revised_snapshot = _with_table(old_snapshot, changes.revised) if changes.revised_series else old_snapshot
        revised = self._switch(self.old, old_snapshot, revised_snapshot, changes.revised_series, factor)
        of_known, revised_forecasts = self._known_revisions(revised_snapshot, revised.at_full, factor)

        expected = self._expectations(revised_snapshot, revised_forecasts)
        released_series = list(dict.fromkeys(slot.series for slot in changes.releases))
        as_expected = _with_table(new_snapshot, changes.with_releases_at(expected)) if released_series else new_snapshot
        released = self._switch(self.new, as_expected, new_snapshot, released_series, factor=1.0)

        before = self.shared.values(old_snapshot, revised.at_base)
        parts = [Part(BEFORE, BEFORE, self.shared.measure.rebased(before, factor))]
        parts += [Part(REVISION, series, contribution) for series, contribution in revised.by_series.items()]
        parts += of_known
        parts += self._release_parts(released, expected)
        today = self.shared.values(new_snapshot, released.at_full)
        parts.append(Part(MODEL, ESTIMATION, today - sum(part.contribution for part in parts)))
        return News(revised.at_base, released.at_full, parts)
