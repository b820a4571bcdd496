"""Whole runs on public data, some of them against published figures."""

import pandas as pd
import pytest
from support import ROOT, cli, cli_csv

import macroml


@pytest.mark.parametrize("name", ["own/raw_uk_md.csv", "own/fredgraph_new_monthly.csv", "fred-qd/2026-02-QD.csv"])
def test_init_gives_a_spec_that_runs(fred, name):
    cli("init", fred / name, "--out", "own.yaml")
    assert "best contenders" in cli("run", "own.yaml", "--horizon", "1").stdout


@pytest.mark.parametrize(("vintage", "said"), [("2026-04", "2025-10"), ("2025-11", "is 2025-09, the last value")])
def test_forecasts_from_ragged_vintages(fred, vintage, said):
    changes = [f"data.vintage={vintage}", "data.end=null", "data.missing=impute", "window={test_start: 2023-01}"]
    arguments = [
        "forecast",
        ROOT / "configs/gclss2021.yaml",
        "--target",
        "CPI,UNRATE",
        "--horizon",
        "3",
        "--model",
        "AR",
    ]
    arguments += [f"--set={change}" for change in changes]
    table = cli_csv(*arguments, "--format", "csv").set_index("target")
    assert table.loc["CPI", "level"].between(320, 345).all()
    assert table.loc["UNRATE", "level"].between(3.5, 5.5).all()
    assert said in cli(*arguments, "--verbose").stderr


def test_ar_and_fm_are_near_the_published_figures(fred, shared):
    six = "INDPRO,UNRATE,INCOME,CONS,HOUST,CPI"
    cli("run", ROOT / "configs/gclss2021.yaml", "--model", "AR", "--target", six, "--set", "strategies=direct")
    compared = cli_csv(
        "table", "results", "--from", "1982-01", "--compare", shared / "reference/gclss2021.csv", "--format", "csv"
    )
    assert compared["gap"].abs().median() <= 0.025


def test_hopps_nowcast_gains_on_the_ar_in_the_quarters_last_month(fred):
    given = {"data": fred / "nowcast/data_tf.csv", "models": "Ridge", "horizons": 2, "as_of": 6, "jobs": 1}
    table = macroml.run(ROOT / "configs/nowcast.yaml", **given).table()
    assert list(table["n"]) == [21, 21]
    assert table["relative_rmse"][1] < 0.7


def test_the_inflation_config_asks_its_question(fred):
    table = macroml.run(ROOT / "configs/inflation.yaml", settings=["window.test_start=2025-01"], jobs=1).table()
    assert set(table["model"]) == {"AO", "AR", "ADL", "BVAR", "UCSV", "Auto"}
    assert table["rmse"].max() < 1.5  # points of inflation


def test_the_ar_of_medeiros_is_the_published_one(fred):
    given = {"data": fred / "medeiros/second_sample.csv", "models": "AR", "horizons": [1, 12], "jobs": 1}
    profiles = "authors-1990-2000", "authors-2001-2015"
    both = pd.concat(macroml.run(ROOT / "configs/medeiros2021.yaml", profile=p, **given).forecasts for p in profiles)
    gaps = macroml.load(both).compare(ROOT / "results/replication/published/medeiros2021.csv", benchmark="RW")["gap"]
    assert len(gaps) == 2
    assert gaps.abs().max() < 0.005


@pytest.mark.filterwarnings("ignore::UserWarning")  # openpyxl on the workbook's styles
def test_us_gdp_is_scored_on_the_published_first_releases(fred):
    files = fred / "realtime"
    joined = f"data.join={{vintages: '{files / 'routputMvQd.xlsx'}', series_name: GDP}}"
    settings = [joined, "models=[AR]", "headline=AR", "evaluation.combinations=[]", "as_of=[2]"]
    results = macroml.run(
        ROOT / "configs/us_gdp.yaml", data=files / "fred-md_changes.parquet", settings=settings, jobs=1
    )
    ours = results.forecasts.set_index("date")["actual"][:"2025Q2"]
    releases = pd.read_excel(files / "routput_first_second_third.xlsx", "DATA", header=4, engine="openpyxl")
    published = releases["First"].set_axis(pd.PeriodIndex(releases["Date"].str.replace(":", ""), freq="Q"))
    assert len(ours) == 94
    assert ours.to_numpy() == pytest.approx(published[ours.index].to_numpy(float), abs=1e-4)
