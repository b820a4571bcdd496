"""Tuning and refitting of the models with an L1 penalty. Columns and response are standardised.

Tuning follows a path of falling penalties, on which each solution starts from the one before, as in Friedman, Hastie
and Tibshirani (2010), "Regularization paths for generalized linear models via coordinate descent".
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from macroml.arrays import Array
from macroml.models.base.training import Training
from macroml.models.base.tuning import Partitions, Tuned
from macroml.models.penalised.solver import NarrowSolver, NetSolver, SklearnNetSolver, WideSolver
from macroml.settings import Count, Fraction

PenaltyCount = Annotated[Count, Field(ge=2, le=10_000)]
PENALTIES = 100  # on a path by default, as in glmnet
_BLOCKED_PENALTIES = 20  # with blocked folds, where more forecast no better

# A path's least penalty over its greatest, as in glmnet.
_DEPTH_WIDE = 1e-2  # where the columns outnumber the rows
_DEPTH_TALL = 1e-4

# A path has turned when it is this share of its length past its best loss, and its log loss is this much higher.
_TURN_SHARE = 0.1
_TURN_RISE = 0.02

_MOST_NARROW_COLUMNS = 200  # with more, working sets are quicker than the covariances of all columns


@dataclass
class PenaltyChoice:
    """What tuning chose for one response."""

    mixing: float  # α, the lasso's share of the penalty
    penalty: float  # λ
    pilot: Any = None  # the tuning of the first fit, from which an adaptive model takes its weights
    start: Array | None = None  # the last refit's slopes, which only make the next refit quicker


class PenaltyPaths(NamedTuple):
    """The candidates for one response, each by mixing weight and position on the path."""

    penalties: Array
    losses: Array  # infinite where the path had ended


class Penalised(Tuned):
    """Minimises ‖y − a − Zβ‖²/2n + λ(α Σ wⱼ|βⱼ| + (1 − α)‖β‖²/2), with λ and α tuned.

    As it stands this is the lasso. A subclass may offer other `mixings` α, or other `weights` w.
    """

    penalties: PenaltyCount | None = None  # how many values of λ to try, evenly spread in logs; unset, by `tuning`
    depth: Fraction | None = None  # the least λ over the greatest; unset, as in glmnet
    early_stop: bool = True  # end a path once its held-out loss has turned upwards
    engine: Literal["native", "sklearn"] = "native"  # whose solver to use

    @property
    def path_length(self) -> int:
        """How many values of λ are tried."""
        usual = _BLOCKED_PENALTIES if self.tuning == "blocked" else PENALTIES
        return self.penalties or usual

    def mixings(self) -> tuple[float, ...]:
        """The values of α to try."""
        return (1.0,)

    def tune_pilot(self, train: Training) -> list[Any]:
        """For each response, the tuning of the first fit from which `weights` takes its weights."""
        return [None] * len(train.responses)

    def weights(self, train: Training, responses: Array, rows: Array, pilots: list[Any]) -> Array:
        """The weights w by problem and column. A problem is one of `responses`, on its `rows`, with its pilot."""
        return np.ones((len(rows), train.x.shape[1]))

    def tune(self, train: Training) -> list[PenaltyChoice]:
        choices = []
        for response, pilot in enumerate(self.tune_pilot(train)):
            paths = self.penalty_paths(train, response, pilot)
            best_mixing, best_position = np.unravel_index(paths.losses.argmin(), paths.losses.shape)
            penalty = float(paths.penalties[best_mixing, best_position])
            choices.append(PenaltyChoice(self.mixings()[best_mixing], penalty, pilot))
        return choices

    def penalty_paths(self, train: Training, response: int, pilot: Any) -> PenaltyPaths:
        """A path of penalties for each mixing weight, and the loss of one response at each penalty."""
        partitions = self.partitions(train, response)
        split_count = len(partitions.learning)
        mixings = np.array(self.mixings())

        # Each split has weights from its own learning rows. The last weights are from all rows, and set the penalties.
        row_sets = np.vstack([partitions.learning, train.observed[response]])
        weights = self.weights(train, np.full(len(row_sets), response), row_sets, [pilot] * len(row_sets))
        penalties = self._penalty_grid(train, response, mixings, weights[-1])

        # There is one problem for each mixing weight and split, with those of one mixing weight side by side.
        split_of_problem = np.tile(np.arange(split_count), len(mixings))
        solver = self._solver(
            train,
            responses=np.full(len(split_of_problem), response),
            rows=partitions.learning[split_of_problem],
            mixing=np.repeat(mixings, split_count),
            weights=weights[split_of_problem],
        )
        return PenaltyPaths(penalties, self._losses_along(penalties, solver, partitions))

    def _penalty_grid(self, train: Training, response: int, mixings: Array, weights: Array) -> Array:
        """The penalties by mixing weight and position. A path starts at the least one that keeps all slopes at zero."""
        observed = train.observed[response]
        lasso = self._solver(train, np.array([response]), observed[None], mixing=np.ones(1), weights=weights[None])
        greatest = lasso.entry_penalties() / mixings
        usual_depth = _DEPTH_WIDE if train.x.shape[1] > observed.sum() else _DEPTH_TALL
        return np.outer(greatest, np.geomspace(1, self.depth or usual_depth, self.path_length))

    def _losses_along(self, penalties: Array, solver: NetSolver, partitions: Partitions) -> Array:
        """Follow all paths down together, and return their losses by mixing weight and position."""
        path_count = len(penalties)
        split_count = len(partitions.scoring)
        is_scored = partitions.scoring.ravel().astype(float)  # by split and row
        rows_scored = partitions.scoring.sum()

        losses = np.full(penalties.shape, np.inf)
        going = np.ones(path_count, dtype=bool)
        for position in range(self.path_length):
            problems = np.flatnonzero(np.repeat(going, split_count)).tolist()
            solver.solve(problems, np.repeat(penalties[:, position], split_count))

            squared_errors = solver.residual.reshape(path_count, -1) ** 2 @ is_scored
            freedom = np.count_nonzero(solver.beta[::split_count], axis=1)  # for BIC, which has one split
            losses[going, position] = self.loss(squared_errors, freedom, rows_scored)[going]

            going &= np.isfinite(losses[:, position])
            if self.early_stop and self.tuning != "bic":
                going &= ~self._has_turned(losses, position)
            if not going.any():
                break
        return losses

    def _has_turned(self, losses: Array, position: int) -> Array:
        """Whether each path is, at this position, both well past its best loss and well above it."""
        well_past = position - losses.argmin(axis=1) >= _TURN_SHARE * self.path_length
        well_above = losses[:, position] >= losses.min(axis=1) + _TURN_RISE
        return well_past & well_above

    def _solver(self, train: Training, responses: Array, rows: Array, mixing: Array, weights: Array) -> NetSolver:
        """The engine's solver for some problems. All arguments but `train` go by problem."""
        if self.engine == "sklearn":
            return SklearnNetSolver(train, responses, rows, mixing, weights)
        solver_class = NarrowSolver if train.x.shape[1] <= _MOST_NARROW_COLUMNS else WideSolver
        return solver_class(train, responses, rows, mixing, weights)

    def fit(self, train: Training, responses: Array, rows: Array, tuned: list[PenaltyChoice]) -> NetSolver:
        """The solver, after it has solved each of `responses` on its `rows` at its chosen penalty."""
        mixing = np.array([choice.mixing for choice in tuned])
        penalties = np.array([choice.penalty for choice in tuned])
        weights = self.weights(train, responses, rows, [choice.pilot for choice in tuned])

        solver = self._solver(train, responses, rows, mixing, weights)
        for problem, choice in enumerate(tuned):
            if choice.start is not None and len(choice.start) == train.x.shape[1]:
                solver.beta[problem] = choice.start
        solver.solve(list(range(len(tuned))), penalties)
        return solver

    def forecast(self, train: Training, query: Array, tuned: list[PenaltyChoice]) -> Array:
        solver = self.fit(train, np.arange(len(tuned)), train.observed, tuned)
        for choice, beta in zip(tuned, solver.beta, strict=True):
            choice.start = beta
        return train.rescale(solver.predict(train.standardise(query)))
