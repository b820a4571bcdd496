"""The estimate, on a clock that only a model's own steps advance."""

from dataclasses import dataclass
from pathlib import Path

import pytest
from support import load_experiment, simulated_frame, write_data, write_spec

from macroml.models.penalised.ridge import Ridge
from macroml.runner import trials
from macroml.runner.backtest import tasks_for
from macroml.runner.estimate import estimate
from macroml.runner.performing import perform
from macroml.runner.pools import in_this_process
from macroml.spec.filters import Filters
from macroml.study.preparation import prepare_study


@dataclass
class Clock:
    seconds: float = 0.0


@pytest.fixture
def clock(monkeypatch):
    """A ridge's tuning takes 5 s for any number of responses. The next refit takes 2 s, and later ones 0.5 s."""
    clock = Clock()
    real_forecast = Ridge.forecast

    def tune(self, train):
        clock.seconds += 5
        return [{"used": False} for _ in train.responses]

    def forecast(self, train, query, tuned):
        clock.seconds += 0.5 if tuned[0]["used"] else 2
        tuned[0]["used"] = True
        return real_forecast(self, train, query, [1.0] * len(tuned))

    monkeypatch.setattr(Ridge, "tune", tune)
    monkeypatch.setattr(Ridge, "forecast", forecast)
    monkeypatch.setattr(trials, "_clock", lambda: clock.seconds)
    return clock


@pytest.fixture
def tasks(frame):
    write_data(frame)
    window = {"test_start": "1999-07", "test_end": "2002-06", "retune_every": 12}
    spec = write_spec(models=["Ridge"], features=["X"], horizons=[1, 12], strategies=["path_average"], window=window)
    study = prepare_study(load_experiment(Path(spec), None, ["evaluation.benchmark=Ridge"]))
    return tasks_for(study, Filters())


def planned(tasks, budget):
    return sum(estimate(tasks, budget, in_this_process).seconds.values())


def test_full_trials_correct_for_shared_tuning_and_for_warm_starts(clock, tasks):
    for task in tasks:
        perform(task)
    taken = clock.seconds
    assert planned(tasks, budget=0) > 2 * taken
    assert planned(tasks, budget=60) == pytest.approx(taken, rel=0.15)


def test_trials_that_would_go_unnoticed_need_no_budget(clock, tasks, monkeypatch):
    corrected = planned(tasks, budget=60)
    assert planned(tasks, budget=0) != corrected
    monkeypatch.setattr("macroml.runner.estimate._UNNOTICED_SHARE", 0.1)
    assert planned(tasks, budget=0) == corrected


def test_a_full_trial_that_fails_leaves_the_rough_figure_and_a_note(clock, tasks, monkeypatch):
    rough = planned(tasks, budget=0)
    tune = Ridge.tune

    def tune_few(self, train):
        if len(train.responses) > 5:
            raise ValueError("too many responses")
        return tune(self, train)

    monkeypatch.setattr(Ridge, "tune", tune_few)
    estimated = estimate(tasks, 60, in_this_process)
    assert sum(estimated.seconds.values()) == rough
    (note,) = estimated.notes
    assert "Ridge" in note
    assert "too many responses" in note


def test_a_model_that_needs_many_rows_is_in_the_estimate():
    write_data(simulated_frame(260))
    window = {"test_start": "2010-01", "test_end": "2010-02"}
    spec = write_spec(models=["AR", "QR"], features=["X"], lags=12, horizons=[1], window=window)
    tasks = tasks_for(prepare_study(load_experiment(spec)), Filters())
    assert estimate(tasks, 0, in_this_process).notes == []
