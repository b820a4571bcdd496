"""The bands of live forecasts."""

from pathlib import Path

import numpy as np
import pytest
from support import cli_csv, write_data, write_spec

import macroml


def test_intervals_the_best_and_the_fan_chart(frame):
    write_data(frame)
    table = cli_csv(
        "forecast", write_spec(evaluation={"intervals": "absolute"}), "--best", "--interval", "80", "--format", "csv"
    )
    assert list(table["model"]) == list(macroml.load("results").analyse("best")["model"])
    row, past = table.iloc[0], cli_csv("export", "results")
    past = past[(past["model"] == row["model"]) & (past["horizon"] == 1)]
    assert row["upper_80"] - row["forecast"] == pytest.approx(np.sort((past["actual"] - past["forecast"]).abs())[19])
    assert row["level_lower_80"] < row["level"] < row["level_upper_80"]
    assert Path("results/race/figures/forecast.png").read_bytes().startswith(b"\x89PNG")
