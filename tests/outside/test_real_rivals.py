"""The New York Fed, the SPF and the Greenbook enter a race as they are published, under the manual's entries."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from support import ROOT

import macroml

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # openpyxl on the workbooks' styles


def documented_rivals(data):
    page = (ROOT / "docs/forecast-files.md").read_text(encoding="utf-8")
    entries = yaml.safe_load(re.search(r"```yaml\n(# rivals\.yaml\n.*?)```", page, re.DOTALL)[1])["models"]
    rivals = [entry for entry in entries if isinstance(entry, dict)]
    return [entry | {"source": next(data.rglob(entry["source"]))} for entry in rivals]


def test_the_rivals_errors_against_first_releases(fred):
    releases = pd.read_excel(fred / "realtime/routput_first_second_third.xlsx", "DATA", header=4)
    first = releases["First"].set_axis(pd.PeriodIndex(releases["Date"].str.replace(":", ""), freq="Q"))["1996":"2020"]
    ((1 + first / 100) ** 0.25).cumprod().rename("GDP").to_csv("gdp.csv")
    spec = {
        "data": {"source": "gdp.csv", "delays": {"default": 2}},
        "targets": {"GDP": {"transform": "log_diff", "scale": 400, "percent": True}},
        "as_of": [2, 3],
        "horizons": [1],
        "lags": 1,
        "window": {"test_start": "2002Q1", "test_end": "2019Q4"},
        "models": ["RW", *documented_rivals(fred)],
    }
    scores = macroml.run(spec, jobs=1).table().set_index(["model", "as_of"])
    assert set(scores["n"]) == {72}
    rmse = scores["rmse"]
    assert list(rmse["NYFed"].round(2)) == [1.59, 1.41]
    assert list(rmse["SPF"].round(2)) == [1.25, 1.25]

    books = pd.read_excel(fred / "realtime/gbweb_row_format.xlsx", "gRGDP")
    days = pd.to_datetime(books["GBdate"].astype(str))
    quarters = days.dt.to_period("Q")

    def rmse_of(forecasts):
        return np.sqrt(((forecasts - first)["2002":"2019"] ** 2).mean())

    for as_of in (2, 3):
        in_time = books["gRGDPF0"][(days.dt.month - 1) % 3 < as_of]
        assert rmse["Greenbook", as_of] == pytest.approx(rmse_of(in_time.groupby(quarters).last()))
    assert list(rmse["Greenbook"].round(2)) == [1.33, 0.95]

    # The meeting nearest the quarter's middle does better, but it is sometimes held in the third month.
    distance = (days - quarters.dt.start_time - pd.Timedelta(days=45)).abs()
    nearest = distance.groupby(quarters).idxmin()
    assert round(rmse_of(nearest.map(books["gRGDPF0"])), 2) == 1.30
    assert (nearest["2002":].map(days).dt.month % 3 == 0).any()
