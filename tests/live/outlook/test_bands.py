"""The bands of live forecasts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import cli_csv, noise, small_spec, write_data, write_spec

import macroml


def test_intervals_the_best_and_the_fan_chart(frame):
    write_data(frame)
    table = cli_csv(
        "forecast", write_spec(evaluation={"intervals": "absolute"}), "--best", "--interval", "80", "--format", "csv"
    )
    assert list(table["model"]) == list(macroml.load("results").analyse("best")["model"])
    row = table.iloc[0]
    past = cli_csv("export", "results")
    past = past[(past["model"] == row["model"]) & (past["horizon"] == 1)]
    assert row["upper_80"] - row["forecast"] == pytest.approx(np.sort((past["actual"] - past["forecast"]).abs())[19])
    assert row["level_lower_80"] < row["level"] < row["level_upper_80"]
    assert Path("results/race/figures/forecast.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("no_fan_chart")
@pytest.mark.parametrize(
    ("freq", "rows", "longest", "backtest"), [("Y", 25, 3, True), ("M", 72, 18, True), ("M", 150, 18, False)], ids=str
)
def test_a_short_or_missing_backtest_gives_bands_near_the_true_ones(freq, rows, longest, backtest):
    walk = pd.DataFrame({"U": 50 + np.cumsum(noise(rows))}, pd.period_range("1990", periods=rows, freq=freq))
    target = {"transform": "diff", "aggregate": "level", "thresholds": [50]}
    spec = {"targets": {"U": target}, "horizons": f"1-{longest}", "models": ["AO"]}
    spec["evaluation"] = {"benchmark": "AO"}

    path = macroml.forecast(spec, data=walk, headline=True, backtest=backtest, jobs=1)
    years = macroml.forecast(spec, data=walk, calendar="year", backtest=backtest, jobs=1)

    over_true = (path["upper_90"] - path["forecast"]) / (1.645 * np.sqrt(path["horizon"]))
    assert over_true.between(0.5, 2).all()
    assert path["p_above_50"].between(0, 1).all()
    assert (years["lower_90"] < years["upper_90"]).all()


@pytest.mark.usefixtures("no_fan_chart")
def test_a_level_has_the_bands_of_its_change(frame):
    write_data(frame)
    reaches = []
    for aggregate in ("change", "level"):
        path = macroml.forecast(small_spec(targets=["U"], aggregate=aggregate, models=["AR"]), headline=True, jobs=1)
        reaches.append(path["upper_90"] - path["forecast"])
    np.testing.assert_allclose(*reaches)
