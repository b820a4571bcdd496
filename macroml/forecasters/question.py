"""What a forecaster is asked: which target, on which sample, and at which horizons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from macroml.data.codes import ROWS_LOST
from macroml.data.history import Snapshot
from macroml.features.cleaning import Cleaning
from macroml.features.target import Target
from macroml.features.window import Window
from macroml.files import digest


class Goal(NamedTuple):
    """One forecast from an origin."""

    horizon: int
    strategy: str


Wanted = Sequence[Goal]


@dataclass(frozen=True)
class Sample:
    """Which rows of a snapshot a model may learn from."""

    start: int  # the first row of all
    size: int | None  # the rows in a rolling window
    excluded: tuple[int, ...]
    fill: bool  # whether excluded values are hidden as regressors too

    def first_row(self, origin: int) -> int:
        if self.size is None:
            return self.start
        return max(self.start, origin - self.size + 1)

    def window(self, at: Snapshot, target: Target, like: Window | None = None) -> Window:
        """The snapshot's rows in this sample. With `like`, under the columns of that earlier window."""
        first = max(self.first_row(at.origin), at.panel.first + ROWS_LOST)
        panel = at.panel if like is None else at.panel.aligned(like.panel)
        return Window(panel, first, self.start, target, self.excluded, at.stamp, self.fill)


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
        if (at.origin, at.stamp) == (self._snapshot.origin, self._snapshot.stamp):
            return self.at_fit
        question = self._question
        return self._narrowed(question.sample.window(at, question.target, like=self._with_all_series))


def known_part(window: Window, horizon: int) -> float:
    """The part of a forecast that the data has settled: the past months of a year-on-year rate, or the last level."""
    if window.target.aggregate not in ("yoy", "level"):
        return 0.0
    return window.target.known(window.raw_target, window.known, horizon)
