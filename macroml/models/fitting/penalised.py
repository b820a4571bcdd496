"""Tuning and refitting of the models with an L1 penalty. Columns and response are standardised."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.models.fitting.base import Training
from macroml.models.fitting.net_solver import NetSolver, SklearnNetSolver
from macroml.models.fitting.tuning import Tuned
from macroml.settings import Count, Fraction

PenaltyCount = Annotated[Count, Field(ge=2, le=10_000)]
PENALTIES = 100
_DEPTH_WIDE, _DEPTH_TALL = 1e-2, 1e-4  # as in glmnet
_TURN_STEPS = 0.1  # a path has turned when it is this share of its length past its best loss,
_TURN_RISE = 0.02  # and its loss is this much higher
_SLACK = 0.1


@dataclass
class Choice:
    mixing: float
    penalty: float
    first_stage: Any = None
    start: Array | None = None  # the last refit's solution, which only makes the next one quicker


class Penalised(Tuned):
    penalties: PenaltyCount = PENALTIES
    depth: Fraction | None = None  # the least penalty over the greatest
    early_stop: bool = True
    engine: Literal["native", "sklearn"] = "native"

    def mixings(self) -> tuple[float, ...]:
        return (1.0,)

    def tune_weights(self, train: Training) -> list[Any]:
        """For each response, what `weights` needs."""
        return [None] * len(train.responses)

    def weights(self, train: Training, responses: Array, rows: Array, tuned: list[Any]) -> Array:
        """The L1 penalty's weights by problem and column, for each of `responses` on its `rows`."""
        return np.ones((len(rows), train.x.shape[1]))

    def _solver(self, train: Training, responses: Array, rows: Array, mixing: Array, weights: Array) -> NetSolver:
        solver = NetSolver if self.engine == "native" else SklearnNetSolver
        return solver(train.by_column, train.unit_y[responses], rows, mixing, weights)

    def path_losses(self, train: Training, response: int, first_stage: Any) -> tuple[Array, Array]:
        """The penalties and their losses, by mixing weight and position on the path. Infinite where not reached."""
        learning, scoring = self.partitions(train, response)
        mixings, splits, seen = np.array(self.mixings()), len(learning), train.observed[response]
        rows = np.vstack([learning, seen])
        same = np.full(len(rows), response)
        weights = self.weights(train, same, rows, [first_stage] * len(rows))
        top = self._solver(train, same[:1], rows[-1:], np.ones(1), weights[-1:]).entry_penalties()
        depth = self.depth or (_DEPTH_WIDE if train.x.shape[1] > seen.sum() else _DEPTH_TALL)
        penalties = np.outer(top / mixings, np.geomspace(1, depth, self.penalties))
        split = np.tile(np.arange(splits), len(mixings))
        solver = self._solver(train, same[split], learning[split], np.repeat(mixings, splits), weights[split])
        losses, live = np.full(penalties.shape, np.inf), np.ones(len(mixings), dtype=bool)
        for at in range(self.penalties):
            problems = np.flatnonzero(np.repeat(live, splits))
            solver.solve(problems, np.repeat(penalties[:, at], splits), _SLACK)
            errors = (solver.residual**2 * scoring[split]).reshape(len(mixings), -1).sum(axis=1)
            freedom = np.count_nonzero(solver.beta[::splits], axis=1)
            losses[live, at] = self.loss(errors, freedom, scoring.sum())[live]
            live &= np.isfinite(losses[:, at])
            if self.early_stop and self.tuning != "bic":
                past = at - losses.argmin(axis=1) >= _TURN_STEPS * self.penalties
                live &= ~past | (losses[:, at] < losses.min(axis=1) + _TURN_RISE)
            if not live.any():
                break
        return penalties, losses

    def tune(self, train: Training) -> list[Choice]:
        choices = []
        for response, first_stage in enumerate(self.tune_weights(train)):
            penalties, losses = self.path_losses(train, response, first_stage)
            best = np.unravel_index(losses.argmin(), losses.shape)
            choices.append(Choice(self.mixings()[best[0]], float(penalties[best]), first_stage))
        return choices

    def fit(self, train: Training, responses: Array, rows: Array, tuned: list[Choice]) -> NetSolver:
        """Each of `responses` solved on its `rows` at its chosen penalty."""
        weights = self.weights(train, responses, rows, [choice.first_stage for choice in tuned])
        solver = self._solver(train, responses, rows, np.array([choice.mixing for choice in tuned]), weights)
        for beta, choice in zip(solver.beta, tuned, strict=True):
            if choice.start is not None and len(choice.start) == len(beta):
                beta[:], solver.pull[:] = choice.start, 0
        solver.solve(np.arange(len(tuned)), np.array([choice.penalty for choice in tuned]), _SLACK)
        return solver

    def forecast(self, train: Training, query: Array, tuned: list[Choice]) -> Array:
        solver = self.fit(train, np.arange(len(tuned)), train.observed, tuned)
        for beta, choice in zip(solver.beta, tuned, strict=True):
            choice.start = beta
        return train.rescale(solver.predict(train.standardise(query)))
