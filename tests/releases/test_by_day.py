"""Joined files that have vintages of their own."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import DELAYS, VINTAGE_MONTHS, growth, indicators_of, joined_spec, output_of, write_both, write_folder
from support import backtest, load_experiment, write_data

import macroml
from macroml.data.ragged import on_months
from macroml.errors import InputError
from macroml.reading.vintages.folders import read_vintages
from macroml.releases.opening import open_releases
from macroml.study.preparation import prepare_study


def rows_of(spec, model="RW"):
    """One model's backtest, in the units of the target's code."""
    forecasts = macroml.run({"aggregate": "mean"} | spec, jobs=1).forecasts
    return forecasts[forecasts["model"] == model]


def test_growth_is_taken_within_a_vintage():
    write_both()
    rows = rows_of(joined_spec())
    assert len(rows) == 2 * 11
    for row in rows.itertuples():
        day = row.origin.asfreq("M") + row.as_of
        first_release = row.date.asfreq("M") + 2
        assert row.forecast == pytest.approx(growth(output_of(day))[row.origin])
        assert row.actual == pytest.approx(growth(output_of(first_release))[row.date])


@pytest.mark.parametrize("first", ["monthly", "output"])
def test_a_day_equals_that_days_files_joined(first):
    write_both()
    second = {"monthly": "output", "output": "monthly"}[first]
    window = {"first_origin": "2004Q1", "last_origin": "2004Q1"}
    real_time = backtest(joined_spec({"vintages": first, "join": [{"vintages": second}]}, window=window, as_of=[3]))
    that_day = {"vintages": None, "source": f"{first}/2004-06.csv", "join": [f"{second}/2004-06.csv"]}
    np.testing.assert_allclose(real_time, backtest(joined_spec(that_day, window=window, as_of=[3])), atol=1e-12)


def test_only_the_joined_file_has_vintages(caplog):
    write_both()
    write_data(indicators_of(VINTAGE_MONTHS[-1]))
    rows = rows_of(joined_spec({"vintages": None, "source": "data.csv"}))
    pd.testing.assert_frame_equal(rows, rows_of(joined_spec()))
    assert "there are no vintages of data.csv, so revisions to those series are seen" in caplog.text


def test_a_file_with_fewer_vintages_keeps_its_latest():
    write_both()
    for month in VINTAGE_MONTHS[VINTAGE_MONTHS.month % 3 != 2]:
        Path(f"output/{month}.csv").unlink()
    rows = rows_of(joined_spec()).set_index(["as_of", "origin"])["forecast"]
    assert len(rows[3]) == 11
    pd.testing.assert_series_equal(rows[2], rows[3])


def test_a_late_vintage_skips_only_the_day_that_lacks_the_origin(caplog):
    write_both()
    write_folder("output", {"2004-02": output_of(pd.Period("2004-02"), delay=3)})
    results = macroml.run(joined_spec(), jobs=1)
    origins = results.forecasts.groupby("as_of")["origin"].unique()
    assert set(origins[3]) - set(origins[2]) == {pd.Period("2003Q4")}
    assert caplog.text.count("skips 1 of its 11 origins, whose vintage is late or missing, in the races that") == 1
    assert results.missing is None
    first_release = results.forecasts.query("origin == '2003Q3'")["actual"]
    np.testing.assert_allclose(first_release, growth(output_of(pd.Period("2004-03")))["2003Q4"])
    with pytest.raises(InputError, match="skips the origin 2003Q4"):
        macroml.explain(joined_spec(), origin="2003Q4", jobs=1)


def test_origins_before_a_files_vintages_begin_and_long_after_they_end_are_skipped():
    write_folder("monthly", {month: indicators_of(month) for month in VINTAGE_MONTHS[6:12]})
    write_folder("output", {month: output_of(month) for month in VINTAGE_MONTHS})
    rows = rows_of(joined_spec(window={"test_start": "2002Q1"}, as_of=[2], models=["RW"]))
    assert rows["origin"].tolist() == list(pd.period_range("2003Q2", "2004Q3", freq="Q"))


@pytest.mark.parametrize("delays", [None, 1])
def test_quarterly_vintages_of_monthly_data_give_every_third_origin(delays):
    write_folder("monthly", {month: indicators_of(month) for month in VINTAGE_MONTHS[1::3]})
    spec = {"data": {"vintages": "monthly", "delays": delays}, "targets": ["U"], "models": ["RW", "AR"], "lags": 2}
    rows = rows_of(spec)
    assert rows["origin"].tolist() == list(VINTAGE_MONTHS[:-3:3])
    for row in rows.itertuples():
        assert row.actual == pytest.approx(indicators_of(row.origin + 4)["U"].diff()[row.date])
    assert macroml.forecast(spec, jobs=1, models="AR")["origin"].unique().tolist() == [pd.Period("2005-10")]


def test_without_delays_an_origin_waits_until_every_file_has_it():
    write_both()
    data = {"delays": None, "frequency": "quarterly", "resample": "mean"}
    for row in rows_of(joined_spec(data, as_of=None)).itertuples():
        vintage = max(row.origin.asfreq("M") + 2, VINTAGE_MONTHS[0])
        assert row.forecast == pytest.approx(growth(output_of(vintage))[row.origin])


@pytest.mark.parametrize("number", [2, 3, 5])
def test_the_kth_release_is_counted_among_the_targets_own_vintages(number):
    write_folder("monthly", {month: indicators_of(month) for month in VINTAGE_MONTHS})
    write_folder("output", {month: output_of(month) for month in VINTAGE_MONTHS[1::3]})
    rows = rows_of(joined_spec({"actuals": number}, as_of=[2], models=["RW"]))
    assert rows["actual"].isna().sum() == number - 1
    for row in rows.dropna(subset="actual").itertuples():
        release = row.date.asfreq("M") + 2 + 3 * (number - 1)
        assert row.actual == pytest.approx(growth(output_of(release))[row.date])


@pytest.mark.parametrize(("given", "message"), [(0, "names no release"), (1.5, "names no"), ("second", "number of a")])
def test_a_bad_release_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        load_experiment(joined_spec({"actuals": given}))


def test_auto_gives_a_quarterly_series_its_usual_delay():
    write_both()
    delays = open_releases(load_experiment(joined_spec({"delays": "auto"}))).delays
    assert delays == {name: DELAYS.get(name, 1) for name in "UABDEY"}


def test_a_live_forecast_is_what_the_backtest_later_stores():
    write_both(VINTAGE_MONTHS[:-6])
    live = macroml.forecast(joined_spec(aggregate="mean"), jobs=1, models="Ridge").query("model == 'Ridge'").iloc[0]
    shutil.rmtree("results")
    write_both()
    stored = rows_of(joined_spec(), "Ridge").set_index(["as_of", "origin"])["forecast"]
    assert live["forecast"] == pytest.approx(stored[3, live["origin"]])


def test_vintage_makes_a_past_day_today(no_fan_chart):
    write_both()
    day = pd.Period("2005-06")
    spec = joined_spec({"vintage": str(day)}, window={"test_start": "2003Q4"})
    cut = macroml.forecast(spec, jobs=1, out="cut")
    for month in VINTAGE_MONTHS[day < VINTAGE_MONTHS]:
        Path(f"monthly/{month}.csv").unlink()
        Path(f"output/{month}.csv").unlink()
    del spec["data"]["vintage"]
    assert set(cut["origin"].astype(str)) == {"2005Q1"}
    pd.testing.assert_frame_equal(cut, macroml.forecast(spec, jobs=1, out="then"))


def test_data_may_name_other_vintages():
    write_both()
    expected = rows_of(joined_spec())
    shutil.move("monthly", "elsewhere")
    forecasts = macroml.run(joined_spec(aggregate="mean"), data="elsewhere", jobs=1, out="moved").forecasts
    pd.testing.assert_frame_equal(forecasts[forecasts["model"] == "RW"], expected)


def test_a_monthly_vintage_is_not_copied_onto_the_grid():
    write_both(VINTAGE_MONTHS[:2])
    panel, _ = read_vintages(Path("monthly")).values()
    on_grid = on_months(panel)
    assert on_grid.values is panel.values
    assert set(on_grid.steps) == {1}


@pytest.mark.parametrize(
    "files",
    [
        {"vintages": "output", "join": ["data.csv"]},
        {"vintages": None, "source": "data.csv", "join": [{"vintages": "output"}]},
    ],
)
def test_vintages_may_be_older_than_another_files_first_date(files):
    write_folder("output", {month: output_of(month) for month in VINTAGE_MONTHS[:14]})
    write_data(indicators_of(VINTAGE_MONTHS[13])["2003-07":])
    releases = open_releases(load_experiment(joined_spec(files)))
    assert releases.at_own_dates.vintages[0] == "2003-11"
    assert "the vintages before 2003-11 end before another file starts, and are not used" in releases.notes


def test_a_vintage_that_has_lost_the_target_is_named():
    frames = {month: indicators_of(month) for month in VINTAGE_MONTHS[:3]}
    frames[VINTAGE_MONTHS[1]] = frames[VINTAGE_MONTHS[1]].drop(columns="U")
    write_folder("monthly", frames)
    with pytest.raises(InputError, match="vintage 2003-02 lacks U"):
        macroml.plan({"data": {"vintages": "monthly"}, "targets": ["U"], "models": ["RW"]})


@pytest.mark.parametrize(("end", "vintage"), [("2004-01", "2004-02"), ("2004-02", "2004-05"), ("2001-06", "2003-02")])
def test_a_forecast_at_data_end_reads_the_nearest_vintage_and_not_the_newest(end, vintage):
    write_folder("monthly", {month: indicators_of(month) for month in VINTAGE_MONTHS[1::3]})
    spec = {"data": {"vintages": "monthly", "delays": 1, "end": end}, "targets": ["U"], "models": ["RW"]}
    today = open_releases(load_experiment(spec)).latest("U", [])
    assert today.snapshot.vintage == vintage
    assert vintage in today.notes[0]
    assert today.snapshot.panel.frame()["U"].iloc[-1] == pytest.approx(indicators_of(pd.Period(vintage))["U"][end])


def test_data_end_names_the_vintage_that_starts_after_it():
    frames = {month: indicators_of(month) for month in VINTAGE_MONTHS[:3]}
    frames[VINTAGE_MONTHS[1]] = frames[VINTAGE_MONTHS[1]]["2002-01":]
    write_folder("monthly", frames)
    with pytest.raises(InputError, match="no data in vintage 2003-02, which starts in 2002-01"):
        macroml.plan({"data": {"vintages": "monthly", "end": "2001-06"}, "targets": ["U"], "models": ["RW"]})


def test_vintages_are_not_american_for_leaving_the_source_unset():
    write_both(VINTAGE_MONTHS[-12:])
    spec = {"data": {"vintages": "monthly"}, "targets": ["A"], "lags": 2, "models": ["AR"]}

    assert not prepare_study(load_experiment(spec)).is_us_data
