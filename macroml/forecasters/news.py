"""Why one contender's forecast of a date has moved between two rounds.

X0 is the old data and X1 the new. X* is X1 cut to what X0 had, and X̂ is X* with the newly published values at what was
expected. With f0 and f1 the old and the new fit:

    before      f0(X0)
    revision    f0(X*) − f0(X0), by series
    release     f1(X1) − f1(X̂), by series
    model       f1(X̂) − f0(X*)

`attribution.py` splits the second and the third. For a linear model with expectations of its own, a release's part is
the weight times the surprise of Bańbura and Modugno (2014). Across a change of base, f0 reads everything on the old
base, and what it says is then put on today's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.published import Published, with_values
from macroml.data.snapshot import Snapshot
from macroml.features.implied import ImpliedLevels
from macroml.forecasters.attribution import ALL_ON, NONE_ON
from macroml.forecasters.base import Forecaster, LiveFit
from macroml.forecasters.changes import Breaks, Changes, ar_expectation
from macroml.forecasters.dated import SharedDates, target_series

# The kinds of part, in the order in which they lead from the old forecast to the new.
BEFORE = "before"
REVISION = "revision"
RELEASE = "release"
MODEL = "model"
KINDS = (BEFORE, REVISION, RELEASE, MODEL)
ESTIMATION = "estimation"  # the part of the kind `model` that every contender has

Forecasts = dict[int, float]  # by horizon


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
        known = Published.of(unreleased.panel)
        implied = ImpliedLevels(target, list(old_forecasts))
        levels = implied.after(target_series(revised, target), np.array(list(old_forecasts.values())))
        for position, slot in enumerate(slots):
            step = slot.month // known.months_in_period[slot.series] - revised.origin
            factor = self.breaks.factor(slot.series)
            if np.isnan(expected[position]) and slot.series == target.series and implied.determines(step):
                expected[position] = factor * levels[step - 1]
            if np.isfinite(expected[position]):
                continue
            if slot.series in known.last_months:
                expected[position] = ar_expectation(known, slot)
            else:
                expected[position] = factor * ar_expectation(changes.old, slot)
        return expected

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

        expected = self._expectations(revised_snapshot, revised.at_full)
        released_series = list(dict.fromkeys(slot.series for slot in changes.releases))
        as_expected = _with_table(new_snapshot, changes.with_releases_at(expected)) if released_series else new_snapshot
        released = self._switch(self.new, as_expected, new_snapshot, released_series, factor=1.0)

        before = self.shared.values(old_snapshot, revised.at_base)
        parts = [Part(BEFORE, BEFORE, self.shared.measure.rebased(before, factor))]
        parts += [Part(REVISION, series, contribution) for series, contribution in revised.by_series.items()]
        parts += self._release_parts(released, expected)
        today = self.shared.values(new_snapshot, released.at_full)
        parts.append(Part(MODEL, ESTIMATION, today - sum(part.contribution for part in parts)))
        return News(revised.at_base, released.at_full, parts)
