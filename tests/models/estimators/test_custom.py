"""A user's model: when it is computed anew, what it may be tuned over, and how it is seeded."""

from pathlib import Path

import numpy as np
import pytest
from model_support import MODEL, from_cell, model_of, short_spec
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline
from support import load_experiment

import macroml
from macroml.runner.backtest import run_study
from macroml.runner.workers import Workers
from macroml.spec.filters import Filters
from macroml.study.preparation import prepare_study

READS_A_FILE = {"model": "local.py:Mine", "standardise": False}


@pytest.fixture(autouse=True)
def local_file(isolated):
    Path("local.py").write_text("import numpy as np\ndef weight(): return np.loadtxt('w.txt')" + MODEL)
    Path("w.txt").write_text("1")


def forecasts_of(entry, frame):
    results = macroml.run(short_spec(entry | {"name": "Mine"}), data=frame, jobs=1, out="out")
    return results.forecasts.query("model == 'Mine'")["forecast"].to_numpy()


def test_own_code_is_computed_anew_in_every_run(frame, caplog):
    before = forecasts_of(READS_A_FILE, frame)
    Path("w.txt").write_text("2")

    after = forecasts_of(READS_A_FILE, frame)
    ahead = macroml.forecast(short_spec(READS_A_FILE), data=frame, jobs=1, out="out", backtest=False)

    np.testing.assert_allclose(after, 2 * before)
    assert caplog.text.count("your own code is computed anew in every run: Mine") == 2
    assert ahead["lower_90"].notna().all()


def test_a_class_that_a_notebook_defines_again_is_computed_anew(frame):
    before = forecasts_of({"model": from_cell("def weight(): return 1"), "standardise": False}, frame)

    after = forecasts_of({"model": from_cell("def weight(): return 2"), "standardise": False}, frame)

    np.testing.assert_allclose(after, 2 * before)


def test_own_code_is_reused_until_its_version_changes(frame, caplog):
    before = forecasts_of(READS_A_FILE | {"version": 1}, frame)
    Path("w.txt").write_text("2")

    vouched = forecasts_of(READS_A_FILE | {"version": 1}, frame)
    raised = forecasts_of(READS_A_FILE | {"version": 2}, frame)

    np.testing.assert_array_equal(vouched, before)
    np.testing.assert_allclose(raised, 2 * before)
    assert "computed anew" not in caplog.text


def test_one_command_computes_own_code_once(frame, caplog):
    study = prepare_study(load_experiment(short_spec(READS_A_FILE), data=frame))

    for _ in range(2):
        run_study(study, Path("out"), Filters(), Workers(1))

    assert caplog.text.count("fits to do") == 1


def test_edits_of_own_code_leave_no_forecasts_behind(frame):
    for weight in (1, 2):
        Path("local.py").write_text(f"def weight(): return {weight}" + MODEL)
        forecasts_of(READS_A_FILE, frame)

    cells = {file.parent for file in Path("out/forecasts").glob("*/*.parquet")}

    assert len(cells) == len(["AR", "Mine"])


def test_a_pipelines_step_is_tuned_over_estimators(frame):
    pipeline = Pipeline([("last", Ridge())])
    candidates = [Ridge(0.1), Ridge(30.0)]

    over_estimators = forecasts_of({"model": pipeline, "tune": {"last": candidates}}, frame)
    over_numbers = forecasts_of({"model": pipeline, "tune": {"last__alpha": np.array([0.1, 30.0])}}, frame)

    np.testing.assert_array_equal(over_estimators, over_numbers)


def test_the_seed_reaches_every_unset_random_state():
    steps = [RandomForestRegressor(), RandomForestRegressor(random_state=3)]
    search = GridSearchCV(Pipeline([("last", Ridge())]), {"last": steps}, cv=KFold(3, shuffle=True))

    seeded = model_of(search).estimator({}, seed=7)

    assert seeded.cv.random_state == 7
    assert [step.random_state for step in seeded.param_grid["last"]] == [7, 3]
    assert search.cv.random_state is None


def test_the_seed_reaches_a_class_that_takes_it_among_its_keywords():
    estimator = model_of("xgboost.XGBRegressor").estimator({}, seed=7)
    assert estimator.get_params()["random_state"] == 7


def test_an_estimator_that_is_tuned_over_is_copied_and_seeded():
    forest = RandomForestRegressor()
    model = model_of({"model": Pipeline([("last", Ridge())]), "tune": {"last": [forest]}})

    estimator = model.estimator({"last": forest}, seed=7)

    assert estimator["last"].random_state == 7
    assert forest.random_state is None
