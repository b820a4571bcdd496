"""Tune, then fit: the one sequence behind a backtest, a live forecast, `explain`, `importance` and `plan`."""

from macroml.forecasters.base import Fitted, Tuned
from macroml.runner.tasks import Task
from macroml.study.schedule import Refit


class Fitter:
    """Gives the fitted forecaster of each of a task's refits. A tuning is done once, for all the refits after it."""

    def __init__(self, task: Task) -> None:
        self._forecaster = task.cell.forecaster
        self._history = task.history
        self._goals_of_tuning = task.tunings()
        self._tuned: dict[int, Tuned] = {}
        self._failed: dict[int, BaseException] = {}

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
        return self._tuned[origin]

    def fit(self, refit: Refit) -> Fitted:
        tuned = self.tune(refit.tuned_at)
        return self._forecaster.fit(self._history.snapshot(refit.origin), tuned)
