"""Tuning and refitting of the boosted models. One run scores every smaller number of steps."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.models.fitting.base import Training
from macroml.models.fitting.search import Range, Searched
from macroml.settings import Count, OneOrMany, Share

Rates = Annotated[tuple[Share, ...], OneOrMany, Field(min_length=1)]
Steps = Annotated[Count, Field(le=100_000)]
Advance = Callable[[Lanes, int, Array, Array], None]
"""Takes the lanes from a step to their own stops, and writes their held-out errors by lane and step."""

_STRIDE = 10  # steps between checks for a run that has stopped improving


class Choice(NamedTuple):
    loss: float
    rate: float
    steps: int


def start_lanes(y: Array, learning: Array, scoring: Array, rates: Array, queries: int) -> Lanes:
    """Lanes at step zero, where each has fitted its mean. All arguments go by lane."""
    means = (y * learning).sum(axis=1, keepdims=True) / learning.sum(axis=1, keepdims=True)
    lanes = np.zeros((3, len(y), y.shape[1] + queries))
    lanes[:, :, : y.shape[1]] = y, learning, scoring
    lanes[0] -= means
    return Lanes(lanes[0], lanes[1], lanes[2], rates)


class Stagewise(Searched):
    steps: Steps = 500
    rates: Rates = (0.03, 0.1, 0.3)  # genetic and bayes search between the least and the greatest
    patience: Count | None = 50  # give a rate up after this many steps without a better loss

    @property
    def together(self) -> int:
        """The most responses that share a run."""
        return 32

    @abstractmethod
    def booster(self, train: Training, query: Array, lanes: Lanes) -> Advance: ...

    def _batches(self, train: Training) -> list[list[int]]:
        count = len(train.responses)
        return [list(range(at, min(at + self.together, count))) for at in range(0, count, self.together)]

    def score(self, train: Training, runs: list[tuple[int, float]]) -> list[Choice]:
        """The best number of steps for each response and rate."""
        splits = [self.partitions(train, response) for response, _ in runs]
        run_of = np.repeat(np.arange(len(runs)), [len(learning) for learning, _ in splits])
        responses, rates = (np.array(values)[run_of] for values in zip(*runs, strict=True))
        learning, scoring = (np.vstack(masks) for masks in zip(*splits, strict=True))
        lanes = start_lanes(train.unit_y[responses], learning, scoring, rates, 0)
        advance = self.booster(train, train.x[:0], lanes)
        errors, live = np.full((len(run_of), self.steps), np.inf), np.ones(len(runs), dtype=bool)
        losses, firsts = np.full((len(runs), self.steps), np.inf), np.searchsorted(run_of, np.arange(len(runs)))
        for start in range(0, self.steps, _STRIDE):
            stop = min(start + _STRIDE, self.steps)
            advance(lanes, start, stop * live[run_of], errors)
            losses[:, start:stop] = np.add.reduceat(errors[:, start:stop], firsts)
            live &= stop - 1 - losses.argmin(axis=1) < (self.patience or self.steps)
            if not live.any():
                break
        return [Choice(loss.min(), rate, int(loss.argmin()) + 1) for loss, (_, rate) in zip(losses, runs, strict=True)]

    def _search(self, train: Training, response: int) -> Choice:
        def loss(point: dict[str, float]) -> float:
            tried.extend(self.score(train, [(response, point["rate"])]))
            return tried[-1].loss

        tried: list[Choice] = []
        self.best({"rate": Range(low=min(self.rates), high=max(self.rates), log=True)}, loss, train.seed)
        return min(tried)

    def tune(self, train: Training) -> list[Choice]:
        if self.search != "grid":
            return [self._search(train, response) for response in range(len(train.responses))]
        count, choices = len(self.rates), []
        for batch in self._batches(train):
            scored = self.score(train, [(response, rate) for response in batch for rate in self.rates])
            choices += [min(scored[at : at + count]) for at in range(0, len(scored), count)]
        return choices

    def refit(self, train: Training, batch: list[int], queries: int, tuned: list[Choice]) -> tuple[Lanes, Array]:
        """Fresh lanes for these responses on all their rows, and the step at which each stops."""
        rates, stops = np.array([tuned[at].rate for at in batch]), np.array([tuned[at].steps for at in batch])
        return start_lanes(train.unit_y[batch], train.observed[batch], 0 * train.unit_y[batch], rates, queries), stops

    def forecast(self, train: Training, query: Array, tuned: list[Choice]) -> Array:
        forecasts = []
        for batch in self._batches(train):
            lanes, stops = self.refit(train, batch, len(query), tuned)
            self.booster(train, query, lanes)(lanes, 0, stops, np.empty((len(batch), stops.max())))
            forecasts.append(-lanes.residual[:, len(train.x) :].T)
        return train.rescale(np.hstack(forecasts))
