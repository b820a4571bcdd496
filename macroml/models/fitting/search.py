"""Searching a space of settings: the whole grid, or Optuna's genetic and Bayesian samplers."""

import importlib.util
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from macroml.errors import InputError, missing_extra
from macroml.models.fitting.tuning import Tuned
from macroml.packages import versions
from macroml.settings import Count, Number, Settings

_GRID_POINTS = 5  # that a grid search takes from a range
_LEAST_POPULATION = 2  # of a genetic search, since a child has two parents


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

Point = dict[str, Any]
"""One value for each setting of a space."""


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

    tuning: Literal["kfold", "holdout"] = "kfold"  # no BIC, since such a model has no count of degrees of freedom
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
