"""Timing a few of a task's refits for `plan`, by the same code as a run."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from macroml.arrays import Array
from macroml.runner.failures import MODEL_ERRORS, Failure
from macroml.runner.performing import Fitter, predict
from macroml.runner.tasks import Task
from macroml.runner.timing import Spent, Stopwatch, stretches_of
from macroml.spec.filters import DIRECT
from macroml.study.cell import forecast_ids

_REFITS = 2  # the second may start from the first, as most of a run's refits can


class Timing(NamedTuple):
    """Seconds on one core. The steps are those of `Work`."""

    opening: float
    following: float
    shared: float  # at one refit, on what the memo keeps for other cells


def _with_fewer_fits(task: Task, most_fits: int) -> Array:
    """In place of the task's forecasts, direct ones at this many horizons, which are spread over its own."""
    longest = task.wanted["horizon"].max()
    middles = (np.arange(most_fits) + 0.5) / most_fits
    horizons = np.unique(np.ceil(middles * longest)).astype(int).tolist()
    origins = np.unique(task.wanted["origin"])
    return np.concatenate([forecast_ids(origins, horizon, DIRECT) for horizon in horizons])


def trial_of(task: Task, origin: int, most_fits: int) -> Task:
    """The task cut down to the refit behind this origin and one beside it, each of at most so many fits."""
    stretches = stretches_of(task)
    stretch = next((each for each in reversed(stretches) if min(each).origin <= origin), stretches[0])
    later = sum(refit.origin > origin for refit in stretch)
    refits = list(stretch)[-max(later + 1, _REFITS) :][:_REFITS]
    requests = [request for refit in refits for request in stretch[refit]]
    ids = [forecast_ids(np.array([request.origin]), *request.goal) for request in requests]
    trial = replace(task, wanted=np.concatenate(ids))

    forecaster = task.cell.forecaster
    if forecaster.count_fits(sorted({request.goal for request in requests})) > most_fits:
        return replace(trial, wanted=_with_fewer_fits(trial, most_fits))
    return trial


class _Compiling(event.Listener):
    """Adds up the time in which numba compiles or loads kernels, which a run spends only once."""

    def __init__(self) -> None:
        self._under_way: list[Stopwatch] = []
        self.seconds = 0.0

    def on_start(self, _: Any) -> None:
        self._under_way.append(Stopwatch())

    def on_end(self, _: Any) -> None:
        stopwatch = self._under_way.pop()
        if not self._under_way:
            self.seconds += sum(stopwatch.read())


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A full collection of garbage is rare, but takes as long as dozens of quick refits."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collecting()
def time_trial(trial: Task) -> Timing | Failure:
    """Make its forecasts, and keep only their time."""
    fitter = Fitter(trial)
    opening = 0.0
    following = 0.0
    spent = Spent()
    for stretch in stretches_of(trial):
        for position, (refit, requests) in enumerate(stretch.items()):
            stopwatch = Stopwatch()
            try:
                with event.install_listener("numba:compiler_lock", _Compiling()) as compiling:
                    predict(fitter.fit(refit), trial, requests)
            except MODEL_ERRORS as error:
                return Failure.of(error, refit.origin)
            spent = stopwatch.read()
            seconds = max(spent.own - compiling.seconds, 0)
            if position == 0:
                opening += seconds
            else:
                following += seconds
    return Timing(opening, following, spent.shared)
