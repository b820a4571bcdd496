"""Searching a space of settings: the whole grid, or Optuna's genetic and Bayesian samplers."""

import importlib.util
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from macroml.errors import missing_extra
from macroml.models.fitting.tuning import Tuned
from macroml.settings import Count, Number, Settings

_GRID_POINTS = 5  # that a grid search takes from a range


class Range(Settings):
    """Whole numbers if both ends are, else real numbers."""

    low: Annotated[int | float, Number]
    high: Annotated[int | float, Number]
    log: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> "Range":
        if self.low > self.high or (self.log and self.low <= 0):
            raise ValueError("a range needs low <= high, and low > 0 with `log`.")
        return self

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def grid(self) -> list[Any]:
        points = (np.geomspace if self.log else np.linspace)(self.low, self.high, _GRID_POINTS)
        return sorted({round(point) if self.whole else float(point) for point in points})


Space = Mapping[str, Range | Sequence[Any]]


def _installed(search: str) -> str:
    if search != "grid" and importlib.util.find_spec("optuna") is None:
        raise missing_extra("optuna", f"search: {search}")
    return search


class Searched(Tuned):
    """A model tuned on held-out rows. It has no degrees of freedom to give BIC."""

    tuning: Literal["kfold", "holdout"] = "kfold"
    search: Annotated[Literal["grid", "genetic", "bayes"], AfterValidator(_installed)] = "grid"
    trials: Annotated[Count, Field(le=100_000)] = 25  # for genetic and bayes

    def best(self, space: Space, loss: Callable[[dict[str, Any]], float], seed: int) -> dict[str, Any]:
        """The point of `space` with the least loss among those that the search tries."""
        if self.search == "grid":
            axes = [axis.grid() if isinstance(axis, Range) else axis for axis in space.values()]
            points = [dict(zip(space, values, strict=True)) for values in itertools.product(*axes)]
            return points[0] if len(points) == 1 else min(points, key=loss)
        import optuna

        def objective(trial: optuna.Trial) -> float:
            point = {name: _suggest(trial, name, axis) for name, axis in space.items()}
            tried.append((loss(point), point))
            return tried[-1][0]

        tried: list[tuple[float, dict[str, Any]]] = []
        optuna.logging.set_verbosity(optuna.logging.CRITICAL)  # a failed trial is raised, and reported with its cell
        sampler: optuna.samplers.BaseSampler
        if self.search == "genetic":
            population = max(round(self.trials**0.5), 2)
            sampler = optuna.samplers.NSGAIISampler(population_size=population, seed=seed % 2**32)
        else:
            sampler = optuna.samplers.TPESampler(seed=seed % 2**32)
        optuna.create_study(sampler=sampler).optimize(objective, n_trials=self.trials)
        return min(tried, key=lambda entry: entry[0])[1]


def _suggest(trial: Any, name: str, axis: Range | Sequence[Any]) -> Any:
    if not isinstance(axis, Range):
        return axis[trial.suggest_categorical(name, range(len(axis)))]
    return (trial.suggest_int if axis.whole else trial.suggest_float)(name, axis.low, axis.high, log=axis.log)
