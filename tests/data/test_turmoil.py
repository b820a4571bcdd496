"""The advice on what to exclude."""

import numpy as np
import pandas as pd
import pytest
import yaml
from support import cli, load_experiment, write_data, write_spec

import macroml
from macroml.study.preparation import prepare_study


def write_pandemic(monthly_series_collapse):
    """Quarterly GDP that collapses in 2020Q2 and rebounds in 2020Q3, and five monthly series."""
    random = np.random.default_rng(0)
    months = pd.period_range("1990-01", "2023-11", freq="M", name="date")
    growth = pd.DataFrame(random.normal(0.2, 0.5, (len(months), 5)), months, list("ABCDE"))
    if monthly_series_collapse:
        growth.loc["2020-03":"2020-06"] += np.array([[-6], [-15], [8], [6]])
    (100 * np.exp(growth.cumsum() / 100)).to_csv("months.csv")
    quarters = pd.period_range("1990Q1", "2023Q3", freq="Q", name="date")
    gdp = pd.Series(random.normal(0.6, 0.5, len(quarters)), quarters, name="GDP")
    gdp["2020Q1":"2020Q3"] = [-1.8, -8, 7.5]
    (100 * np.exp(gdp.cumsum() / 100)).to_csv("gdp.csv")


@pytest.mark.parametrize("monthly_series_collapse", [True, False])
def test_the_advice_for_a_nowcast_covers_the_collapse_and_the_rebound(monthly_series_collapse):
    write_pandemic(monthly_series_collapse)
    spec = yaml.safe_load(cli("init", "gdp.csv", "months.csv").stdout)
    assert spec["window"].pop("exclude") == [["2020Q1", "2020Q3"]]
    for as_of in spec["as_of"]:
        notes = prepare_study(load_experiment(spec | {"as_of": as_of})).notes
        assert any("consider window.exclude: [2020Q1, 2020Q3]" in note for note in notes)


def test_the_advice_for_real_gdp_and_fred_md(fred):
    macroml.read("fred-qd")[["GDPC1"]].to_csv("gdp.csv")
    spec = yaml.safe_load(cli("init", "gdp.csv", "fred-md").stdout)
    assert spec["window"].pop("exclude") == [["2020Q1", "2020Q3"]]
    notes = prepare_study(load_experiment(spec)).notes
    assert any("consider window.exclude: [2020Q1, 2020Q3]" in note for note in notes)


def test_turmoil_is_found_in_the_data_and_init_excludes_it(frame):
    write_data(frame)
    assert "wildly" not in cli("run", write_spec()).stderr
    frame.loc["2001-03":"2001-04"] *= 30
    write_data(frame)
    assert cli("run", write_spec()).stderr.count("window.exclude: [2001-03, 2001-0") == 1
    window = yaml.safe_load(cli("init", "data.csv").stdout)["window"]
    assert (window["exclude"][0][0], window["excluded_lags"]) == ("2001-03", "fill")
