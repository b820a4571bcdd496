"""Live forecasts and real-time backtests."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import backtest, cli, cli_csv, refusal, small_spec, write_data, write_spec

import macroml

KEYS = ["target", "horizon", "strategy", "model", "features", "origin", "date"]


@pytest.mark.parametrize("cut", ["2001-06", "2001-11"])
def test_a_live_forecast_equals_the_backtests_at_that_origin(frame, cut):
    frame.iloc[[20, 137, 142], 1] = np.nan
    write_data(frame)
    models = ["AR", "FM", "EN", {"model": "RF", "trees": 8}, {"model": "BT", "steps": 10}]
    changes = {"window": {"refit_every": 3}, "evaluation": {"combinations": ["inverse_mse"]}}
    spec = write_spec(models=models, strategies=["direct", "path_average"], **changes)
    cli("run", spec)
    live = cli_csv("forecast", spec, "--data", write_data(frame[:cut], "cut.csv"), "--out", "live", "--format", "csv")
    both = live.merge(cli_csv("export", "results"), on=KEYS)
    assert (len(both), set(both["origin"])) == (24, {cut})
    np.testing.assert_allclose(both["forecast_x"], both["forecast_y"], atol=1e-10)
    np.testing.assert_allclose(live["level"], frame["Y"][cut] * np.exp(live["horizon"] * live["forecast"]))


def test_intervals_the_best_and_the_fan_chart(frame):
    write_data(frame)
    table = cli_csv(
        "forecast", write_spec(evaluation={"intervals": "absolute"}), "--best", "--interval", "80", "--format", "csv"
    )
    assert list(table["model"]) == list(macroml.load("results").analyse("best")["model"])
    row, past = table.iloc[0], cli_csv("export", "results")
    past = past[(past["model"] == row["model"]) & (past["horizon"] == 1)]
    assert row["upper_80"] - row["forecast"] == pytest.approx(np.sort((past["actual"] - past["forecast"]).abs())[19])
    assert row["level_lower_80"] < row["level"] < row["level_upper_80"]
    assert Path("results/race/figures/forecast.png").read_bytes().startswith(b"\x89PNG")


def test_a_ragged_end_moves_the_origin_and_says_so(frame):
    frame.iloc[-2:, 0] = frame.iloc[-1, 3] = np.nan
    write_data(frame)
    result = cli("forecast", write_spec(targets=["Y", "U", "P"]), "--no-backtest")
    for words in (
        "origin for Y is 2002-04",
        "origin for U, P is 2002-06",
        "EM fills in",
        "lack an interval",
        "determine a level",
    ):
        assert words in result.stderr
    assert "Y from origin 2002-04" in result.stdout


def write_vintages(frame, folder="vintages"):
    """Releases of 2001-11 to 2002-07. Each revises all that came before, and one renames a series."""
    Path(folder).mkdir()
    releases = {}
    for rows in range(142, 151):
        release = frame[:rows] * np.exp(0.002 * np.random.default_rng(rows).normal(size=(rows, frame.shape[1])))
        releases[str(frame.index[rows - 1])] = release = release.rename(columns={"E": "E2"} if rows > 145 else {})
        write_data(release, f"{folder}/{frame.index[rows - 1] + 1}.csv")
    return releases


def real_time(vintages="vintages", **changes):
    window = {"test_start": None, "test_end": None} | changes.pop("window", {})
    return small_spec(data={"vintages": vintages} | changes.pop("data", {}), window=window, horizons=[1], **changes)


def test_each_origin_sees_the_vintage_of_its_day(frame):
    releases = write_vintages(frame)
    shutil.make_archive("packed", "zip", "vintages")
    first = macroml.run(real_time("packed.zip"), jobs=1).forecasts.query("model == 'FM'").set_index("origin")
    latest = (
        macroml.run(real_time(data={"actuals": "latest"}), jobs=1).forecasts.query("model == 'FM'").set_index("origin")
    )
    pd.testing.assert_series_equal(first["forecast"], latest["forecast"])
    assert first["actual"]["2002-01"] == pytest.approx(np.log(releases["2002-02"]["Y"]).diff()["2002-02"])
    assert latest["actual"]["2002-01"] == pytest.approx(np.log(releases["2002-06"]["Y"]).diff()["2002-02"])
    window = {"test_start": None, "test_end": None, "first_origin": "2002-01"}
    plain = macroml.run(
        small_spec(data="vintages/2002-02.csv", horizons=[1], window=window | {"last_origin": "2002-01"}), jobs=1
    )
    assert plain.forecasts["forecast"].iloc[-1] == first["forecast"]["2002-01"]


@pytest.mark.parametrize("refit", [1, 3])
def test_a_later_vintage_changes_nothing_before_it(frame, refit):
    releases, spec = (
        write_vintages(frame),
        real_time(models=["FM", "EN"], features=["F-X"], window={"refit_every": refit}),
    )
    before = backtest(spec)
    write_data(releases["2002-03"] ** 3, "vintages/2002-04.csv")
    known = before.index.get_level_values("origin") < "2002-03"
    same = backtest(spec) == before
    assert same[known].all()
    assert not same[~known].all()


def test_path_models_go_on_in_real_time_when_a_series_is_renamed(frame):
    write_vintages(frame)
    models = [
        "AR",
        "AO",
        {"model": "BVAR", "draws": 10},
        {"model": "DFM", "iterations": 2},
        {"model": "ETS", "trend": "none"},
    ]
    assert list(macroml.run(real_time(models=models, window={"refit_every": 3}), jobs=1).table()["n"]) == [8] * 5


def test_a_missing_vintage_is_named(frame):
    write_vintages(frame)
    Path("vintages/2002-02.csv").unlink()
    assert "no vintage ends in 2002-01" in refusal(
        "run", write_spec(data={"vintages": "vintages"}, window={"test_start": "2002-02"})
    )


def test_real_vintages(fred):
    Path("vintages").mkdir()
    for month in pd.period_range("2017-07", "2018-02", freq="M"):
        shutil.copyfile(fred / f"fred-md/{month}.csv", f"vintages/{month}.csv")
    spec = real_time(targets=["INDPRO"], models=["FM", "Ridge"], data={"start": "1960-01"})
    before = macroml.run(spec, jobs=1).forecasts
    altered = pd.read_csv("vintages/2018-01.csv", index_col=0)
    altered.iloc[1:] **= 2
    altered.to_csv("vintages/2018-01.csv")
    after, known = macroml.run(spec, out="again", jobs=1).forecasts, before["origin"] < "2017-12"
    assert list(after["forecast"] == before["forecast"]) == list(known)
    assert known.sum() == 12
