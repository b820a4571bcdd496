"""Tuning a model: how its candidates are scored, and how they are searched.

They are scored by cross-validation on blocks of consecutive rows or on random folds, by a time-ordered holdout, or by
BIC. The search takes the whole grid, or uses Optuna's genetic or Bayesian sampler.
"""

import importlib.util
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from macroml.arrays import Array
from macroml.errors import InputError, missing_extra
from macroml.models.base.method import Model
from macroml.models.base.training import Training
from macroml.packages import versions
from macroml.settings import Count, Fraction, Number, Settings

Folds = Annotated[int, Field(ge=2, le=1000), Number]
Tuning = Literal["blocked", "kfold", "holdout", "bic"]
HeldOutTuning = Literal["blocked", "kfold", "holdout"]  # for a model that has no count of degrees of freedom

_FEWEST_LEARNING_ROWS = 2
_LEAST_LEARNING_SHARE = 0.25  # of the rows, which a blocked fold keeps however long the horizon is
_LEAST_MEAN_SQUARED_ERROR = 1e-300  # so that a perfect fit has a finite log


_GRID_POINTS = 5  # that a grid search takes from a range
_LEAST_POPULATION = 2  # of a genetic search, since a child has two parents

Point = dict[str, Any]
"""One value for each setting of a space."""


class Partitions(NamedTuple):
    """Several splits of the training rows, as masks by split and row."""

    learning: Array  # the rows that a candidate is fitted on
    scoring: Array  # the rows on which its error is measured

    def splits(self) -> Iterator[tuple[Array, Array]]:
        """The learning rows and the scoring rows of each split."""
        return zip(self.learning, self.scoring, strict=True)


class Tuned(Model):
    """A regression with settings, such as a penalty, that are chosen for each response at retunings."""

    has_own_tuning: ClassVar[bool] = False  # whether its design sets `tuning`, so that the spec's key passes it by

    tuning: Tuning = "blocked"  # how a candidate is scored
    folds: Folds = 5  # for blocked and kfold
    holdout: Fraction = 0.3  # the last share of the rows, which holdout scores
    holdout_refit: Count | None = None  # roll through the holdout, refitting after this many rows

    def partitions(self, train: Training, response: int) -> Partitions:
        """The rows to learn from and the rows to score, for one response. BIC has one split, with all rows in both."""
        if self.tuning == "blocked":
            return self._blocked_folds(train, response)
        if self.tuning == "kfold":
            return self._random_folds(train, response)
        if self.tuning == "holdout":
            return self._holdout_blocks(train, response)
        observed = train.observed[response]
        return Partitions(learning=observed[None], scoring=observed[None])

    def _blocked_folds(self, train: Training, response: int) -> Partitions:
        """One split for each block of consecutive rows. It learns from the rows dated more than the horizon away.

        Nearer rows share a part of their outcomes with the block's, and would reward a fit that merely remembers them.
        Where the sample is too short to spare them all, a split learns from the rows that are farthest from its block.
        """
        observed = train.observed[response]
        rows = np.flatnonzero(observed)
        horizon = len(train.responses[response])
        fewest_rows = math.ceil(_LEAST_LEARNING_SHARE * len(rows))

        learning = []
        scoring = []
        for block in np.array_split(rows, min(self.folds, len(rows))):
            periods_before = train.periods[block[0]] - train.periods
            periods_after = train.periods - train.periods[block[-1]]
            distance = np.maximum(periods_before, periods_after)  # not above zero within the block
            affordable_distance = np.sort(distance[rows])[-fewest_rows]
            least_distance = min(horizon + 1, affordable_distance)
            learning.append(observed & (distance >= least_distance))
            scoring.append(observed & (distance <= 0))
        return Partitions(np.array(learning), np.array(scoring))

    def _random_folds(self, train: Training, response: int) -> Partitions:
        """One split for each fold that has an observed row. A row is in the same fold for every response."""
        observed = train.observed[response]
        fold_of_row = np.random.default_rng(train.seed).permutation(len(observed)) % self.folds
        folds = np.unique(fold_of_row[observed])
        held_out = observed & (fold_of_row == folds[:, None])
        return Partitions(learning=observed & ~held_out, scoring=held_out)

    def _holdout_blocks(self, train: Training, response: int) -> Partitions:
        """One split for each block of the last rows. It learns from the responses known when the block starts."""
        observed = train.observed[response]
        rows = np.flatnonzero(observed)
        held_count = max(round(self.holdout * len(rows)), 1)
        held_rows = rows[-held_count:]
        block_length = self.holdout_refit or len(held_rows)
        horizon = len(train.responses[response])
        known_at = train.periods + horizon

        learning = []
        scoring = []
        for start in range(0, len(held_rows), block_length):
            block = held_rows[start : start + block_length]
            learning.append(observed & (known_at <= train.periods[block[0]]))
            scoring.append(np.isin(np.arange(len(observed)), block))
        if learning[0].sum() < _FEWEST_LEARNING_ROWS:
            raise ValueError("no training rows are left before the holdout; lower `holdout` or lengthen the window")
        return Partitions(np.array(learning), np.array(scoring))

    def loss(self, squared_error: Array, freedom: Array, rows: int) -> Array:
        """What tuning minimises: ln(SSE/n), plus k ln(n)/n under BIC (Schwarz 1978), with k degrees of freedom.

        BIC falls without bound as a fit nears interpolation, so a candidate with k above n/2 has an infinite loss.
        """
        log_error = np.log(np.maximum(squared_error / rows, _LEAST_MEAN_SQUARED_ERROR))
        if self.tuning != "bic":
            return log_error
        bic = log_error + freedom * np.log(rows) / rows
        return np.where(freedom <= rows / 2, bic, np.inf)


class Range(Settings):
    """The values that a setting may take: whole numbers if both ends are, else real numbers."""

    low: Annotated[int | float, Number]  # the least value
    high: Annotated[int | float, Number]  # the greatest value
    log: bool = False  # spread the values evenly in logs

    @model_validator(mode="after")
    def _check_ends(self) -> "Range":
        if self.low > self.high or (self.log and self.low <= 0):
            raise InputError("a range needs low <= high, and low > 0 with `log`.")
        return self

    @property
    def whole(self) -> bool:
        """Whether the range holds only whole numbers."""
        return isinstance(self.low, int) and isinstance(self.high, int)

    def grid(self) -> list[Any]:
        """A few evenly spread values, in order and without repeats."""
        spread = np.geomspace if self.log else np.linspace
        values = spread(self.low, self.high, _GRID_POINTS)
        if self.whole:
            return sorted({round(value) for value in values})
        return sorted({float(value) for value in values})


Axis = Range | Sequence[Any]
"""The values to try for one setting."""

Space = Mapping[str, Axis]
"""The values to try, by the name of the setting."""


class _Trial(NamedTuple):
    point: Point
    loss: float


def _check_installed(search: str) -> str:
    if search != "grid" and importlib.util.find_spec("optuna") is None:
        raise missing_extra("optuna", f"search: {search}")
    return search


Search = Annotated[Literal["grid", "genetic", "bayes"], AfterValidator(_check_installed)]


class Searched(Tuned):
    """A model whose settings are searched for the least error on held-out rows."""

    tuning: HeldOutTuning = "blocked"  # how a candidate is scored
    search: Search = "grid"  # every point of the grid, or those that one of Optuna's samplers proposes
    trials: Annotated[Count, Field(le=100_000)] = 25  # the points that genetic and bayes try

    def packages(self) -> dict[str, str]:
        if self.search == "grid":
            return super().packages()
        return super().packages() | versions(["optuna"])

    def best_point(self, space: Space, loss: Callable[[Point], float], seed: int) -> Point:
        """The point of `space` with the least loss among those that the search tries. `seed` has at most 32 bits."""
        if self.search == "grid":
            return _best_on_grid(space, loss)
        return self._best_by_optuna(space, loss, seed)

    def _best_by_optuna(self, space: Space, loss: Callable[[Point], float], seed: int) -> Point:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.CRITICAL)  # a failed trial is raised, and reported with its cell
        sampler: optuna.samplers.BaseSampler
        if self.search == "genetic":
            population = max(round(self.trials**0.5), _LEAST_POPULATION)  # about as many as there are generations
            sampler = optuna.samplers.NSGAIISampler(population_size=population, seed=seed)
        else:
            sampler = optuna.samplers.TPESampler(seed=seed)

        tried: list[_Trial] = []

        def objective(trial: optuna.Trial) -> float:
            point = {name: _suggest(trial, name, axis) for name, axis in space.items()}
            point_loss = loss(point)
            tried.append(_Trial(point, point_loss))
            return point_loss

        optuna.create_study(sampler=sampler).optimize(objective, n_trials=self.trials)
        return min(tried, key=lambda trial: trial.loss).point


def _best_on_grid(space: Space, loss: Callable[[Point], float]) -> Point:
    """The best of all combinations of the axes' values. A lone point is not scored."""
    axes = [axis.grid() if isinstance(axis, Range) else axis for axis in space.values()]
    points = [dict(zip(space, values, strict=True)) for values in itertools.product(*axes)]
    if len(points) == 1:
        return points[0]
    return min(points, key=loss)


def _suggest(trial: Any, name: str, axis: Axis) -> Any:
    """The value that an Optuna trial proposes for one setting."""
    if not isinstance(axis, Range):
        position = trial.suggest_categorical(name, range(len(axis)))  # Optuna itself takes only scalars as choices
        return axis[position]
    if axis.whole:
        return trial.suggest_int(name, axis.low, axis.high, log=axis.log)
    return trial.suggest_float(name, axis.low, axis.high, log=axis.log)
