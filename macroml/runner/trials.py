"""Timing a few real fits of one model, by the same tune, fit and predict as a run."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from macroml.features.memo import forget
from macroml.runner.failures import MODEL_ERRORS, Failure
from macroml.runner.tasks import Task, goals_of, origins_of

T = TypeVar("T")


class Rates(NamedTuple):
    """Seconds on one core."""

    building: float  # the regressors of one refit or tuning
    fit: float  # of one model, with its forecasts
    tuning: float  # of one model
    shared: float  # the further work on features at one origin, which other cells then reuse


def _timed(action: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    result = action()
    return result, time.perf_counter() - started


def _seconds(action: Callable[[], object]) -> float:
    return _timed(action)[1]


def _time_middle_refit(task: Task, is_first: bool) -> Rates:
    refits = list(task.refits().items())
    refit, requests = refits[len(refits) // 2]
    at = task.history.snapshot(refit.origin)
    later = [task.history.snapshot(origin) for origin in origins_of(requests)]
    goals = goals_of(requests)
    trial = task.cell.forecaster.trial(goals)
    forecaster = trial.forecaster

    first_building = _seconds(lambda: forecaster.build_regressors(at, later, goals))
    building = _seconds(lambda: forecaster.build_regressors(at, later, goals))
    own_building = building
    if trial.wanted != goals:
        own_building = _seconds(lambda: forecaster.build_regressors(at, later, trial.wanted))
    if is_first:
        forecaster.warm_up(at, trial.wanted)

    tuned, tuning = _timed(lambda: forecaster.tune(at, trial.wanted) if forecaster.tunes else None)
    fitted, fitting = _timed(lambda: forecaster.fit(at, tuned))
    predicting = _seconds(lambda: fitted.predict(later, trial.wanted))

    tuning = trial.tuning_factor * max(tuning - own_building, 0)
    fitting = trial.fit_factor * fitting + trial.predict_factor * max(predicting - own_building, 0)
    fits = max(forecaster.count_fits(trial.wanted), 1)
    return Rates(building, fitting / fits, tuning / fits, max(first_building - building, 0))


def mean_rates(tasks: list[Task], budget: float) -> Rates | Failure:
    """The mean over as many of these tasks as `budget` seconds allow. After the first they are taken in pairs."""
    forget()
    started = time.perf_counter()
    timings: list[Rates] = []
    for task in tasks:
        try:
            timings.append(_time_middle_refit(task, is_first=not timings))
        except MODEL_ERRORS as error:
            return Failure.of(error, task.first_origin)
        done = len(timings)
        with_two_more = (time.perf_counter() - started) * (done + 2) / done
        if done % 2 and with_two_more > budget:
            break
    return Rates(*np.mean(timings, axis=0))
