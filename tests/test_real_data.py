"""Public files as they were published or re-saved. Each is checked against a plain reading by pandas."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, cli, cli_csv, refusal

import macroml
from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import read_file
from macroml.data.vintages import in_folder


def test_every_vintage(fred):
    for source, labels in (("fred-md", 1), ("fred-qd", 2)):
        for vintage, path in in_folder(fred / source).items():
            panel, plain = read_file(path), pd.read_csv(path, index_col=0, skipinitialspace=True).dropna(how="all")
            np.testing.assert_allclose(panel.values, plain[labels:], rtol=1e-14)
            assert (panel.names, panel.codes) == (tuple(plain), tuple(plain.iloc[labels - 1]))
            assert panel.last == pd.Period(vintage, panel.freq).ordinal - 1


@pytest.mark.parametrize(
    ("name", "span", "plain"),
    [
        ("ecb_portal_single.csv", "2003-01 2025-03", {"index_col": [0, 1]}),
        ("fredgraph_excel_resaved_ddmmyy.csv", "1959-01 2019-06", {}),
        ("fredgraph_new_monthly.csv", "1990-01 2025-11", {}),
        ("fredgraph_old_quarterly_dots.csv", "1947Q1 2016Q1", {"na_values": "."}),
        ("fredgraph_xls_preamble.csv", "1953-04 2019-05", {"skiprows": 11}),
        ("fredmd_2024-01_resaved_by_pandas.csv", "1959-01 2023-12", {"index_col": [0, 1], "skiprows": [1]}),
        ("raw_uk_md.csv", "1948-01 2023-12", {"index_col": [0, 1], "skiprows": [1]}),
    ],
)
def test_own_files(fred, name, span, plain):
    panel, expected = read_file(fred / "own" / name), pd.read_csv(fred / "own" / name, **{"index_col": 0} | plain)
    assert (f"{panel.label(panel.first)} {panel.label(panel.last)}", panel.names) == (span, tuple(expected))
    np.testing.assert_allclose(panel.values, expected, rtol=1e-14)


def test_eurostat_with_dates_across(fred):
    path = fred / "own" / "estat_irt_lt_mcby_m.tsv"
    plain = pd.read_csv(path, sep="\t", index_col=0, dtype=str).map(
        lambda cell: float(cell.split()[0].replace(":", "nan"))
    )
    np.testing.assert_array_equal(read_file(path).values, plain.T)
    assert read_file(path).names == tuple(name.split(",")[-1] for name in plain.index)


def test_mixed_and_weekly_files(fred):
    path, weekly = fred / "own" / "EAdata.xlsx", fred / "own" / "fredgraph_new_weekly.csv"
    panel, plain = read_file(path), pd.read_excel(path, index_col=0)
    np.testing.assert_array_equal(panel.values, plain[list(panel.names)])
    assert {*panel.names, *panel.left_out} == set(plain)
    quarterly = read_file(path, Layout(frequency="quarterly", resample="mean")).frame()
    np.testing.assert_allclose(quarterly[:100], plain.resample("QE").mean()[:100])
    assert "data.resample" in refusal("data", "show", weekly)
    monthly = read_file(weekly, Layout(frequency="monthly", resample="mean")).frame()
    np.testing.assert_allclose(
        monthly[:-1], pd.read_csv(weekly, index_col=0, parse_dates=True).resample("ME").mean()[:-1]
    )


@pytest.mark.parametrize("name", ["own/raw_uk_md.csv", "own/fredgraph_new_monthly.csv", "fred-qd/2026-02-QD.csv"])
def test_init_gives_a_spec_that_runs(fred, name):
    cli("init", fred / name, "--out", "own.yaml")
    assert "best contenders" in cli("run", "own.yaml", "--model", "FM").stdout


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
    assert said in cli(*arguments).stderr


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
    assert set(table["model"]) == {"AO", "AR", "ADL", "BVAR", "UCSV"}
    assert table["rmse"].max() < 1.5  # points of inflation


def test_the_ar_of_medeiros_is_the_published_one(fred):
    given = {"data": fred / "medeiros/second_sample.csv", "models": "AR", "horizons": [1, 12], "jobs": 1}
    profiles = "authors-1990-2000", "authors-2001-2015"
    both = pd.concat(macroml.run(ROOT / "configs/medeiros2021.yaml", profile=p, **given).forecasts for p in profiles)
    gaps = macroml.load(both).compare(ROOT / "results/replication/published/medeiros2021.csv", benchmark="RW")["gap"]
    assert len(gaps) == 2
    assert gaps.abs().max() < 0.005
