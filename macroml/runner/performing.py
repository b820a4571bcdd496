"""Performing one task: tuning, fitting, and then making its forecasts or answering its enquiries."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macroml.forecasters.base import Fitted, LiveFit, Prediction, Tuned
from macroml.forecasters.bounds import bounded
from macroml.runner.failures import MODEL_ERRORS, Failure
from macroml.runner.tasks import Enquiry, Fit, Request, Task, goals_of, origins_of
from macroml.runner.timing import Spent, Stopwatch
from macroml.runner.tunings import as_text, from_text
from macroml.spec.filters import STRATEGIES
from macroml.study.schedule import Refit

_COLUMNS = ["origin", "horizon", "strategy", "forecast", "selected", "quantiles"]


class Fitter:
    """Gives the fitted forecaster of each of a task's refits. A tuning is done once, for all the refits after it."""

    def __init__(self, task: Task) -> None:
        self._forecaster = task.cell.forecaster
        self._history = task.history
        self._goals_of_tuning = task.tunings()
        self._tuned: dict[int, Tuned] = {origin: from_text(text) for origin, text in task.stored_tunings.items()}
        self._failed: dict[int, BaseException] = {}
        self.new_tunings: dict[int, str] = {}  # by origin, the text of each that was done here and can be stored

    def tune(self, origin: int) -> Tuned:
        if origin not in self._goals_of_tuning:
            return None
        if origin in self._failed:
            raise self._failed[origin]
        if origin not in self._tuned:
            try:
                self._tuned[origin] = self._forecaster.tune(
                    self._history.snapshot(origin), self._goals_of_tuning[origin]
                )
            except (Exception, SystemExit) as error:
                self._failed[origin] = error
                raise
            self._write_down(origin)
        return self._tuned[origin]

    def _write_down(self, origin: int) -> None:
        """Keep its text before a refit adds to it. A user's code could change unseen, so its tunings are not kept."""
        if not self._forecaster.model.foreign and (text := as_text(self._tuned[origin])):
            self.new_tunings[origin] = text

    def fit(self, refit: Refit) -> Fitted:
        tuned = self.tune(refit.tuned_at)
        fitted = self._forecaster.fit(self._history.snapshot(refit.origin), tuned)
        return bounded(fitted, self._forecaster.question.target)


def live_fit(task: Task, fit: Fit) -> LiveFit:
    """The fit behind a task that has one origin, after the start of the test period."""
    refits = task.refits()
    goals = goals_of(request for requests in refits.values() for request in requests)
    return LiveFit(fit(max(refits)), task.history.snapshot(task.first_origin), goals)


class Outcome(NamedTuple):
    forecasts: pd.DataFrame  # as the results folder keeps them, but for the stamp
    failure: Failure | None  # the first; the task goes on to its other origins
    tunings: dict[int, str]  # see `Fitter.new_tunings`
    answers: tuple[Any, ...] = ()  # to the task's enquiries, each of which may be a `Failure`
    spent: Spent = Spent()

    @classmethod
    def of(cls, predictions: dict[Request, Prediction], failure: Failure | None, tunings: dict[int, str]) -> "Outcome":
        rows = [
            (origin, goal.horizon, STRATEGIES.index(goal.strategy), made.mean, list(made.selected), made.quantiles)
            for (origin, goal), made in predictions.items()
        ]
        return cls(pd.DataFrame(rows, columns=_COLUMNS), failure, tunings)


def _check_finite(prediction: Prediction) -> None:
    quantiles_are_finite = prediction.quantiles is None or np.isfinite(prediction.quantiles).all()
    if not (np.isfinite(prediction.mean) and quantiles_are_finite):
        raise ValueError("the model's forecast is not a finite number")


def predict(fitted: Fitted, task: Task, requests: list[Request]) -> dict[Request, Prediction]:
    """The forecasts of one refit, each from the snapshot of its own origin."""
    origins = origins_of(requests)
    snapshots = [task.history.snapshot(origin) for origin in origins]
    by_origin = dict(zip(origins, fitted.predict(snapshots, goals_of(requests)), strict=True))
    predictions = {request: by_origin[request.origin][request.goal] for request in requests}
    for prediction in predictions.values():
        _check_finite(prediction)
    return predictions


def make_forecasts(task: Task, fit: Fit) -> Outcome:
    predictions: dict[Request, Prediction] = {}
    failure = None
    for refit, requests in task.refits().items():
        try:
            predictions |= predict(fit(refit), task, requests)
        except MODEL_ERRORS as error:
            this_failure = Failure.of(error, refit.origin)
            failure = failure or this_failure
    return Outcome.of(predictions, failure, {})


def _answer(enquiry: Enquiry[Any], fit: Fit) -> Any:
    try:
        return enquiry.answer(enquiry.task, fit)
    except MODEL_ERRORS as error:
        return Failure.of(error, enquiry.task.first_origin)


def perform(task: Task) -> Outcome:
    """The task's forecasts, or the answers to its enquiries. A fit can be large, so it never leaves the worker."""
    stopwatch = Stopwatch()
    fitter = Fitter(task)
    if task.enquiries:
        fit_once = cache(fitter.fit)
        answers = tuple(_answer(enquiry, fit_once) for enquiry in task.enquiries)
        outcome = Outcome.of({}, None, {})._replace(answers=answers)
    else:
        outcome = make_forecasts(task, fitter.fit)
    return outcome._replace(tunings=fitter.new_tunings, spent=stopwatch.read())
