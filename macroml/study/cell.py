"""A cell: one contender for one target. Its forecasts depend on nothing but the cell and the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.as_of import NO_DELAYS
from macroml.data.codes import ROWS_LOST
from macroml.data.history import History
from macroml.features.cleaning import Cleaning
from macroml.features.design import Design, designs
from macroml.features.target import Response, Target, step
from macroml.features.window import Window
from macroml.files import digest
from macroml.models.fitting.base import Training
from macroml.spec.experiment import Contender
from macroml.spec.strategies import DIRECT, PATH_SMOOTHED, STRATEGIES
from macroml.study.schedule import Schedule

FEWEST_ROWS = 20
PIPELINE_VERSION = 1  # raise it whenever a change outside the models moves forecasts


def window_at(history: History, schedule: Schedule, target: Target, origin: int, like: Window | None = None) -> Window:
    """All that is known at `origin`. With `like`, under the columns of that earlier window."""
    panel = history.known_at(origin)
    first = max(schedule.window_start(origin), panel.first + ROWS_LOST)
    cut = panel.through(origin).aligned(like.panel) if like else panel.through(origin)
    return Window(cut, first, schedule.start, target, schedule.excluded, panel.stamp(origin), schedule.fill)


class Problem(NamedTuple):
    train: Training
    query: Array
    design: Design


@dataclass(frozen=True, eq=False)
class Cell:
    target_name: str
    target: Target
    contender: Contender
    strategies: tuple[str, ...]
    schedule: Schedule
    cleaning: Cleaning
    seed: int
    as_of: int = NO_DELAYS
    given: Array | None = None  # of an outside contender: origins, horizons and forecasts

    def __str__(self) -> str:
        return f"{self.contender.label} for {self.target_name}" + (
            "" if self.as_of == NO_DELAYS else f" as of {self.as_of}"
        )

    @cached_property
    def key(self) -> str:
        """A hash of every setting that can change a forecast. Names cannot."""
        model = self.contender.model
        parts = (self.target, self.contender.features, self.cleaning, model)
        settings = [part.identity() for part in parts]
        versions = PIPELINE_VERSION, type(model).__name__, model.version
        order = list(self.contender.features.blocks)
        more = [] if self.as_of == NO_DELAYS else [self.as_of]
        if self.given is not None:
            return digest([versions, self.target.identity(), digest(self.given.tobytes()), *more])
        return digest([versions, settings, order, self.schedule.identity(model.tunes), self.seed, *more])

    def wanted(self, horizons: Sequence[int], origin: int | None = None) -> Array:
        """The origin, horizon and strategy of each forecast of the backtest, or of those from one `origin`."""
        blocks = [np.empty((0, 3), int)]
        for horizon in horizons:
            origins = self.schedule.origins(horizon) if origin is None else np.array([origin])
            if self.given is not None:
                origins = np.intersect1d(origins, self.given[self.given[:, 1] == horizon, 0])
            blocks += [
                np.column_stack(np.broadcast_arrays(origins, horizon, STRATEGIES.index(s))) for s in self.strategies
            ]
        return np.concatenate(blocks).astype(np.int32)

    def parts(self, horizon: int, strategy: str) -> dict[Response, float]:
        """The responses to fit for one forecast, with the weight of each."""
        response = self.target.response(horizon)
        if strategy == DIRECT:
            return {response: 1.0}
        if strategy == PATH_SMOOTHED:
            response = (*(1 / (ahead * (ahead + 1)) for ahead in range(1, horizon)), 1 / horizon)
        return {step(ahead): weight for ahead, weight in enumerate(response, 1) if weight}

    def windows(self, history: History, origin: int, queries: Sequence[int]) -> tuple[Window, list[Window]]:
        """At a refit and at the origins that it serves, with the series of the cell's set."""
        first = window_at(history, self.schedule, self.target, origin)
        later = {at: window_at(history, self.schedule, self.target, at, first) for at in queries if at != origin}
        series = self.contender.features.series
        found = {at: each.only(set(series)) if series else each for at, each in ({origin: first} | later).items()}
        return found[origin], [found[at] for at in queries]

    def seed_at(self, origin: int) -> int:
        return int(digest([self.seed, origin]), 16) >> 1

    def problems(
        self, history: History, origin: int, responses: list[Response], queries: Sequence[int] = ()
    ) -> Iterator[Problem]:
        """The training sets at `origin`, with the rows that they forecast for the origins `queries`."""
        (window, later), seed = self.windows(history, origin, queries), self.seed_at(origin)
        for design, served in designs(self.contender.features, self.cleaning, window, responses):
            y = window.responses([step(1), *served])[design.rows]
            train = Training(design.x, y[:, 1:], design.columns, served, y[:, 0], window.periods[design.rows], seed)
            if (rows := train.observed.sum(axis=1).min()) < FEWEST_ROWS:
                raise ValueError(f"only {rows} training rows are left, and a fit needs {FEWEST_ROWS}")
            query = np.array([design.query(at) for at in later]).reshape(len(later), design.x.shape[1])
            if not np.isfinite(query).all():
                raise ValueError("a regressor is missing at the origin")
            yield Problem(train, query, design)
