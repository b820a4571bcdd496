"""Which data a forecast is made from: joined files, vintages, data.end, and the first fits of a short sample."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import backtest, cli, mixed_frame, nowcast_spec, simulated_frame, small_spec, write_data, write_spec

import macroml
from macroml.errors import InputError
from macroml.spec.experiment import load_experiment
from macroml.study.preparation import prepare_study


def write_vintages(frame, months):
    Path("vintages").mkdir()
    for month in months:
        write_data(frame[: month - 1], f"vintages/{month}.csv")


def test_auto_is_refused_for_a_joined_file_that_was_saved_after_the_newest_vintage(frame):
    write_vintages(frame[["Y"]], pd.period_range("2001-01", "2001-06", freq="M"))
    frame.loc["2001-05":, "B"] = np.nan  # looks two months late, only because the file is newer
    data = {"vintages": "vintages", "join": [write_data(frame[["U", "B"]], "more.csv")], "delays": "auto"}
    spec = small_spec(data=data, horizons=[1], window={"test_start": None, "test_end": None})
    with pytest.raises(InputError, match="cannot tell the delay of U, B"):
        backtest(spec)
    assert len(backtest(spec | {"data": data | {"delays": {"default": 1, "Y": "auto"}}})) == 10


def test_auto_is_refused_where_the_targets_file_is_years_older_than_the_joined_one(frame):
    data = {"source": write_data(frame[["Y"]][:"2000-06"]), "join": [write_data(frame[["U"]], "more.csv")]}
    spec = small_spec(data=data | {"delays": "auto"}, window={"test_start": "1999-01", "test_end": None})
    with pytest.raises(InputError, match="Y ends 24 months before the other data"):
        backtest(spec)
    write_data(frame[["Y"]][:"2002-05"])
    assert any("gives the delays Y: 1, U: 0" in note for note in prepare_study(load_experiment(spec)).notes)


@pytest.mark.parametrize("delays", [None, 1])
def test_a_longer_joined_file_moves_neither_end_of_the_sample(delays):
    frame = simulated_frame(400)
    write_data(frame.loc["2000-01":"2012-06", ["Y", "A", "B"]])
    write_data(frame[["U"]], "long.csv")
    write_data(frame.loc["1999-07":"2012-06", ["U"]], "short.csv")

    def forecasts(joined):
        data = {"source": "data.csv", "join": [joined], "delays": delays}
        return backtest(small_spec(data=data, models=["ADL"], window={"test_start": None, "test_end": None}))

    pd.testing.assert_series_equal(forecasts("long.csv"), forecasts("short.csv"))


def test_a_live_forecast_reads_the_newest_of_two_vintages_that_end_alike(frame):
    write_vintages(frame, pd.period_range("2002-01", "2002-07", freq="M"))
    frame.loc["2002-06", "B"] += 5
    write_data(frame, "vintages/2002-08.csv")
    spec = small_spec(data={"vintages": "vintages"}, targets=["B"], models=["RW"], window={"test_start": None})
    np.testing.assert_allclose(macroml.forecast(spec, jobs=1)["forecast"], frame["B"]["2002-06"])
    at_the_end = spec | {"data": {"vintages": "vintages", "end": "2002-06"}}
    np.testing.assert_allclose(macroml.forecast(at_the_end, jobs=1)["forecast"], frame["B"]["2002-06"])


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


def test_an_older_real_time_folder_says_that_its_bands_may_look_ahead(frame):
    write_vintages(frame, pd.period_range("2002-01", "2002-07", freq="M"))
    spec = write_spec(data={"vintages": "vintages"}, horizons=[1], window={"test_start": None})
    cli("run", spec)
    assert "too early" not in cli("table", "results").stderr
    (actuals,) = Path("results/race/actuals").iterdir()
    pd.read_parquet(actuals, columns=["target", "horizon", "origin", "stamp", "actual"]).to_parquet(actuals)
    assert "too early" in cli("table", "results").stderr
    assert "already in" in cli("run", spec).stderr
    assert "too early" not in cli("table", "results").stderr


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


def short_quarters(**changes):
    frame = simulated_frame(48).set_axis(pd.period_range("2010Q1", periods=48, freq="Q", name="date"))
    window = {"test_start": "2019Q1", "test_end": None, "retune_every": 24, "refit_every": 4}
    settings = {"models": ["AR", "Ridge", "ETS"], "lags": 2, "strategies": ["direct", "path_average"]}
    return small_spec(data=write_data(frame), window=window, **settings | changes)


def test_a_first_tuning_that_is_due_too_early_waits_for_enough_rows():
    both = backtest(short_quarters(horizons=[1, 4]))
    for horizon in (1, 4):  # and a forecast still does not depend on the other horizons
        alone = backtest(short_quarters(horizons=[horizon]))
        np.testing.assert_allclose(both[alone.index], alone, atol=1e-9)
    study = prepare_study(load_experiment(short_quarters(horizons=[4])))
    ridge = study.cells[1]
    refit = ridge.schedule.refit(pd.Period("2018Q1").ordinal, 4)
    train = next(ridge.problems(study.history, refit.tuned_at, [ridge.target.response(4)])).train
    assert train.observed.sum() == 20


def test_explain_and_importance_follow_a_postponed_tuning():
    spec = short_quarters(horizons=[1, 4], models=["Ridge", {"model": "BT", "steps": 5}], strategies=["direct"])
    stored = macroml.run(spec, jobs=1).forecasts
    stored = stored[(stored["origin"] == "2018Q1") & (stored["horizon"] == 4)]
    parts = macroml.explain(spec, origin="2018Q1", jobs=1).query("horizon == 4")
    np.testing.assert_allclose(parts.groupby("model", sort=False)["contribution"].sum(), stored["forecast"])
    assert len(macroml.importance(spec, origins="2018Q1"))


@pytest.mark.parametrize(
    "date",
    [pd.Timestamp("2001-07-31"), datetime.date(2001, 7, 1), pd.Period("2001-07"), np.datetime64("2001-07-15")],
    ids=lambda date: type(date).__name__,
)
def test_dates_may_be_python_objects(frame, date):
    write_data(frame)
    window = {"test_start": date, "exclude": [date, date]}
    written = {"test_start": "2001-07", "exclude": "2001-07"}
    given, usual = (prepare_study(load_experiment(small_spec(window=each))).schedule for each in (window, written))
    assert given == usual
    assert macroml.run(small_spec(window=window), jobs=1).table(start=date)["n"].max() == 11
