"""Public files as they were published or re-saved. Each is checked against a plain reading by pandas."""

import numpy as np
import pandas as pd
import pytest
from support import refusal

from macroml.reading.keys import Layout
from macroml.reading.reader import read_file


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
    panel = read_file(fred / "own" / name)
    expected = pd.read_csv(fred / "own" / name, **{"index_col": 0} | plain)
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
    path = fred / "own" / "EAdata.xlsx"
    weekly = fred / "own" / "fredgraph_new_weekly.csv"
    panel = read_file(path)
    plain = pd.read_excel(path, index_col=0)
    np.testing.assert_array_equal(panel.values, plain[list(panel.names)])
    assert {*panel.names, *panel.left_out} == set(plain)
    quarterly = read_file(path, Layout(frequency="quarterly", resample="mean")).frame()
    np.testing.assert_allclose(quarterly[:100], plain.resample("QE").mean()[:100])
    assert "data.resample" in refusal("data", "show", weekly)
    monthly = read_file(weekly, Layout(frequency="monthly", resample="mean")).frame()
    means = pd.read_csv(weekly, index_col=0, parse_dates=True).resample("ME").mean()
    np.testing.assert_allclose(monthly[:-1], means[:-1])
