"""Chosen predictors, year-on-year targets, seasons, several files, and a time of turmoil."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yaml
from support import backtest, cli, cli_csv, refusal, small_spec, write_data, write_spec

import macroml
from macroml.api.inputs import study_of

MODELS = ["ADL", "Ridge", "FM", {"model": "RF", "trees": 8}, {"model": "BVAR", "draws": 5}]


def on_set(models, **picks):
    entries = [({"model": each} if isinstance(each, str) else each) | {"features": "few"} for each in models]
    return {"models": entries, "feature_sets": {"few": {"blocks": "F-X-MARX"} | picks}}


@pytest.mark.parametrize(
    "picks", [{"series": ["e", "U", "B"]}, {"without": ["P", {"group": "rest"}]}, {"series": ["[BEU]"]}], ids=str
)
def test_a_set_of_series_equals_a_file_of_only_those(frame, picks):
    frame.iloc[40, 1] = np.nan
    window = {"test_start": "2002-03"}
    data = {"source": write_data(frame), "groups": {"rest": ["A", "C", "D"]}}
    picked = backtest(small_spec(**on_set(MODELS, **picks), data=data, window=window))
    write_data(frame[["Y", "U", "B", "E"]])
    np.testing.assert_allclose(picked, backtest(small_spec(**on_set(MODELS), window=window)), atol=1e-12)


def test_unknown_series_and_groups_get_the_nearest(frame):
    write_data(frame.rename(columns={"U": "UNRATE"}))
    assert "Did you mean 'UNRATE'" in refusal("run", write_spec(**on_set(["ADL"], series=["UNRAT"])))
    assert "Did you mean 'Prices'" in refusal(
        "run",
        write_spec(
            **on_set(["ADL"], without=[{"group": "Price"}]), data={"source": "data.csv", "groups": {"Prices": "P"}}
        ),
    )


def test_adl_is_the_ols_that_bic_picks(frame):
    write_data(frame)
    ours = backtest(small_spec(**on_set(["ADL"], series=["B"]), horizons=[1], window={"test_start": "2002-06"}))
    g, x = np.log(frame["Y"]).diff()[2:], frame["B"][2:]
    fits = {}
    for own in (1, 2, 3):
        for other in (1, 2, 3):
            design = sm.add_constant(np.column_stack([*map(g.shift, range(own)), *map(x.shift, range(other))]))
            fit = sm.OLS(g.to_numpy()[3:-1], design[2:-2]).fit()
            fits[fit.bic] = fit.params @ design[-2]
    assert ours.item() == pytest.approx(fits[min(fits)])


def test_yoy_adds_what_is_known_to_the_forecast_of_the_rest(frame):
    write_data(frame)
    common = {"models": ["AR", "AO"], "horizons": [3, 12, 15], "strategies": ["direct", "path_average"], "scale": 100}
    rows = macroml.run(small_spec(aggregate="yoy", **common), jobs=1).forecasts.query("horizon < 15")
    means = macroml.run(small_spec(**common), jobs=1, out="mean").forecasts.query("horizon < 15")
    level = 100 * np.log(frame["Y"])
    year_before = level[rows["date"] - 12].to_numpy()
    np.testing.assert_allclose(rows["actual"], level[rows["date"]] - year_before)
    known = level[rows["origin"]].to_numpy() - year_before
    np.testing.assert_allclose(rows["forecast"], known + rows["horizon"] * means["forecast"].to_numpy())
    live = macroml.forecast(small_spec(aggregate="yoy", **common), jobs=1, horizons=[3, 12])
    np.testing.assert_allclose(live["level"], frame["Y"][live["date"] - 12].to_numpy() * np.exp(live["forecast"] / 100))


def seasonal(frame):
    return frame.assign(Y=frame["Y"] * np.exp(0.1 * (frame.index.month == 12) - 0.05 * (frame.index.month == 7)))


def test_a_season_is_noticed_and_handled(frame):
    write_data(frame := seasonal(frame))
    assert "Y looks seasonal" in cli("run", write_spec()).stderr
    models = ["AR", {"model": "AR", "name": "S", "add_blocks": "Season"}, {"model": "RW", "seasonal": True}, "Ridge"]
    assert "seasonal" not in cli("run", write_spec(models=models, features="Season", aggregate="point")).stderr
    results = macroml.load("results")
    assert (results.table(models=["S", "Ridge"]).query("model != 'AR'")["relative_rmse"] < 0.6).all()
    walk = results.forecasts.query("model == 'RW'")
    np.testing.assert_allclose(walk["forecast"], np.log(frame["Y"]).diff()[walk["date"] - 12])


def test_joined_files_equal_one_file(frame):
    spec = small_spec(models=["FM"], data={"source": "one.csv", "codes": {"*": 2}})
    frame.to_csv("one.csv")
    whole = backtest(spec)
    frame.iloc[:, :3].to_csv("one.csv")
    frame.iloc[::-1, 3:].to_csv("two.csv", sep=";", decimal=",")
    spec["data"]["join"] = ["two.csv"]
    np.testing.assert_allclose(backtest(spec), whole, rtol=1e-9)
    assert list(cli_csv("data", "show", "one.csv", "two.csv", "--format", "csv"))[1:] == list(frame)
    spec["data"]["join"] = ["one.csv"]
    assert "prefix" in refusal("run", write_spec(**spec))
    spec["data"]["join"] = [{"source": "one.csv", "prefix": "x"}]
    assert len(backtest(spec)) == len(whole)


def test_turmoil_is_found_in_the_data_and_init_excludes_it(frame):
    write_data(frame)
    assert "wildly" not in cli("run", write_spec()).stderr
    frame.loc["2001-03":"2001-04"] *= 30
    write_data(frame)
    assert cli("run", write_spec()).stderr.count("window.exclude: [2001-03, 2001-0") == 1
    window = yaml.safe_load(cli("init", "data.csv").stdout)["window"]
    assert (window["exclude"][0][0], window["excluded_lags"]) == ("2001-03", "fill")


def test_fill_changes_no_actual_and_no_known_part(frame):
    frame.loc["2001-03", "Y"] *= 1.5
    write_data(frame)
    made = {}
    for lags in ("keep", "fill"):
        window = {"exclude": ["2001-03", "2001-04"], "excluded_lags": lags}
        spec = small_spec(models=["AR", "Mean"], aggregate="yoy", horizons=[1], window=window)
        made[lags] = macroml.run(spec, jobs=1).forecasts.set_index(["model", "date"])
    actuals = [rows["actual"].drop(pd.Period("2001-05"), level="date") for rows in made.values()]
    pd.testing.assert_series_equal(*actuals)  # but for the forecast from an excluded origin, which is not scored
    np.testing.assert_allclose(made["keep"]["forecast"]["Mean"], made["fill"]["forecast"]["Mean"], atol=0.001)
    errors = {lags: (made["keep"]["actual"] - rows["forecast"])["AR"]["2001-05"] for lags, rows in made.items()}
    assert abs(errors["fill"]) < abs(errors["keep"]) / 2


def test_init_proposes_the_benchmarks_for_two_small_files(frame):
    seasonal(frame)[["Y"]].to_csv("prices.csv")
    frame[["U", "B"]].to_csv("jobs.csv")
    spec = yaml.safe_load(cli("init", "prices.csv", "jobs.csv").stdout)
    names = [model if isinstance(model, str) else model["model"] for model in spec["models"]]
    assert names == ["AR", "AO", "UCSV", "ARIMA", "ETS", "ADL", "BVAR", "Ridge"]
    assert (spec["data"]["join"], spec["features"]) == (["jobs.csv"], ["X-Season"])
    cli("run", Path("prices.yaml"), "--target", "Y", "--model", "ADL,BVAR,Ridge")
    assert set(macroml.load("results").table()["model"]) == {"AR", "ADL", "BVAR", "Ridge"}


def test_freds_groups_pick_series(fred):
    picks = on_set(["Ridge"], series=[{"group": "prices"}, "UNRATE"], without=["CUSR*"])
    (cell,) = study_of({"data": "fred-md", "targets": ["INDPRO"], **picks}, None, None, ()).cells
    series = set(cell.contender.features.series)
    assert {"CPIAUCSL", "OILPRICEx", "UNRATE", "INDPRO"} < series
    assert not series & {"CUSR0000SAC", "HOUST"}
