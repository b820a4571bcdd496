"""The period under way in a daily or weekly file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import load_experiment

import macroml
from macroml.errors import InputError
from macroml.releases.opening import open_releases


def write_days(last, every="B", seed=0):
    days = pd.date_range("2012-01-01", last, freq=every, name="date")
    fuel = pd.Series(100 + np.random.default_rng(seed).normal(size=len(days)).cumsum(), days, name="FUEL")
    fuel.to_csv("daily.csv")
    return fuel


@pytest.mark.parametrize("seed", range(12))
def test_every_period_is_cut_at_the_newest_ones_day(seed):
    random = np.random.default_rng(seed)
    how = random.choice(["mean", "last", "sum"])
    frequency, freq = [("monthly", "M"), ("quarterly", "Q")][seed % 2]
    fuel = write_days(f"2015-{random.integers(1, 13)}-{random.integers(14, 21)}", random.choice(["B", "D", "W-SAT"]))
    last = fuel.index[-1]

    def place(days):
        return 100 * ((days.month - 1) % 3 if freq == "Q" else 0) + days.day

    kept = fuel[place(fuel.index) <= place(last)]
    expected = kept.groupby(kept.index.to_period(freq)).agg(how)
    read = macroml.read("daily.csv", frequency=frequency, resample=how, partial=True)["FUEL"]
    assert read.index[-1] == last.to_period(freq)
    np.testing.assert_allclose(read, expected)


def test_a_month_whose_last_working_day_is_in_cuts_nothing():
    write_days("2015-02-27")
    whole = macroml.read("daily.csv", frequency="monthly", resample="mean")
    pd.testing.assert_frame_equal(macroml.read("daily.csv", frequency="monthly", resample="mean", partial=True), whole)


def test_a_month_with_no_value_yet_takes_the_latest_before_it():
    fuel = write_days("2015-04-01")
    read = macroml.read("daily.csv", frequency="monthly", resample="mean", partial=True)["FUEL"]
    assert read["2015-03"] == pytest.approx(fuel["2015-02-27"])  # the 1st of March is a Sunday


def test_rows_that_are_not_days_are_refused(frame):
    frame.to_csv("monthly.csv")
    with pytest.raises(InputError, match="days or weeks apart"):
        macroml.read("monthly.csv", frequency="quarterly", resample="mean", partial=True)


def spec_with(frequency, delays, target="INFL"):
    daily = {"source": "daily.csv", "frequency": frequency, "resample": "mean", "partial": True}
    data = {"source": "data.csv", "join": [daily], "delays": delays, "codes": {"FUEL": 2, "INFL": 1}}
    spec = {"data": data, "targets": [target], "lags": 1, "features": ["X"], "models": ["ADL"]}
    return spec | {"window": {"test_start": "2018"}}


@pytest.mark.parametrize(("frequency", "freq"), [("monthly", "M"), ("quarterly", "Q")])
@pytest.mark.parametrize("delays", ["auto", "stated"])
def test_the_live_forecast_reads_the_period_under_way(frequency, freq, delays):
    fuel = write_days("2019-11-18")
    months_in = (fuel.index.month - 1) % 3 if freq == "Q" else 1
    early = fuel[100 * months_in + fuel.index.day <= 118]
    change = early.groupby(early.index.to_period(freq)).mean().diff().rename("INFL") / 10
    change[1:-1].to_csv("data.csv")
    as_of = 2 if freq == "Q" else 1
    spec = spec_with(frequency, delays if delays == "auto" else {"INFL": as_of, "FUEL": 0})
    (row,) = macroml.forecast(spec, jobs=1).itertuples()
    assert (row.date, row.as_of) == (change.index[-1], as_of)
    assert row.forecast == pytest.approx(change.iloc[-1])
    origin = change.index[-3]
    day = open_releases(load_experiment(spec)).day_of(origin.ordinal, as_of)
    assert str(day) == f"{origin.asfreq('M') + as_of}-18"


def test_it_needs_delays_and_is_no_target():
    fuel = write_days("2019-11-18")
    fuel.groupby(fuel.index.to_period("M")).mean().rename("INFL")[:-1].to_csv("data.csv")
    with pytest.raises(InputError, match="Add `delays: auto`"):
        macroml.plan(spec_with("monthly", None))
    with pytest.raises(InputError, match="FUEL is read with `partial`"):
        macroml.plan(spec_with("monthly", "auto", "FUEL"))


def test_a_years_total_among_the_days_is_skipped(caplog):
    write_days("2014-03-18")
    keys = {"frequency": "monthly", "resample": "mean", "partial": True}
    expected = macroml.read("daily.csv", **keys)
    path = Path("daily.csv")
    with_total = path.read_text(encoding="utf-8").replace("2014-01-01,", "2013,25000\n2014-01-01,")
    path.write_text(with_total, encoding="utf-8")
    pd.testing.assert_frame_equal(macroml.read("daily.csv", **keys), expected)
    assert "skipped 1 averages, totals or other dates" in caplog.text
