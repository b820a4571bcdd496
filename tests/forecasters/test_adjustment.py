"""Seasons are taken out and put back. Two panels that differ only in their seasons must give the same errors."""

import numpy as np
import pandas as pd
import pytest
from samples import with_seasons
from support import backtest, mixed_frame, nowcast_spec, refusal, small_spec, write_data, write_spec

import macroml

BVAR = {"model": "BVAR", "draws": 20}
DFM = {"model": "DFM", "iterations": 2}
WINDOW = {"first_origin": "2001-10", "test_start": None, "last_origin": "2001-12", "test_end": None, "refit_every": 2}


def errors_under_season(frame, seed, spec):
    """Those of the forecasts, and of each quantile."""
    write_data(with_seasons(frame, seed))
    rows = macroml.run(spec, out=f"season-{seed}", jobs=1).export(quantiles=True)
    return rows.filter(regex=r"forecast|q\d").rsub(rows["actual"], axis=0).set_index(rows["model"])


def assert_errors_are_free_of_the_season(frame, spec, with_quantiles=()):
    one = errors_under_season(frame, 0, spec)
    other = errors_under_season(frame, 1, spec)
    assert one["forecast"].notna().all()
    np.testing.assert_allclose(one["forecast"], other["forecast"], atol=1e-6)
    np.testing.assert_allclose(one.loc[list(with_quantiles)], other.loc[list(with_quantiles)], atol=1e-6)


@pytest.mark.parametrize(
    ("series", "aggregate"),
    [("Y", "mean"), ("Y", "yoy"), ("U", "level"), ("P", "point"), ("P", "change"), ("B", "point")],
)
def test_every_kind_of_target(frame, series, aggregate):
    models = ["AR", "RW", "AO", "Ridge"]
    spec = small_spec(targets=[series], aggregate=aggregate, models=models, window=WINDOW, features="F-Level")
    assert_errors_are_free_of_the_season(frame, spec | {"strategies": ["direct", "path_average"]})


def test_path_models_and_their_own_quantiles(frame):
    plain_arima = {"model": "ARIMA", "order": [1, 0, 0]}
    spec = small_spec(models=["Auto", BVAR, DFM, plain_arima], window=WINDOW)
    assert_errors_are_free_of_the_season(frame, spec, with_quantiles=["BVAR", "DFM", "ARIMA"])


def test_mixed_frequencies_with_delays():
    spec = nowcast_spec(models=["AR", "Ridge", DFM], as_of=[2], window={"test_start": "2006Q2"})
    assert_errors_are_free_of_the_season(mixed_frame(), spec)


def test_a_model_with_a_season_of_its_own_keeps_the_targets(frame):
    write_data(with_seasons(frame))
    models = [{"model": "AR", "add_blocks": "Season"}, {"model": "RW", "seasonal": True}]
    spec = small_spec(models=models, window=WINDOW)
    pd.testing.assert_series_equal(backtest(spec), backtest(spec | {"deseasonalise": False}))


def test_a_faint_season_is_taken_out_only_on_request(frame):
    write_data(frame)
    spec = small_spec(models=["AR"], window=WINDOW)
    usual = backtest(spec)
    pd.testing.assert_series_equal(backtest(spec | {"deseasonalise": False}), usual)
    assert (backtest(spec | {"targets": {"Y": {"deseasonalise": True}}}) != usual).all()
    assert "auto, true or false" in refusal("plan", write_spec(deseasonalise="x13"))


@pytest.mark.usefixtures("no_charts")
def test_the_season_is_a_part_and_the_known_part_is_as_published(frame):
    frame = with_seasons(frame)
    write_data(frame)
    spec = small_spec(models=["Ridge", BVAR, "AO"], aggregate="yoy", horizons=[3], window=WINDOW, headline="AO")

    parts = macroml.explain(spec, jobs=1).set_index(["model", "part"])["contribution"]
    forecasts = macroml.forecast(spec, jobs=1).set_index("model")["forecast"]

    last_nine_months = np.log(frame["Y"]).diff(9).iloc[-1]
    next_three_months = np.log(frame["Y"]).diff(3)[frame.index.month == 9].mean()
    for model in ("Ridge", "BVAR", "AO"):
        assert parts[model].sum() == pytest.approx(forecasts[model])
        assert parts[model, "already known"] == pytest.approx(last_nine_months)
        assert parts[model, "season"] == pytest.approx(next_three_months, abs=0.02)


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("model", [BVAR, DFM], ids=str)
@pytest.mark.parametrize("series", ["Y", "U"])
def test_a_scenario_is_of_the_published_series(frame, model, series):
    write_data(with_seasons(frame) + 50)
    scenarios = {"is": {series: [70]}, "plus": {series: {"plus": 2}}, "times": {series: {"times": 1.1}}}
    spec = small_spec(targets=[series], aggregate="level", horizons=[1], models=[model], scenarios=scenarios)

    baseline = macroml.forecast(spec, backtest=False, jobs=1)["forecast"].item()
    under = macroml.scenario(spec, models=[model["model"]], jobs=1).set_index("scenario")["forecast"]

    np.testing.assert_allclose(under[["is", "plus", "times"]], [70, baseline + 2, baseline * 1.1], rtol=1e-4)


@pytest.mark.usefixtures("no_charts")
def test_a_season_is_no_news(frame):
    def releases(seed):
        seasonal = with_seasons(frame, seed)
        write_data(seasonal)
        spec = small_spec(models=[DFM], aggregate="point", horizons=[1, 2], window=WINDOW)
        news = macroml.news(spec, since=write_data(seasonal[:-1], "old.csv"), out=f"season-{seed}", jobs=1)
        return news.query("kind == 'release'").sort_values(["date", "part"])["contribution"]

    one = releases(0)
    assert one.abs().max() > 1e-4
    np.testing.assert_allclose(releases(1), one, atol=1e-7)


def level_two_months_ahead(series, aggregate):
    spec = small_spec(targets=[series], aggregate=aggregate, models=["Mean"], horizons=[1, 2], window=WINDOW)
    return macroml.forecast(spec | {"evaluation": {"benchmark": "Mean"}}, backtest=False, jobs=1)["level"].iloc[-1]


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("gap", [[-2], [-4, -3, -2]])
def test_a_level_that_is_implied_across_a_gap_keeps_its_season(frame, gap):
    frame = with_seasons(frame)
    frame.loc[frame.index[gap], "P"] = np.nan
    write_data(frame)
    assert level_two_months_ahead("P", "change") == pytest.approx(level_two_months_ahead("P", "level"))


@pytest.mark.usefixtures("no_charts")
def test_so_does_one_that_is_implied_from_a_gap_a_year_earlier(frame):
    frame = with_seasons(frame)
    frame.loc["2001-08", "Y"] = np.nan
    write_data(frame)
    assert level_two_months_ahead("Y", "yoy") == pytest.approx(level_two_months_ahead("Y", "level"), rel=0.002)
