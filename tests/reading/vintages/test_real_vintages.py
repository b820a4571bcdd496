"""Published files of vintages, beside pandas' reading of them."""

import numpy as np
import pandas as pd
import pytest

from macroml.reading.reader import read_file
from macroml.reading.vintages.folders import read_vintages


def test_the_changes_of_fred_md_add_up_to_its_published_files(fred):
    panels = read_vintages(fred / "realtime/fred-md_changes.parquet")
    assert len(panels) == 320
    for vintage in ("1999-08", "2018-01", "2023-01"):
        published = read_file(fred / f"fred-md/{vintage}.csv")
        pd.testing.assert_frame_equal(panels[vintage].frame(), published.frame()["1980":], check_like=True)
    assert dict(zip(panels[vintage].names, panels[vintage].codes, strict=True))["CPIAUCSL"] == 6


def test_the_philadelphia_feds_matrix_has_its_first_releases(fred):
    panels = read_vintages(fred / "realtime/routputMvQd.xlsx")
    published = pd.read_excel(fred / "realtime/routput_first_second_third.xlsx", "DATA", header=4, engine="openpyxl")
    expected = published.set_index(pd.PeriodIndex(published["Date"].str.replace(":", ""), freq="Q"))["First"]
    first_releases = {}
    for panel in panels.values():
        levels = panel.frame()["ROUTPUT"]
        first_releases.setdefault(levels.index[-1], 100 * ((levels.iloc[-1] / levels.iloc[-2]) ** 4 - 1))
    expected = expected.dropna()
    assert len(expected) > 200
    assert pd.Series(first_releases)[expected.index].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-3)


def test_alfreds_columns_are_put_in_order(fred):
    path = fred / "realtime/alfredgraph.csv"
    plain = pd.read_csv(path, index_col=0, na_values=".")
    panels = read_vintages(path)
    for column, (vintage, panel) in zip(sorted(plain), panels.items(), strict=True):
        assert column == "PAYEMS_CHG_" + vintage.replace("-", "")
        np.testing.assert_array_equal(panel.values[:, 0], plain[column].dropna())


def test_the_bank_of_englands_outturns(fred):
    path = fred / "realtime/fer_outturns.parquet"
    panels = read_vintages(path)
    for day, rows in pd.read_parquet(path).groupby("vintage_date"):
        expected = rows.pivot(index="date", columns="variable", values="value").to_period("Q")
        frame = panels[f"{day:%Y-%m-%d}"].frame()
        np.testing.assert_array_equal(frame.loc[expected.index, expected.columns], expected)
