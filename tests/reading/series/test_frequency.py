"""Telling a file's frequency and converting it, also where its rows or its series have several."""

import numpy as np
import pandas as pd
import pytest
from samples import DATES, FILES, PANEL, PLAIN, read
from support import cli, cli_csv, refusal

from macroml.errors import InputError
from macroml.reading.series.frequency import WrongFrequency


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        ("1960Q1 1960Q2 1960Q3", "1960Q1"),
        ("Q4-1960 Q1-1961 Q2-1961", "1960Q4"),
        ("3/1/1959 6/1/1959 9/1/1959", "1959Q1"),
        ("1959-01-01 1959-04-01 1959-07-01", "1959Q1"),
        ("1960 1961 1962", "1960"),
        ("1960-12-31 1961-12-31 1962-12-31", "1960"),
        ("36526 36557 36586", "2000-01"),
    ],
)
def test_frequencies(dates, first):
    panel = read("date,a\n" + "".join(f"{date},7\n" for date in dates.split()))
    assert (panel.label(panel.first), len(panel.values)) == (first, 3)


def test_resampling_leaves_partial_periods_missing():
    weeks = pd.Series(np.arange(12.0), pd.date_range("2021-01-16", periods=12, freq="7D", name="date"), name="a")
    monthly = read(weeks.to_csv(), frequency="monthly", resample="mean").values[:, 0]
    np.testing.assert_array_equal(monthly, [np.nan, 4.5, 8.5, np.nan])
    np.testing.assert_array_equal(read(PLAIN, frequency="quarterly", resample="sum").values, [[7.5, 9], [np.nan] * 2])


def test_a_frequency_that_the_file_cannot_give_has_an_error_of_its_own():
    with pytest.raises(WrongFrequency, match=r"f\.csv: some series are finer"):
        read(PLAIN, frequency="quarterly")
    with pytest.raises(WrongFrequency, match=r"f\.csv: its rows are annual and cannot be made monthly"):
        read("year,a\n2000,1\n2001,2\n2002,3\n", frequency="monthly")


def every(days):
    dates = pd.date_range("2011-01-05", "2013-12-31", freq=f"{days}D", name="date")
    return pd.Series(np.arange(len(dates)) + 0.5, dates, name="a")


@pytest.mark.parametrize("days", [28, 30, 35, 42, 45, 60])
@pytest.mark.parametrize("how", ["last", "mean"])
def test_dates_with_a_step_of_their_own_are_resampled(days, how):
    series = every(days)

    panel = read(series.to_csv(), frequency="quarterly", resample=how)

    np.testing.assert_allclose(panel.values[:, 0], series.resample("QE").agg(how))


def test_a_step_longer_than_the_period_keeps_the_last_value():
    series = every(45)

    panel = read(series.to_csv(), frequency="monthly", resample="last")

    np.testing.assert_allclose(panel.values[:, 0], series.resample("ME").last().ffill())


def test_a_step_of_its_own_is_not_taken_for_months_with_a_fault():
    with pytest.raises(InputError, match=r"data\.frequency.*data\.resample"):
        read(every(45).to_csv())


def test_a_missing_month_is_refused_though_the_months_are_resampled():
    months = pd.Series(1.5, pd.date_range("2011-01-31", periods=24, freq="BME", name="date"), name="a")

    with pytest.raises(InputError, match="2011-06 is missing"):
        read(months.drop(months.index[5]).to_csv(), frequency="quarterly", resample="last")


def test_both_forms_of_data_show_take_the_same_block_of_a_stacked_file():
    command = ["data", "show", FILES / "stacked.csv", "--set", "data.frequency=quarterly"]
    assert "quarterly, 2010Q1 to 2012Q4" in cli(*command).stdout
    assert cli_csv(*command, "--format", "csv")["NL01"][0] == 101.9


def test_both_forms_of_data_show_refuse_a_history_that_changes_frequency(tmp_path):
    (tmp_path / "f.csv").write_text("date,a\n1998,1\n1999,2\n2000Q1,1\n2000Q2,1\n2000Q3,2\n")
    assert "data.frequency" in refusal("data", "show", "f.csv")
    assert refusal("data", "show", "f.csv") == refusal("data", "show", "f.csv", "--format", "csv")


def test_a_quarterly_series_in_a_monthly_file_is_left_out_aloud():
    text = PANEL.assign(gdp=np.where(DATES.month % 3, np.nan, DATES.month)).to_csv()
    assert "gdp" in read(text).notes[-1]
    with pytest.raises(InputError, match=r"data\.frequency: quarterly"):
        read(text).column("GDP")
    assert list(read(text, frequency="quarterly", resample="mean").frame()["gdp"][:3]) == [12, 3, 6]
