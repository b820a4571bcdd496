"""Tuning and refitting of the boosted models.

Boosting starts from the response's mean. Each step fits a weak learner to the residuals and adds the share `rate` of
it, so one long run also scores every smaller number of steps. The kernels advance many runs together as `Lanes`: a
lane is one response, on one set of rows, at one rate.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.kernels.lanes import Lanes
from macroml.models.base.training import Training
from macroml.models.base.tuning import Point, Range, Searched
from macroml.settings import Count, OneOrMany, Share

Rates = Annotated[tuple[Share, ...], OneOrMany, Field(min_length=1)]
Steps = Annotated[Count, Field(le=100_000)]

Booster = Callable[[Lanes, int, Array, Array], None]
"""`booster(lanes, start, stops, errors)` takes each lane from step `start` to its own stop.

It updates the lanes' residuals, and writes their held-out squared errors into `errors`, by lane and step.
"""

_STEPS_BETWEEN_CHECKS = 10  # for a run that has stopped improving
_RESPONSES_PER_BATCH = 32


class Choice(NamedTuple):
    """A rate and a number of steps for one response. Choices compare by their loss first."""

    loss: float  # the held-out squared error, summed over the splits
    rate: float
    steps: int


class _Run(NamedTuple):
    """One response at one rate. It is scored with a lane for each split of the rows."""

    response: int
    rate: float


def _start_lanes(y: Array, learning: Array, scoring: Array, rates: Array, queries: int) -> Lanes:
    """Lanes at step zero, where each has fitted its mean. `y` and the two masks go by lane and training row."""

    def with_query_rows(values: Array) -> Array:
        padded = np.zeros((len(y), y.shape[1] + queries))
        padded[:, : y.shape[1]] = values
        return padded

    means = (y * learning).sum(axis=1, keepdims=True) / learning.sum(axis=1, keepdims=True)
    residuals = with_query_rows(y) - means
    return Lanes(residuals, with_query_rows(learning), with_query_rows(scoring), rates)


class Stagewise(Searched):
    """A boosted model, whose rate and number of steps are tuned. A subclass supplies the weak learner as `booster`."""

    steps: Steps = 500  # the most steps
    rates: Rates = (0.03, 0.1, 0.3)  # those to try; genetic and bayes search between the least and the greatest
    patience: Count | None = 50  # give a rate up after this many steps without a better loss

    @abstractmethod
    def booster(self, train: Training, query: Array, lanes: Lanes) -> Booster:
        """The function that advances these lanes, whose rows are the training rows and then those of `query`."""

    @property
    def responses_per_batch(self) -> int:
        """The most responses whose lanes advance together."""
        return _RESPONSES_PER_BATCH

    def _batches(self, train: Training) -> list[list[int]]:
        """The positions of the responses, batch by batch."""
        responses = list(range(len(train.responses)))
        size = self.responses_per_batch
        return [responses[first : first + size] for first in range(0, len(responses), size)]

    def tune(self, train: Training) -> list[Choice]:
        if self.search == "grid":
            return self._best_of_listed_rates(train)
        return [self._best_of_searched_rates(train, response) for response in range(len(train.responses))]

    def _best_of_listed_rates(self, train: Training) -> list[Choice]:
        """Each response's best choice, with all rates of a batch of responses boosted together."""
        rate_count = len(self.rates)
        choices = []
        for batch in self._batches(train):
            runs = [_Run(response, rate) for response in batch for rate in self.rates]
            scored = self._score(train, runs)
            for first in range(0, len(scored), rate_count):
                choices.append(min(scored[first : first + rate_count]))
        return choices

    def _best_of_searched_rates(self, train: Training, response: int) -> Choice:
        """One response's best choice among the rates that the search proposes, one after another."""
        tried: list[Choice] = []

        def loss(point: Point) -> float:
            (choice,) = self._score(train, [_Run(response, point["rate"])])
            tried.append(choice)
            return choice.loss

        rates = Range(low=min(self.rates), high=max(self.rates), log=True)
        self.best_point({"rate": rates}, loss, train.library_seed)
        return min(tried)

    def _score(self, train: Training, runs: list[_Run]) -> list[Choice]:
        """The best number of steps for each run, with its loss."""
        choices = []
        for run, losses in zip(runs, self._losses_by_step(train, runs), strict=True):
            best_steps = int(losses.argmin()) + 1
            choices.append(Choice(losses.min(), run.rate, best_steps))
        return choices

    def _losses_by_step(self, train: Training, runs: list[_Run]) -> Array:
        """The held-out squared error by run and step. It is infinite after a run was given up."""
        lanes, run_of_lane = self._tuning_lanes(train, runs)
        first_lane_of_run = np.searchsorted(run_of_lane, np.arange(len(runs)))
        advance = self.booster(train, train.no_query, lanes)
        patience = self.patience or self.steps

        lane_errors = np.full((len(run_of_lane), self.steps), np.inf)
        losses = np.full((len(runs), self.steps), np.inf)
        improving = np.ones(len(runs), dtype=bool)
        for start in range(0, self.steps, _STEPS_BETWEEN_CHECKS):
            stop = min(start + _STEPS_BETWEEN_CHECKS, self.steps)
            lane_stops = np.where(improving[run_of_lane], stop, 0)
            advance(lanes, start, lane_stops, lane_errors)
            losses[:, start:stop] = np.add.reduceat(lane_errors[:, start:stop], first_lane_of_run)

            steps_since_best = stop - 1 - losses.argmin(axis=1)
            improving &= steps_since_best < patience
            if not improving.any():
                break
        return losses

    def _tuning_lanes(self, train: Training, runs: list[_Run]) -> tuple[Lanes, Array]:
        """A fresh lane for each split of each run, and the position of each lane's run."""
        partitions = [self.partitions(train, run.response) for run in runs]
        split_counts = [len(each.learning) for each in partitions]
        run_of_lane = np.repeat(np.arange(len(runs)), split_counts)

        responses = np.repeat([run.response for run in runs], split_counts)
        rates = np.repeat([run.rate for run in runs], split_counts)
        learning = np.vstack([each.learning for each in partitions])
        scoring = np.vstack([each.scoring for each in partitions])
        return _start_lanes(train.unit_y[responses], learning, scoring, rates, queries=0), run_of_lane

    def refit(
        self, train: Training, query: Array, batch: list[int], tuned: list[Choice], booster: Callable[[Lanes], Booster]
    ) -> Array:
        """Boost the responses of `batch` on all their rows, as tuned. `booster` makes the function that advances them.

        Returns the standardised forecasts, by query row and response.
        """
        rates = np.array([tuned[response].rate for response in batch])
        stops = np.array([tuned[response].steps for response in batch])
        learning = train.observed[batch]
        lanes = _start_lanes(train.unit_y[batch], learning, np.zeros_like(learning), rates, len(query))

        advance = booster(lanes)
        unused_errors = np.empty((len(batch), stops.max()))
        advance(lanes, 0, stops, unused_errors)
        query_residuals = lanes.residual[:, len(train.x) :]
        return -query_residuals.T  # a query row's response is zero, so its residual is minus its forecast

    def forecast(self, train: Training, query: Array, tuned: list[Choice]) -> Array:
        booster = partial(self.booster, train, query)
        by_batch = [self.refit(train, query, batch, tuned, booster) for batch in self._batches(train)]
        return train.rescale(np.hstack(by_batch))
