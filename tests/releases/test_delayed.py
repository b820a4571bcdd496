"""Publication delays, mixed frequencies and nowcasts."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    backtest,
    cli,
    cli_csv,
    load_experiment,
    mixed_frame,
    nowcast_spec,
    problem_at,
    simulated_frame,
    small_spec,
    write_data,
    write_spec,
)

import macroml
from macroml.errors import InputError
from macroml.study.preparation import prepare_study


def as_published(frame, month, delays):
    frame = frame[:month].copy()
    for name in frame:
        frame.loc[frame.index > pd.Period(month) - delays.get(name, delays["default"]), name] = np.nan
    return frame


@pytest.mark.parametrize("as_of", [[1], [1, 2], None])
@pytest.mark.parametrize("file_ends", ["2005-09", "2006-12"])
def test_under_data_end_a_live_forecast_keeps_to_the_specs_as_of(as_of, file_ends):
    write_data(mixed_frame())
    spec = nowcast_spec(as_of=as_of)
    stored = macroml.run(spec, jobs=1).forecasts
    stored = stored[(stored["origin"] == "2005Q2") & (stored["as_of"] == stored["as_of"].max())]
    frame = mixed_frame()[:file_ends]
    frame.loc["2005-09":"2005-09", "Y"] = np.nan
    write_data(frame)
    spec["data"]["end"] = "2005Q2"
    assert "even if that is dated after data.end" in cli("forecast", write_spec(**spec)).stderr
    live = macroml.forecast(spec, jobs=1)
    np.testing.assert_allclose(live[["as_of", "forecast"]], stored[["as_of", "forecast"]], atol=1e-12)


def test_selections_are_those_of_the_day_that_is_asked_for():
    frame = simulated_frame(240)[["B"]].assign(EARLY=np.random.default_rng(1).normal(size=240))
    frame["Y"] = (3 * frame["B"] + frame["EARLY"].shift(2)).where(frame.index.month % 3 == 0)
    frame.loc[frame.index.month % 3 > 0, "B"] = np.random.default_rng(2).normal(size=160)
    data = {"delays": {"default": 0, "Y": 1}, "codes": {"*": 1}, "groups": {"late": ["B"], "early": ["EARLY"]}}
    sets = {"one": {"select": {"method": "tstat", "keep": 1}, "blocks": "X"}}
    spec = nowcast_spec(data=data, feature_sets=sets, features="one", lags=1, window={"test_start": "2008Q1"})
    table = macroml.run(spec, data=frame, jobs=1).analyse("selections").query("by == 'sector'")
    assert table.query("as_of == 3")["kind"].tolist() == ["late"] * 8
    assert "early" in table.query("as_of == 1")["kind"].tolist()


def test_no_delay_changes_nothing(frame):
    spec = small_spec(models=["FM", "Ridge"], features=["X-MARX-Level"], data={"source": write_data(frame)})
    plain = backtest(spec | {"data": spec["data"] | {"start": "1990-04"}})
    timed = backtest(spec | {"data": spec["data"] | {"start": "1990-04", "delays": 0}})
    np.testing.assert_allclose(timed, plain, atol=1e-12)


def test_a_row_holds_the_latest_three_months_that_were_known_under_their_code():
    write_data(frame := mixed_frame())
    study = prepare_study(load_experiment(nowcast_spec(aggregate="mean", as_of=[3], models=["Ridge"], lags=1)))
    (cell,), origin = study.cells, pd.Period("2005Q2").ordinal
    train, query, _ = problem_at(study, cell, origin)
    assert np.isin(frame["U"].diff()["2005-07":"2005-09"], query).all()  # published at once
    growth = np.log(frame["A"]).diff()
    assert [np.isclose(query, growth[month]).any() for month in ("2005-04", "2005-05", "2005-07", "2005-08")] == [
        0,
        1,
        1,
        0,
    ]
    assert train.y[-2, 0] == pytest.approx(np.log(frame["Y"].dropna()).diff()["2005-06"])


def test_a_quarterly_series_holds_its_latest_value_in_a_monthly_race():
    write_data(frame := mixed_frame())
    spec = nowcast_spec(targets=["U"], as_of=None, models=["Ridge"], features=["X"], lags=1)
    study = prepare_study(load_experiment(spec | {"window": {"test_start": "2005-01"}}))
    growth = np.log(frame["Y"].dropna()).diff()
    seen = []
    for origin in pd.period_range("2005-06", "2005-10", freq="M").asi8.tolist():
        query = problem_at(study, study.cells[0], origin).query
        seen.append(bool(np.isclose(query, growth["2005-06"]).any()))
    assert seen == [False, True, True, True, False]


def test_as_of_goes_through_every_command_and_data_helps():
    write_data(mixed_frame())
    cli("run", write_spec(**nowcast_spec(evaluation={"combinations": ["mean"]})))
    table = cli_csv("table", "results", "--format", "csv").query("model == 'Ridge'")
    assert list(table["as_of"]) == [1, 2, 3]
    assert table["relative_rmse"].is_monotonic_decreasing
    assert table["relative_rmse"].iloc[-1] < 0.7
    for command in (["export"], ["export", "--quantiles"], ["analyse", "bias"], ["analyse", "cumulative"]):
        style = ["--format", "csv"] if command[0] == "analyse" else []
        assert set(cli_csv(command[0], "results", *command[1:], *style, "--as-of", "2")["as_of"]) == {2}
    assert "Y as of 3" in cli("table", "results", "--measure", "crps").stdout
    page = Path(cli("report", "results").stdout.strip()).read_text(encoding="utf-8")
    assert "nowcast-rmse-Y" in page
    assert "nowcast-paths-Y" in page
    results = macroml.load("results")
    pd.testing.assert_frame_equal(macroml.load(results.forecasts).table(), results.table())


@pytest.mark.parametrize(("month", "as_of"), [("2005-07", 1), ("2005-08", 2), ("2005-09", 3)])
def test_todays_nowcast_is_the_backtests_for_that_day(month, as_of):
    write_data(frame := mixed_frame())
    spec = nowcast_spec()
    stored = macroml.run(spec, jobs=1).forecasts
    write_data(as_published(frame, month, spec["data"]["delays"]))
    said = cli("forecast", write_spec(**spec), "--out", "live", "--verbose").stderr
    assert f"so as_of is {as_of}" in said
    assert "disagrees" not in said
    live = macroml.forecast(spec, out="live", jobs=1)
    both = live.merge(stored.astype({"model": str}), on=["model", "as_of", "origin", "horizon"])
    assert list(both["as_of"]) == [as_of] * 2
    np.testing.assert_allclose(both["forecast_x"], both["forecast_y"], atol=1e-12)
    parts = macroml.explain(spec, out="live", jobs=1).groupby("model")["contribution"].sum()
    np.testing.assert_allclose(parts, live["forecast"], atol=1e-12)


def test_an_early_release_is_used_and_named():
    delays = nowcast_spec()["data"]["delays"]
    spec = write_spec(**nowcast_spec())
    write_data(as_published(mixed_frame(), "2005-08", delays))
    usual = cli_csv("forecast", spec, "--format", "csv")["forecast"]
    write_data(as_published(mixed_frame(), "2005-08", delays | {"A": 1}))
    assert "A is early" in cli("forecast", spec).stderr
    assert list(cli_csv("forecast", spec, "--format", "csv")["forecast"] == usual) == [True, False]


def test_the_vintage_of_the_forecasts_month_supplies_the_data():
    Path("vintages").mkdir()
    spec = nowcast_spec(window={"first_origin": "2005Q1", "last_origin": "2005Q1"})
    frame = mixed_frame()
    delays = spec["data"]["delays"]
    for at, month in enumerate(["2005-04", "2005-05", "2005-06", "2005-07"]):
        revised = frame * np.exp(0.002 * np.random.default_rng(at).normal(size=frame.shape))
        write_data(as_published(revised, month, delays), f"vintages/{month}.csv")
    real_time = backtest(spec | {"data": {"vintages": "vintages", "delays": delays}})
    one = backtest(spec | {"data": {"source": "vintages/2005-05.csv", "delays": delays}, "as_of": 2})
    np.testing.assert_allclose(real_time[one.index], one, atol=1e-12)
    Path("vintages/2005-06.csv").unlink()
    with pytest.raises(InputError, match="no origin of the test period has a vintage for Y at horizon 1 as of 3"):
        backtest(spec | {"data": {"vintages": "vintages", "delays": delays}})


def test_months_and_quarters_are_blocked_in_an_annual_race():
    frame = simulated_frame(480)[["Y", "A", "U"]]
    write_data(frame.assign(Y=frame["Y"][11::12], A=frame["A"][2::3]))
    spec = nowcast_spec(as_of=[1, 12], lags=1, window={"test_start": "2020"})
    study = prepare_study(load_experiment(spec))
    assert Counter(study.releases.history(12).latest.series) == {"Y": 1, "A": 4, "U": 12}
    early, late = macroml.run(spec, jobs=1).table().query("model == 'Ridge'")["rmse"]
    assert late < 0.7 * early
