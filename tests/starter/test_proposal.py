"""The specs that `init` proposes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import (
    cli,
    cli_csv,
    load_experiment,
    mixed_frame,
    simulated_frame,
)

import macroml
from macroml.study.preparation import prepare_study


def proposed(*files):
    return yaml.safe_load(cli("init", *files, "--out", "spec.yaml").stdout)


def model_names(spec):
    return [model if isinstance(model, str) else model["model"] for model in spec["models"]]


def as_published(frame, month, delays):
    frame = frame[:month].copy()
    for name in frame:
        frame.loc[frame.index > pd.Period(month) - delays.get(name, delays["default"]), name] = np.nan
    return frame


def seasonal(frame):
    return frame.assign(Y=frame["Y"] * np.exp(0.1 * (frame.index.month == 12) - 0.05 * (frame.index.month == 7)))


def test_init_and_data_show_read_the_edge_of_two_files():
    frame = as_published(mixed_frame(), "2005-07", {"default": 1, "U": 0, "A": 2})
    frame[["Y"]].dropna().set_axis(frame["Y"].dropna().index.asfreq("Q")).to_csv("gdp.csv")
    frame[["U", "A", "B"]].to_csv("months.csv")
    shown = [line.split() for line in cli("data", "show", "gdp.csv", "months.csv").stdout.splitlines()]
    assert ["Y", "quarterly", "1980Q1", "2005Q2", "1"] in [line[:5] for line in shown]
    spec = yaml.safe_load(cli("init", "gdp.csv", "months.csv").stdout)
    assert (spec["data"]["delays"], spec["as_of"]) == ({"default": 1, "U": 0, "A": 2}, [1, 2, 3])
    given = cli_csv("forecast", "gdp.yaml", "--model", "Ridge", "--horizon", "1", "--format", "csv")
    auto = cli_csv(
        "forecast", "gdp.yaml", "--model", "Ridge", "--horizon", "1", "--format", "csv", "--set", "data.delays=auto"
    )
    pd.testing.assert_frame_equal(given, auto)
    pd.testing.assert_frame_equal(macroml.read(["gdp.csv", "months.csv"]), frame[["Y", "U", "A", "B"]])


def test_init_proposes_the_benchmarks_for_two_small_files(frame):
    seasonal(frame)[["Y"]].to_csv("prices.csv")
    frame[["U", "B"]].to_csv("jobs.csv")
    spec = yaml.safe_load(cli("init", "prices.csv", "jobs.csv").stdout)
    assert model_names(spec) == ["AR", "ARIMA", "ETS", "ADL", "BVAR", "Ridge"]
    assert (spec["data"]["join"], spec["features"]) == (["jobs.csv"], ["X-Season"])
    cli("run", Path("prices.yaml"), "--target", "Y", "--model", "ADL,BVAR,Ridge", "--horizon", "1,12")
    assert set(macroml.load("results").table()["model"]) == {"AR", "ADL", "BVAR", "Ridge"}


def growing(names, last, freq, rows):
    """Series that grow steadily, with noise."""
    growth = np.random.default_rng(0).normal(0.01, 0.005, (rows, len(names)))
    dates = pd.period_range(end=last, periods=rows, freq=freq, name="date")
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), dates, names)


@pytest.mark.parametrize(
    ("last", "freq", "rows", "horizons"),
    [
        ("2019-03", "M", 300, "1-21"),
        ("2019-12", "M", 300, "1-12"),
        ("2019Q1", "Q", 120, "1-7"),
        ("2019", "Y", 60, [1]),
        ("2019-01", "M", 145, "1-12"),  # too few rows for 23
        ("2019-03", "M", 40, [1]),
    ],
)
def test_the_horizons_reach_the_end_of_next_year_if_the_sample_bears_it(last, freq, rows, horizons):
    growing(["Y"], last, freq, rows).to_csv("data.csv")
    assert proposed("data.csv")["horizons"] == horizons
    assert prepare_study(load_experiment("spec.yaml")).cells


def test_targets_are_the_figures_that_are_published():
    frame = growing(["GDP", "CPI"], "2019Q4", "Q", 160)
    frame["RATE"] = np.random.default_rng(1).normal(0, 1, len(frame)).cumsum()
    frame.to_csv("data.csv")
    growth = {"transform": "log_diff", "scale": 100, "percent": True}
    assert proposed("data.csv")["targets"] == {
        "GDP": growth | {"aggregate": "point"},
        "CPI": growth | {"aggregate": "yoy"},
        "RATE": {"transform": "diff", "aggregate": "change"},
    }


def test_many_series_get_factors_and_spaced_refits():
    growing([f"S{number}" for number in range(12)], "2019-03", "M", 600).to_csv("data.csv")
    spec = proposed("data.csv")
    assert (spec["features"], model_names(spec)) == (["F"], ["AR", "FM", "Ridge", "RF"])
    assert spec["window"]["refit_every"] == 12


def test_a_nowcast_from_many_series_gets_factors():
    growing(["GDP"], "2019Q2", "Q", 120).to_csv("gdp.csv")
    growing([f"S{number}" for number in range(12)], "2019-08", "M", 362).to_csv("months.csv")
    spec = proposed("gdp.csv", "months.csv")
    assert (spec["features"], model_names(spec)) == (["F"], ["AR", "FM", "DFM", "Ridge", "RF"])
    assert spec["models"][1] == {"model": "FM", "factors": 3, "factor_lags": 1}  # for about 60 training rows
    assert spec["horizons"] == "1-6"


def test_files_with_the_same_names_get_prefixes():
    paths = ["uk.csv", "a/euro area.csv", "b/euro area.csv"]
    for seed, path in enumerate(paths):
        Path(path).parent.mkdir(exist_ok=True)
        simulated_frame(seed=seed)[["Y", "U"]].to_csv(path)
    spec = proposed(*paths)
    assert [entry["prefix"] for entry in spec["data"]["join"]] == ["euro_area_", "euro_area2_"]
    assert "# uk.csv and a/euro area.csv both have Y, U" in Path("spec.yaml").read_text()
    assert prepare_study(load_experiment("spec.yaml")).cells
    shown = cli("data", "show", *paths)
    assert "euro_area2_U" in shown.stdout
    assert "`prefix` euro_area_" in shown.stderr


@pytest.mark.parametrize("files", [("months.csv", "quarters.csv"), ("quarters.csv", "months.csv")])
def test_a_fred_series_is_kept_at_its_higher_frequency(files):
    growing(["GDPC1", "INDPRO"], "2019Q2", "Q", 120).assign(note="final").to_csv("quarters.csv")
    growing(["INDPRO", "PAYEMS"], "2019-08", "M", 362).to_csv("months.csv")
    data = proposed(*files)["data"]
    quarterly = data if files[0] == "quarters.csv" else data["join"][0]
    assert "INDPRO" in quarterly["skip_columns"]
    assert list(prepare_study(load_experiment("spec.yaml")).targets) == ["GDPC1"]


def test_a_shared_name_that_is_not_freds_is_never_dropped():
    growing(["GDP", "value"], "2019Q2", "Q", 120).to_csv("quarters.csv")
    growing(["value", "PMI"], "2019-08", "M", 362).to_csv("months.csv")
    assert proposed("quarters.csv", "months.csv")["data"]["join"] == [{"source": "months.csv", "prefix": "months_"}]


def test_fred_md_and_fred_qd_give_a_nowcast_of_gdp(fred):
    spec = proposed("fred-qd", "fred-md")
    assert "UNRATE" in spec["data"]["skip_columns"]
    assert list(load_experiment("spec.yaml").spec.targets) == ["GDPC1"]


def test_init_says_that_a_key_of_the_race_is_not_for_it_to_set(frame):
    frame.to_csv("data.csv")
    refused = cli("init", "data.csv", "--set", "window.refit_every=12", status=2)
    assert "Edit window in the spec" in refused.stderr


def test_a_constant_column_is_not_proposed_as_a_target(frame):
    frame[["Y", "A"]].assign(BASE=100.0).to_csv("data.csv")
    assert set(proposed("data.csv")["targets"]) == {"Y", "A"}


def test_a_dummy_is_a_target_only_when_there_is_nothing_else(frame):
    frame = frame[["Y"]].assign(DECEMBER=(frame.index.month == 12).astype(int), TAX=0.0)
    frame.iloc[[20, 70, 120], -1] = [1.0, 2.5, -0.5]
    frame.to_csv("all.csv")
    frame[["DECEMBER"]].to_csv("dummy.csv")
    assert list(proposed("all.csv")["targets"]) == ["Y"]
    Path("spec.yaml").unlink()
    assert list(proposed("dummy.csv")["targets"]) == ["DECEMBER"]


def test_zeros_in_the_pandemic_are_excluded_and_do_not_cost_the_logs():
    visitors = simulated_frame(216)[["Y"]].shift(216, "M")
    visitors.loc["2020-04":"2020-06"] = 0
    visitors.to_csv("data.csv")
    spec = proposed("data.csv")
    assert spec["targets"]["Y"]["transform"] == "log_diff"
    assert ["2020-04", "2020-06"] in spec["window"]["exclude"]
