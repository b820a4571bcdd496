"""The score table and its summaries."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import BARTLETT, COSINE, ROOT, cli, forecast_table, noise, scores

import macroml
from macroml.data.as_of import NO_DELAYS
from macroml.evaluation import accuracy
from macroml.evaluation.significance import diebold_mariano


def test_a_differential_that_alternates():
    variance = (0.25 - 5 / 24) / 6
    expected = 0.5 / np.sqrt(variance) * np.sqrt(20 / 36)

    found = diebold_mariano(np.array([1.0, 0, 1, 0, 1, 0]), 2, BARTLETT)

    assert found.statistic == pytest.approx(expected)


def test_a_constant_or_short_differential_gets_no_test():
    constant = diebold_mariano(np.full(30, 0.1), 1, COSINE)
    short = diebold_mariano(noise(3), 12, COSINE)

    assert np.isnan([constant.p, short.p]).all()


def test_three_dates_get_a_test_and_no_confidence_set():
    forecasts = {"AR": noise(3), "RF": noise(3, seed=1)}

    table = scores(forecast_table(forecasts, np.zeros(3)))

    assert table["mcs_p"].isna().all()
    assert 0 < table["dm_p"]["RF"] < 1


def test_forecasts_that_differ_by_rounding_are_equal():
    forecasts = {"AR": noise(50), "Twin": noise(50) + 1e-15, "Bad": noise(50) + 3}

    table = scores(forecast_table(forecasts, np.zeros(50)))

    assert list(table["mcs_p"]) == [1, 1, 0]
    assert np.isnan(table["dm_stat"]["Twin"])


def test_perfect_forecasts_tie():
    actual = np.ones(50)

    table = scores(forecast_table({"AR": actual, "B": actual}, actual))

    assert list(table["relative_rmse"]) == [1, 1]


def test_scores_use_the_dates_shared_with_the_benchmark():
    actual = noise(40)
    own = noise(40, seed=1)
    table = forecast_table({"AR": np.zeros(40), "RF": own}, actual)[:-10]
    shared = actual[:30]
    errors = shared - own[:30]
    relative_rmse = np.linalg.norm(errors) / np.linalg.norm(shared)
    mae = np.abs(errors).mean()
    r2 = 1 - np.mean(errors**2) / shared.var()

    row = scores(table).loc["RF"]

    assert list(row[["n", "relative_rmse", "mae", "r2"]]) == pytest.approx([30, relative_rmse, mae, r2])


def test_win_counts_and_group_means():
    ratios = np.array([0.9, 0.8, 1.1, 0.9, 2, 2])
    table = pd.DataFrame({"target": list("aabbcc"), "horizon": [0, 1] * 3, "as_of": NO_DELAYS})
    table = table.assign(strategy="direct", model="SB", features="")
    table = table.assign(relative_rmse=ratios, relative_mse=ratios**2, r2=ratios / 10)
    groups = {"a": "Prices", "b": "Prices", "c": "Other"}

    wins = accuracy.win_counts(table).iloc[0]
    means = accuracy.by_group(table, groups).set_index(["group", "horizon"])

    assert list(wins[["targets", "wins_all_horizons", "loses_all_horizons"]]) == [3, 1, 1]
    assert means.loc[("Prices", 0), "r2"] == pytest.approx(0.1)
    assert means.loc[("All", 0), "median_relative_mse"] == pytest.approx(1.1**2)


def test_a_rotating_panel_lists_everyone_and_has_no_confidence_set():
    path = ROOT / "tests/fixtures/files/rotating_panel.csv"
    table = macroml.load(path).table(combine="mean").set_index("model")
    assert table["n"].to_dict() == {"Ash": 24, "Birch": 14, "Cedar": 26, "Dogwood": 10, "Comb-mean": 36}
    assert table["rmse"]["Comb-mean"] == pytest.approx(0.6764, abs=5e-5)
    assert table["mcs_p"].isna().all()
    assert table["relative_rmse"].isna().tolist() == [False, False, False, True, False]
    assert "no confidence set" in cli("table", path).stderr


def race_with_outliers():
    """The rival's errors are usually far below the benchmark's, but a few are large."""
    errors = 0.3 * noise(120, seed=1)
    errors[::30] = 6
    table = forecast_table({"AR": noise(120), "Rival": errors}, np.zeros(120))
    return table[["model", "date", "forecast", "actual"]]


def test_with_mae_the_tests_are_of_absolute_errors():
    forecasts = race_with_outliers()
    losses = forecasts.pivot(index="date", columns="model", values="forecast").abs()
    oracle = stats.ttest_rel(losses["Rival"], losses["AR"])
    results = macroml.load(forecasts)

    absolute = results.table(measure="mae", hac_lags=0).set_index("model")
    squared = results.table().set_index("model")

    assert absolute.loc["Rival", "dm_stat"] == pytest.approx(oracle.statistic)
    assert absolute.loc["AR", "mcs_p"] < 0.1 < squared.loc["AR", "mcs_p"]


def test_the_analyses_and_the_report_follow_the_measure(tmp_path):
    path = tmp_path / "race.csv"
    race_with_outliers().to_csv(path, index=False)
    results = macroml.load(path)

    cli("report", path, "--measure", "mae", "--out", tmp_path / "report")

    page = (tmp_path / "report/report.html").read_text(encoding="utf-8")
    assert "MAE falls by" in page
    assert "test of absolute errors finds 1 of those gains" in page
    assert list(results.analyse("best")["model"]) == ["AR"]
    assert list(results.analyse("best", measure="mae")["model"]) == ["Rival"]
    assert results.analyse("giacomini-white", measure="mae")["mean_differential"][0] < 0
    assert results.analyse("fluctuation", measure="mae")["statistic"][0] < 0


def test_too_few_dates_get_no_confidence_set_and_the_table_and_report_say_so(tmp_path):
    path = tmp_path / "race.csv"
    forecasts = {"AR": noise(30), "Rival": 0.5 * noise(30, seed=1)}
    races = pd.concat([forecast_table(forecasts, np.zeros(30), horizon) for horizon in (1, 12)])
    races[["model", "horizon", "date", "forecast", "actual"]].to_csv(path, index=False)

    table = macroml.load(path).table()
    printed = " ".join(cli("table", path).stdout.split())
    page = macroml.load(path).report(out=tmp_path / "report").read_text(encoding="utf-8")

    assert list(table["mcs_p"].isna()) == list(table["horizon"] == 12)
    assert "too few for a confidence set at horizon 12" in printed
    assert "too few dates for a verdict in 1 more" in page


def test_the_legend_says_why_there_are_no_stars_on_fewer_dates_than_the_horizon(tmp_path):
    path = tmp_path / "race.csv"
    forecasts = forecast_table({"AR": noise(10), "Rival": noise(10, seed=1)}, np.zeros(10), horizon=12)
    forecasts[["model", "horizon", "date", "forecast", "actual"]].to_csv(path, index=False)

    printed = " ".join(cli("table", path).stdout.split())

    assert "Stars need three dates, and more than the horizon" in printed
