"""`plan` and a run's own timing, on a clock that only a model's steps advance."""

import re
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from support import load_experiment, write_data, write_spec

import macroml
from macroml.features import memo, preparation
from macroml.models.penalised.ridge import Ridge
from macroml.runner import dispatch
from macroml.runner import estimate as estimating
from macroml.runner.backtest import tasks_for
from macroml.runner.order import Agenda
from macroml.runner.performing import perform
from macroml.runner.pools import in_this_process
from macroml.runner.timing import Spent
from macroml.spec.filters import Filters
from macroml.study.preparation import prepare_study

WINDOW = {"test_start": "1999-07", "test_end": "2002-06", "retune_every": 12}
KEYS = {"models": ["Ridge"], "features": ["X"], "horizons": [1, 3], "window": WINDOW}
KEYS["evaluation"] = {"benchmark": "Ridge/X"}


@dataclass
class Clock:
    seconds: float = 0.0
    calls: Counter = field(default_factory=Counter)
    most_responses: int = 0


@pytest.fixture
def clock(monkeypatch, frame):
    """A ridge's time goes with its rows, its responses and its columns. The refit after a tuning is a slow one."""
    write_data(frame)
    memo.forget()
    clock = Clock()

    def spend(step, train, factor):
        rows, columns = train.x.shape
        clock.seconds += factor * rows * (columns + 10) * len(train.responses) / 1e5
        clock.calls[step] += 1
        clock.most_responses = max(clock.most_responses, len(train.responses))

    def tune(self, train):
        spend("tune", train, 10)
        return [{"used": False} for _ in train.responses]

    def forecast(self, train, query, tuned):
        spend("forecast", train, 1 if tuned[0]["used"] else 4)
        for settings in tuned:
            settings["used"] = True
        return np.zeros((len(query), len(tuned)))

    monkeypatch.setattr(Ridge, "tune", tune)
    monkeypatch.setattr(Ridge, "forecast", forecast)
    monkeypatch.setattr(time, "process_time", lambda: clock.seconds)
    return clock


def study_of(**keys):
    return prepare_study(load_experiment(Path(write_spec(**KEYS | keys))))


def estimated(study):
    tasks = tasks_for(study, Filters())
    return estimating.estimate(tasks, study.experiment.benchmark, 60, in_this_process)


def planned(study):
    return sum(estimated(study).seconds.values())


def taken(study):
    memo.forget()
    return sum(sum(perform(task).spent) for task in tasks_for(study, Filters()))


@pytest.mark.parametrize("refit_every", [1, 5, 12])
def test_the_plan_allows_for_tunings_and_for_warm_starts(clock, refit_every):
    study = study_of(window=WINDOW | {"refit_every": refit_every, "retune_every": 4 * refit_every})
    assert planned(study) == pytest.approx(taken(study), rel=0.1)


def test_sets_without_a_trial_get_the_pace_of_their_width(clock, monkeypatch):
    monkeypatch.setattr(estimating, "_MOST_SHARE", 0)
    study = study_of(features=["X", "F", "MAF", "F-X", "X-MARX", "F-X-MARX"])
    seconds = planned(study)
    assert clock.calls["tune"] == 4  # one to load the code, and three sets
    assert seconds == pytest.approx(taken(study), rel=0.1)


def test_work_that_targets_and_sets_share_is_counted_once(clock, monkeypatch):
    real_fit = preparation._fit

    def slow_fit(*arguments):
        clock.seconds += 3
        return real_fit(*arguments)

    monkeypatch.setattr(preparation, "_fit", slow_fit)
    study = study_of(targets="all", features=["X", "F"])
    assert planned(study) == pytest.approx(taken(study), rel=0.1)


def test_a_slow_model_is_timed_on_fewer_responses(clock, monkeypatch):
    monkeypatch.setattr(estimating, "_LONG_TRIAL_SECONDS", 3)
    by_origin = WINDOW | {"test_start": None, "test_end": None, "first_origin": "1998-07", "last_origin": "2001-06"}
    study = study_of(horizons="1-12", window=by_origin)
    seconds = planned(study)
    assert clock.most_responses < 12
    assert seconds == pytest.approx(taken(study), rel=0.1)


def test_a_later_trial_that_fails_leaves_the_figure_so_far_and_a_note(clock, monkeypatch):
    study = study_of()
    tune = Ridge.tune

    def tune_twice(self, train):
        if clock.calls["tune"] == 2:
            raise ValueError("too many rows")
        return tune(self, train)

    whole = taken(study)
    clock.calls.clear()
    monkeypatch.setattr(Ridge, "tune", tune_twice)
    result = estimated(study)
    assert sum(result.seconds.values()) == pytest.approx(whole, rel=0.1)
    (note,) = result.notes
    assert re.search("Ridge.*too many rows", note)


def test_a_model_that_always_fails_is_left_out(clock, monkeypatch):
    monkeypatch.setattr(Ridge, "tune", lambda self, train: 1 / 0)
    (note,) = estimated(study_of()).notes
    assert "leaves out Ridge" in note


def test_a_run_makes_no_fit_that_it_does_not_keep(clock, caplog, monkeypatch):
    monkeypatch.setattr(dispatch, "_QUICK_SECONDS", 0)
    keys = KEYS | {"horizons": [1], "features": ["X", "X-MARX"]}
    macroml.run(write_spec(**keys), jobs=1)
    assert clock.calls == {"tune": 2 * 3, "forecast": 2 * 36}
    assert caplog.text.count("the rest will take about") == 1


def test_a_run_learns_its_order_and_its_time_left_from_its_first_tasks(clock):
    study = study_of(features=["X-MARX", "F", "X"], window=WINDOW | {"test_start": "1997-07"})
    tasks = tasks_for(study, Filters())
    agenda = Agenda(tasks, study.experiment.benchmark)
    done = []
    foreseen = []
    for task in agenda:
        loading = 100 if not done else 0
        agenda.finish(task, Spent(own=sum(perform(task).spent) + loading))
        done.append(task)
        if agenda.has_every_pace:
            foreseen.append(clock.seconds + agenda.seconds_left)

    assert Counter(done) == Counter(tasks)
    after_the_first = [task.cell.label.features for task in done[4:]]
    assert list(dict.fromkeys(after_the_first)) == ["X", "F", "X-MARX"]
    assert foreseen == pytest.approx([clock.seconds] * len(foreseen), rel=0.1)
