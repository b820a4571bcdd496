"""Rivals whose forecasts have the day on which they were made. No race may take one that was made after its own."""

import numpy as np
import pandas as pd
import pytest
from samples import DESK, race_day, weekly
from support import ROOT, cli, mixed_frame, nowcast_spec, refusal, small_spec, write_data, write_spec

import macroml


def last_by(rows, date, day):
    return rows[(rows["date"] == date) & (rows["made"] <= day)].sort_values("made")["forecast"].iloc[-1]


def desk_rows(spec):
    return macroml.run(spec, jobs=1).forecasts.query("model == 'Desk'")


@pytest.mark.parametrize("shape", ["long", "renamed", "wide", "horizons", "resampled"])
def test_a_race_takes_the_last_forecast_made_by_its_day(shape):
    write_data(mixed_frame())
    rows = weekly()
    ahead = rows["date"].array.asi8 - rows["made"].dt.to_period("Q").array.asi8
    wide = rows.assign(ahead=ahead).pivot(index="made", columns="ahead", values="forecast").add_prefix("F")
    keys = {}
    if shape == "long":
        rows.to_csv("desk.csv", index=False)
    elif shape == "renamed":
        theirs = {"Forecast Date": rows["made"], "Quarter": rows["date"].dt.end_time.dt.date, "Now": rows["forecast"]}
        pd.DataFrame(theirs).to_csv("desk.csv", index=False, date_format="%m/%d/%Y")
        keys = {"rename": {"Forecast Date": "made", "quarter": "date", "Now": "forecast"}}
    elif shape == "horizons":
        rows.assign(horizon=ahead + 1).query("horizon > 0").drop(columns="date").to_csv("desk.csv", index=False)
        keys = {"dated": "release"}
    else:
        wide.rename_axis("Meeting").to_csv("desk.csv")
        keys = {"dated": "release", "columns": {1: "F0", 2: "F1"}}
        keys |= {"rename": {"Meeting": "made"}} if shape == "wide" else {"resample": "last"}
    taken = desk_rows(nowcast_spec(models=["RW", DESK | keys], horizons=[1, 2]))
    assert len(taken) > 200
    expected = [last_by(rows, row.date, race_day(row.origin, row.as_of)) for row in taken.itertuples()]
    np.testing.assert_allclose(taken["forecast"], expected)


def test_a_live_forecast_takes_nothing_made_after_the_day_of_its_data():
    frame = mixed_frame()[:"2006-08"]
    frame.loc["2006-08", ["A", "B", "D", "E"]] = frame.loc["2006-07", "A"] = np.nan
    write_data(frame)
    rows = weekly()
    rows.to_csv("desk.csv", index=False)
    live = macroml.forecast(nowcast_spec(models=["RW", DESK], as_of=[3]), jobs=1).query("model == 'Desk'")
    assert list(live["forecast"]) == [last_by(rows, pd.Period("2006Q3"), "2006-08-31")]


def test_a_file_with_only_this_rounds_forecasts(frame):
    write_data(frame)
    pd.DataFrame({"origin": frame.index[-1], "horizon": [1, 3], "forecast": [0.5, 0.7]}).to_csv("desk.csv", index=False)
    spec = small_spec(models=["AR", DESK])
    assert list(macroml.forecast(spec, jobs=1).query("model == 'Desk'")["forecast"]) == [0.5, 0.7]
    assert "Desk" in cli("forecast", write_spec(**spec), "--all").stdout
    assert "after the test period" in cli("run", "spec.yaml").stderr
    assert cli("report", "results").stdout


def test_a_rival_with_gaps_leaves_the_confidence_set_of_the_others_alone(frame):
    write_data(frame)
    dates = frame.index[-14::2]
    pd.DataFrame({"date": dates, "horizon": 1, "forecast": 0.0}).to_csv("desk.csv", index=False)
    spec = small_spec(models=["AR", "RW", "Mean"], horizons=[1])
    alone = macroml.run(spec, jobs=1).table()
    together = macroml.run(spec | {"models": [*spec["models"], DESK]}, jobs=1).table()
    pd.testing.assert_frame_equal(together[:3], alone, check_categorical=False)
    assert list(together["mcs_n"]) == [*alone["n"], len(dates)]
    assert f"Desk (n = 7, {dates[0]} to {dates[-1]})" in " ".join(cli("table", "results").stdout.split())


def test_horizons_below_one_are_named_and_not_raced(frame):
    write_data(frame)
    rows = pd.concat(pd.DataFrame({"date": frame.index, "horizon": ahead, "forecast": ahead}) for ahead in (0, 1))
    rows.to_csv("desk.csv", index=False)
    spec = small_spec(models=["RW", DESK], horizons=[1])
    assert "at horizons 0 are not raced; a race's horizons start at 1" in cli("run", write_spec(**spec)).stderr
    assert set(desk_rows(spec)["forecast"]) == {1}


def test_the_key_made_keeps_a_survey_out_of_earlier_races():
    write_data(mixed_frame())
    pd.DataFrame({"now": 0.01}, pd.period_range("1997Q1", "2006Q4", freq="Q", name="date")).to_csv("desk.csv")
    spec = nowcast_spec(models=["RW", DESK | {"dated": "release", "columns": {1: "now"}, "made": 2}])
    assert "as of 1 were all made after the race's day" in cli("run", write_spec(**spec)).stderr
    assert set(desk_rows(spec)["as_of"]) == {2, 3}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rename": {"Made on": "made"}}, "unknown column to rename 'Made on'"),
        ({"rename": {"made": "day"}}, "does not say when"),
        ({"rename": {"forecast": "value"}}, "rename: {NAME: forecast}"),
        ({"partial": True}, "no period under way"),
        ({"dated": "release"}, "cannot be `dated: release`"),
        ({"made": 2}, "Remove the key"),
        ({"made": "Day"}, "rename: {Day: made}"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    write_data(mixed_frame())
    weekly().to_csv("desk.csv", index=False)
    assert words in refusal("run", write_spec(**nowcast_spec(models=["RW", DESK | keys])))


def test_the_last_meeting_of_each_quarter():
    table = macroml.run(ROOT / "tests/fixtures/cases/meetings.yaml", out="results", jobs=1).table()
    staff = table.set_index("model").loc["Staff"]
    assert (staff["n"], round(staff["rmse"], 4)) == (14, 0.1115)


@pytest.mark.parametrize(
    ("aggregate", "horizons", "notes"), [("mean", [1, 2], 1), ("mean", [1], 0), ("point", [1, 2], 0)]
)
def test_a_mean_over_the_horizon_is_not_taken_by_its_day_in_silence(aggregate, horizons, notes):
    write_data(mixed_frame())
    weekly().to_csv("desk.csv", index=False)
    spec = nowcast_spec(models=["RW", DESK], targets={"Y": {"aggregate": aggregate}}, horizons=horizons)
    assert cli("run", write_spec(**spec)).stderr.count("is another figure at each horizon") == notes


@pytest.mark.parametrize("timing", [["horizon"], ["origin"], []])
@pytest.mark.parametrize("horizons", [[1], [1, 12]])
def test_a_mean_over_a_year_is_no_forecast_of_its_last_month(frame, timing, horizons):
    write_data(frame)
    dates = frame.index[12:]
    years = pd.DataFrame({"date": dates, "origin": dates - 12, "horizon": 12, "forecast": 0.5})
    years["made"] = (dates - 12).strftime("%Y-%m-20")
    years[["made", "date", "forecast", *timing]].to_csv("desk.csv", index=False)

    taken = desk_rows(small_spec(models=["RW", DESK], targets={"Y": {"aggregate": "mean"}}, horizons=horizons))

    assert set(taken["horizon"]) == set(horizons) - {1}


def test_horizons_that_count_from_the_nowcast_are_not_taken_for_the_races():
    write_data(mixed_frame())
    rows = weekly()
    rows["horizon"] = rows["date"].array.asi8 - rows["made"].dt.to_period("Q").array.asi8
    rows.to_csv("desk.csv", index=False)

    taken = desk_rows(nowcast_spec(models=["RW", DESK]))

    expected = [last_by(rows, row.date, race_day(row.origin, row.as_of)) for row in taken.itertuples()]
    assert len(taken) > 100
    np.testing.assert_allclose(taken["forecast"], expected)


@pytest.mark.parametrize("transform", ["level", "log", "diff"])
def test_a_rival_from_before_a_new_base_is_chained_to_the_races(transform):
    quarters = pd.period_range("2000Q1", "2014Q4", freq="Q", name="date")
    gdp = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0.005, 0.005, 60).cumsum()), quarters, name="GDP")
    scales = pd.Series(np.where(quarters.year < 2012, 1, 1.25), quarters)
    vintages = {str(quarter): scales[quarter] * gdp[: quarter - 1] for quarter in quarters[36:]}
    pd.concat(vintages, names=["vintage"]).to_csv("gdp.csv")
    rows = []
    for quarter in quarters[36:-1]:
        levels = scales[quarter] * gdp
        figures = {"level": levels, "log": np.log(levels), "diff": levels.diff()}[transform]
        rows.append({"made": quarter.end_time.date(), "date": quarter + 1, "forecast": figures[quarter + 1]})
    pd.DataFrame(rows).to_csv("desk.csv", index=False)
    targets = {"GDP": {"transform": transform, "aggregate": "point"}}
    spec = {"data": {"vintages": "gdp.csv"}, "targets": targets, "horizons": [1], "lags": 1, "models": ["RW", DESK]}

    taken = desk_rows(spec).dropna(subset="actual")

    assert {"2011Q4", "2012Q1"} <= set(taken["date"].astype(str))
    np.testing.assert_allclose(taken["forecast"], taken["actual"])


@pytest.mark.parametrize(("days_in", "races"), [(44, {2, 3}), (0, {1, 2, 3})])
def test_the_day_that_dates_a_release_keeps_it_out_of_earlier_races(caplog, days_in, races):
    write_data(mixed_frame())
    days = pd.date_range("1997-01-01", "2006-12-31", freq="QS", name="date") + pd.Timedelta(days=days_in)
    pd.DataFrame({"now": 0.01}, days).drop(days[20]).to_csv("desk.csv")
    spec = nowcast_spec(models=["RW", DESK | {"dated": "release", "columns": {1: "now"}}])

    taken = desk_rows(spec)

    assert set(taken["as_of"]) == races
    assert ("do not say when they were made" in caplog.text) == (1 in races)
