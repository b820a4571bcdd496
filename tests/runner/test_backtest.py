"""Running and resuming a backtest."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from model_support import FRAGILE
from support import backtest, cli, cli_csv, fits_done, small_spec, write_data, write_spec

import macroml
from macroml.errors import RunError
from macroml.models.penalised.ridge import Ridge

BOTH = ["direct", "path_average"]
RANDOM = [{"model": "RF", "trees": 8}, {"model": "BT", "steps": 10}, {"model": "LB", "steps": 20}, "EN"]


@pytest.fixture(autouse=True)
def data(frame, isolated):
    write_data(frame)


def test_a_forecast_depends_only_on_its_own_cell():
    spec = small_spec(models=RANDOM, horizons=[3], features=["X"], window={"refit_every": 4})
    alone = backtest(spec)
    crowded = backtest(spec | {"models": ["AR", *RANDOM[::-1]], "targets": ["U", "Y"], "features": ["F", "X"]})
    np.testing.assert_array_equal(crowded[alone.index], alone)
    longer = backtest(spec | {"horizons": [1, 3, 14], "strategies": BOTH})
    np.testing.assert_allclose(longer[alone.index], alone, atol=1e-9)
    assert (backtest(spec | {"seed": 1}) != alone).mean() > 0.5


def test_tuning_happens_only_at_its_origins(monkeypatch):
    tuned_at = []
    tune = Ridge.tune

    def recorded(model, train):
        tuned_at.append(str(pd.Period(ordinal=train.periods[-1], freq="M")))
        return tune(model, train)

    monkeypatch.setattr(Ridge, "tune", recorded)

    backtest(small_spec(models=["Ridge"], window={"retune_every": 10}))

    assert tuned_at == ["1999-08", "2000-06", "2001-04", "2002-02"]


def test_origins_exclusions_and_all_targets(frame):
    window = {
        "test_start": None,
        "test_end": None,
        "first_origin": "2002-01",
        "last_origin": "2002-05",
        "exclude": "2002-03",
        "excluded_lags": "keep",
    }
    rows = macroml.run(small_spec(targets="all", models=["AR"], scale=100, window=window), jobs=1).forecasts
    assert list(rows["target"].unique()) == list(frame)
    rows = rows[(rows["target"] == "U") & (rows["horizon"] == 3)]
    assert list(rows["date"].astype(str)) == ["2002-04", "2002-05", "2002-06", "2002-07", "2002-08"]
    mean_changes = 100 * frame["U"].diff(3) / 3
    np.testing.assert_allclose(rows["actual"], [*mean_changes[-3:], np.nan, np.nan])
    assert set(macroml.load("results").table(horizons=1)["n"]) == {4}


def test_adding_a_model_computes_only_that_model_and_filters_add_up():
    spec = write_spec()
    assert fits_done(spec, "--horizon", "1", "--model", "AR") == 24
    assert "72 of 96 forecasts are missing" in cli("table", "results").stderr
    assert (fits_done(spec), fits_done(spec)) == (72, 0)
    before = cli_csv("export", "results")
    assert fits_done(write_spec(models=["RW", "AR", {"model": "FM", "name": "Renamed"}])) == 48
    after = cli_csv("export", "results")
    assert list(after["forecast"][after["model"] != "RW"]) == list(before["forecast"])


@pytest.mark.parametrize(
    "setting",
    [
        "seed=1",
        "lags=2",
        "models.Ridge.folds=3",
        "data.start=1991-01",
        "data.outliers=2",
        "data.clip=1",
        "deseasonalise=true",
        "window.refit_every=2",
        "window.retune_every=5",
        "window.test_start=2000-08",
        "window.exclude=1995-01",
        "targets.Y.scale=2",
        "data.codes.U=1",
    ],
)
def test_a_changed_setting_reuses_nothing_and_destroys_nothing(setting):
    spec = write_spec(models=["Ridge"], horizons=[1], tuning="kfold")  # whose folds the seed draws
    cli("run", spec)
    before = cli("export", "results").stdout
    assert fits_done(spec, "--set", setting) == fits_done(spec, "--set", setting, "--out", "afresh") > 0
    assert cli("export", "results").stdout != before
    assert fits_done(spec) == 0
    assert cli("export", "results").stdout == before


def test_a_new_month_computes_only_its_origins_and_a_revision_is_announced(frame):
    spec = write_spec(window={"test_end": None})
    write_data(frame[:-1])
    cli("run", spec)
    write_data(frame)
    said = cli("run", spec).stderr
    assert "earlier rows are unchanged" in said
    assert " 4 fits to do" in said
    frame.loc["2002-03", "B"] += 1
    write_data(frame)
    assert "revised from 2002-03" in cli("run", spec).stderr
    cli("run", spec, "--out", "afresh")
    pd.testing.assert_frame_equal(cli_csv("export", "results"), cli_csv("export", "afresh"))


def test_a_failing_model_is_reported_and_the_rest_finishes():
    Path("mine.py").write_text(FRAGILE)
    spec = write_spec(models=["AR", "mine.py:Fragile", "FM"], horizons=[1])
    assert "Fragile/F for Y, from origin 2001-03: ZeroDivisionError: no luck" in cli("run", spec, status=1).stderr
    assert "mine.py" in Path("results/race/failures.log").read_text()
    assert list(cli_csv("table", "results", "--format", "csv")["n"]) == [24, 23, 24]
    with pytest.raises(RunError):
        macroml.run(spec, jobs=1)
    Path("mine.py").write_text(FRAGILE.replace("130", "0"))
    assert fits_done(spec) == 24


@pytest.mark.parametrize("search", ["grid", "genetic", "bayes"])
def test_a_scikit_learn_model_is_tuned_to_the_better_setting(search):
    common = {"model": "sklearn.linear_model.Ridge", "search": search, "trials": 6}
    models = [
        common | {"name": "tuned", "tune": {"alpha": [1e9, 30]}},
        common | {"name": "set", "params": {"alpha": 30}},
    ]
    models.append(common | {"name": "range", "tune": {"alpha": {"low": 1.0, "high": 1000.0, "log": True}}})
    made = backtest(small_spec(models=models, horizons=[1], window={"test_start": "2002-01"}))
    np.testing.assert_array_equal(made["tuned/F for Y"], made["set/F for Y"])
    assert made["range/F for Y"].corr(made["set/F for Y"]) > 0.9


def test_a_strategy_filter_runs_and_shows_one_strategy_and_the_benchmark(frame):
    write_data(frame)
    cli("run", write_spec(strategies=["direct", "path_average", "path_smoothed"]), "--strategy", "path_smoothed")
    stored = cli_csv("export", "results")
    expected = {("AR", "direct"), ("AR", "path_smoothed"), ("FM", "path_smoothed")}
    assert set(zip(stored["model"], stored["strategy"], strict=True)) == expected
    assert set(cli_csv("table", "results", "--strategy", "direct", "--format", "csv")["strategy"]) == {"direct"}
