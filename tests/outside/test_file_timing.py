"""Files of forecasts with their makers' names, horizons and calendars."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, cli, cli_csv, desk, refusal, small_spec, write_data

import macroml

CASES = ROOT / "tests/fixtures/cases"
TIMING_CASES = ROOT / "tests/fixtures/forecasts"
RENAMED = {"source": "model", "value": "forecast", "outturn": "actual"}


def test_other_columns_are_renamed():
    path = CASES / "other_columns.csv"
    rows = pd.read_csv(path)
    expected = np.sqrt(((rows["value"] - rows["outturn"]) ** 2).groupby(rows["source"], sort=False).mean())
    options = [f"--rename={old}={new}" for old, new in RENAMED.items()]
    np.testing.assert_allclose(cli_csv("table", path, "--format=csv", *options)["rmse"], expected)
    np.testing.assert_allclose(macroml.load(rows, rename=RENAMED).table()["rmse"], expected)
    assert len(cli_csv("analyse", path, "bias", "--format=csv", *options)) == len(expected)
    assert "report.html" in cli("report", path, *options, "--out", "page").stdout


def test_the_refusal_lists_only_what_is_lacking():
    message = refusal("table", CASES / "other_columns.csv", "--rename", "source=model")
    assert "lacks the columns forecast, actual." in message
    assert "--rename NAME=forecast" in message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--rename", "source"], "not OLD=NEW"),
        (["--rename", "sauce=model"], "unknown column to rename 'sauce'"),
        (["--rename", "source=model", "--rename", "source=target"], "two new names"),
        (["--release", "2"], "needs --actuals"),
        (["--growth", "4"], "needs --actuals"),
    ],
)
def test_bad_options_are_refused(options, words):
    assert words in refusal("table", CASES / "other_columns.csv", *options)


def test_a_results_folder_refuses_the_options_of_a_file(frame):
    write_data(frame)
    folder = macroml.run(small_spec(models=["RW"], horizons=[1]), jobs=1).folder
    assert "is a results folder" in refusal("table", folder, "--rename", "a=b")


@pytest.mark.parametrize("case", ["horizon_zero", "fixed_event"])
def test_a_case_has_its_expected_scores(case):
    scores = cli_csv("table", TIMING_CASES / f"{case}.csv", "--format=csv").sort_values(["horizon", "model"])
    expected = pd.read_csv(TIMING_CASES / f"{case}.expected.csv")
    assert scores[["horizon", "model"]].to_numpy().tolist() == expected.iloc[:, :2].to_numpy().tolist()
    np.testing.assert_allclose(scores["rmse"], expected["rmse"], atol=1e-6)
    assert scores["dm_p"].notna().sum() == len(scores) / 2


def test_yearly_events_are_tested_as_years():
    """Forecasts of next year overlap by one, however many months their horizon is."""
    rows = pd.read_csv(TIMING_CASES / "fixed_event.csv")
    by_months = macroml.load(rows).table(horizons=[2, 14])
    october = rows[rows["origin"].str[5:7] == "10"]
    years_ahead = october["date"] - october["origin"].str[:4].astype(int) + 1
    by_years = macroml.load(october.drop(columns="origin").assign(horizon=years_ahead)).table()
    np.testing.assert_allclose(by_months["dm_p"], by_years["dm_p"])


@pytest.mark.parametrize("case", ["horizon_zero", "fixed_event"])
def test_an_export_is_scored_as_its_file_is(case):
    rows = pd.read_csv(TIMING_CASES / f"{case}.csv").replace({"-04-": "-06-", "-10-": "-12-"}, regex=True)
    results = macroml.load(rows)
    results.export().to_csv("export.csv", index=False)
    pd.testing.assert_frame_equal(macroml.load("export.csv").table(), results.table())


def test_the_manuals_example_prints_what_it_shows():
    page = (ROOT / "docs/forecast-files.md").read_text(encoding="utf-8")
    rounds, outcomes, session, *_ = re.findall(r"```(?:csv|console)\n(.*?)```", page, re.DOTALL)
    Path("rounds.csv").write_text(rounds)
    Path("gdp.csv").write_text(outcomes)
    command, shown = session.split("\n", 1)
    printed = cli(*command.split()[2:])
    assert printed.stderr + printed.stdout == shown


def test_the_last_forecast_made_from_each_origin_is_scored():
    days = ["2010-03-31", "2010-04-02", "2010-06-30", "2010-05-10", "2010-07-01"]
    rows = pd.DataFrame({"made": days, "date": "2010Q2", "forecast": [1, 2, 3, 4, 5], "actual": 0})
    taken = macroml.load(rows).forecasts
    assert dict(zip(taken["horizon"], taken["forecast"], strict=True)) == {-1: 5, 0: 3, 1: 1}


def test_a_wide_file_has_a_column_for_each_horizon():
    survey = pd.DataFrame({"YEAR": 2010, "QUARTER": [1, 2, 3], "now": [1, 2, 3], "next": [4, np.nan, 6]})
    outcomes = pd.DataFrame({"GDP": [10, 20, 30, 40]}, pd.period_range("2010Q1", periods=4, freq="Q"))
    taken = macroml.load(survey, rename={"now": "h0", "next": "h1"}, actuals=outcomes).forecasts
    assert taken[["horizon", "forecast", "actual"]].to_numpy().tolist() == [
        [0, 1, 10],
        [0, 2, 20],
        [0, 3, 30],
        [1, 4, 20],
        [1, 6, 40],
    ]


def test_a_backcasts_bands_do_not_learn_from_its_own_outcome():
    rows = desk(horizon=-1)
    usual = macroml.load(rows).export(quantiles=True)["q95"]
    rows.loc[40:, "actual"] *= 9
    altered = macroml.load(rows).export(quantiles=True)["q95"]
    assert usual[:41].notna().any()
    np.testing.assert_array_equal(altered[:41], usual[:41])
    assert (altered[41:] != usual[41:]).all()


def test_backcasts_do_not_choose_the_benchmark():
    rows = pd.concat([desk("First", horizon=1), desk("Second", horizon=1), desk("Second", horizon=-1)])
    rows.to_csv("desk.csv", index=False)
    assert "relative to First" in cli("table", "desk.csv").stdout


@pytest.mark.parametrize("outcomes_apart", [False, True])
def test_weights_do_not_learn_from_the_period_in_which_a_forecast_is_made(outcomes_apart):
    quarters = pd.period_range("2010Q1", periods=12, freq="Q")
    days = (quarters - 1).start_time + pd.Timedelta(days=20)
    rows = pd.DataFrame({"made": days.astype(str), "date": quarters.astype(str)})
    rows = pd.concat([rows.assign(model="low", forecast=0.0), rows.assign(model="high", forecast=1.0)])
    if outcomes_apart:
        results = macroml.load(rows, actuals=pd.DataFrame({"GDP": np.linspace(0.8, 0.9, 12)}, quarters))
    else:
        results = macroml.load(rows.assign(actual=0.9))
    table = results.run.forecasts()
    np.testing.assert_array_equal(table["known_from"], table["date"].array.asi8 + 1)
