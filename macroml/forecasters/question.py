"""What a forecaster is asked: which target, on which sample, and at which horizons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from macroml.data import pandemic
from macroml.data.codes import ROWS_LOST
from macroml.data.history import Snapshot
from macroml.data.panel import MONTHS_IN, Panel
from macroml.data.published import by_frequency
from macroml.features.cleaning import Cleaning, persistence
from macroml.features.memo import remembered
from macroml.features.target import Target
from macroml.features.window import Window
from macroml.files import digest

_LEAST_PERSISTENCE = 0.5  # the first autocorrelation of a level; a series with less is more like a growth rate


class Goal(NamedTuple):
    """One forecast from an origin."""

    horizon: int
    strategy: str


Wanted = Sequence[Goal]


def longest_horizon(wanted: Wanted) -> int:
    return max(goal.horizon for goal in wanted)


def goals_up_to(horizon: int, strategy: str) -> list[Goal]:
    """A goal for every step from the first to this one."""
    return [Goal(step, strategy) for step in range(1, horizon + 1)]


def target_panel(panel: Panel, target: Target) -> Panel:
    """The target's series alone, under the target's code. It is at its own dates even in a realigned panel."""
    values = panel.values_of(target.series)[:, None]
    return Panel(values, (target.series,), (target.code,), panel.freq, panel.first)


class Verdict(NamedTuple):
    """What `exclude: auto` decides for one target at one origin."""

    periods: range  # empty if nothing was wild
    is_settled: bool  # whether later origins will decide the same, unless the data is revised


def _reaches_pandemic(panel: Panel) -> bool:
    """Whether the panel has values from the pandemic's onset on. A realigned one may, before its rows get there."""
    if panel.timing and panel.timing.months[-1].max() >= pandemic.ONSET:
        return True
    return panel.last >= pandemic.first_wave(panel.freq).start


@dataclass(frozen=True)
class Sample:
    """Which rows of a snapshot a model may learn from."""

    start: int  # the first row of all
    size: int | None  # the rows in a rolling window
    excluded: tuple[int, ...]  # the periods that the spec lists
    fill: bool  # whether excluded values are hidden as regressors too
    excludes_pandemic: bool = False  # whether that is left out too, where it was wild

    def first_row(self, origin: int) -> int:
        if self.size is None:
            return self.start
        return max(self.start, origin - self.size + 1)

    def may_exclude_pandemic(self, target: Target, freq: str) -> bool:
        """Never for an event, since a recession in 2020 is an outcome like any other."""
        has_first_wave = self.start < pandemic.first_wave(freq).stop
        return self.excludes_pandemic and has_first_wave and not target.event

    def _judged(self, at: Snapshot, target: Target) -> Verdict:
        panel = at.panel
        first = max(self.start, pandemic.USUAL_FROM // MONTHS_IN[panel.freq]) - 1  # one more row gives the first change
        (series,) = by_frequency(target_panel(panel, target), first)
        course = pandemic.Course.of(series)
        key = (at.stamp, "pandemic", first)
        is_wild = course.was_wild or remembered(key, 0, lambda: pandemic.shook_panel(by_frequency(panel, first)))
        return Verdict(course.periods if is_wild else range(0), course.is_over)

    def verdict(self, at: Snapshot, target: Target) -> Verdict:
        """Whether this origin leaves the pandemic out for the target. The contenders share the work."""
        panel = at.panel
        starts_after_wave = panel.first >= pandemic.first_wave(panel.freq).stop  # as a late vintage may
        if starts_after_wave or not self.may_exclude_pandemic(target, panel.freq):
            return Verdict(range(0), is_settled=True)
        if not _reaches_pandemic(panel):
            return Verdict(range(0), is_settled=False)
        key = (at.stamp, "pandemic", self.start, target.series, target.code)
        return remembered(key, 0, lambda: self._judged(at, target))

    def excluded_at(self, at: Snapshot, target: Target) -> tuple[int, ...]:
        """The periods that this origin leaves out for the target, in order. Some may be after it."""
        if at.excluded is not None:
            return at.excluded
        return tuple(sorted({*self.excluded, *self.verdict(at, target).periods}))

    def window(self, at: Snapshot, target: Target, like: Window | None = None) -> Window:
        """The snapshot's rows in this sample. With `like`, under the columns of that earlier window."""
        first = max(self.first_row(at.origin), at.panel.first + ROWS_LOST)
        panel = at.panel if like is None else at.panel.aligned(like.panel)
        excluded = self.excluded_at(at, target)
        in_pandemic = at.origin in excluded and at.origin not in self.excluded
        window = Window(panel, first, self.start, target, excluded, at.stamp, self.fill, in_pandemic=in_pandemic)
        return window if at.season_in_gaps is None else replace(window, season_in_gaps=at.season_in_gaps)


@dataclass(frozen=True)
class Question:
    """What every contender for one target has in common."""

    target: Target
    sample: Sample
    cleaning: Cleaning
    seed: int

    def seed_at(self, origin: int) -> int:
        """The seed of the random draws at one origin, which is the same whatever else is being forecast."""
        return int(digest([self.seed, origin]), 16) >> 1


class Windows:
    """The window that a model is fitted on, and those of other days under the same columns."""

    def __init__(self, question: Question, series: Sequence[str] | None, at: Snapshot) -> None:
        self._question = question
        self._series = series  # None stands for all
        self._snapshot = at
        self._with_all_series = question.sample.window(at, question.target)
        self.at_fit = self._narrowed(self._with_all_series)

    def _narrowed(self, window: Window) -> Window:
        return window.only(set(self._series)) if self._series else window

    def of(self, at: Snapshot) -> Window:
        fit = self._snapshot
        if (at.origin, at.stamp, at.excluded) == (fit.origin, fit.stamp, fit.excluded):
            return self.at_fit
        question = self._question
        return self._narrowed(question.sample.window(at, question.target, like=self._with_all_series))


def _hidden_move(window: Window, horizon: int) -> float:
    """For a persistent level whose latest values the pandemic hides from the model, what is left of their move.

    The forecast then starts from the published level, as that of a series in changes does, and fades at the usual rate.
    """
    if not window.in_pandemic or window.target.differences:
        return 0.0
    rate = persistence(window.known[window.included])
    if rate < _LEAST_PERSISTENCE:
        return 0.0
    move = window.known[-1] - window.own[-1]
    return float(move * rate ** np.arange(1, horizon + 1) @ window.target.response(horizon))


def known_part(window: Window, horizon: int) -> float:
    """The part of a forecast that the data has settled: the past months of a year-on-year rate, or the last level."""
    known = _hidden_move(window, horizon)
    if window.target.aggregate in ("yoy", "level"):
        known += window.target.known(window.raw_target, window.known, horizon)
    return known
