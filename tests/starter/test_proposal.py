"""The specs that `init` proposes."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from support import (
    cli,
    cli_csv,
    mixed_frame,
)

import macroml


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
    given = cli_csv("forecast", "gdp.yaml", "--model", "Ridge", "--format", "csv")
    auto = cli_csv("forecast", "gdp.yaml", "--model", "Ridge", "--format", "csv", "--set", "data.delays=auto")
    pd.testing.assert_frame_equal(given, auto)
    pd.testing.assert_frame_equal(macroml.read(["gdp.csv", "months.csv"]), frame[["Y", "U", "A", "B"]])


def test_init_proposes_the_benchmarks_for_two_small_files(frame):
    seasonal(frame)[["Y"]].to_csv("prices.csv")
    frame[["U", "B"]].to_csv("jobs.csv")
    spec = yaml.safe_load(cli("init", "prices.csv", "jobs.csv").stdout)
    names = [model if isinstance(model, str) else model["model"] for model in spec["models"]]
    assert names == ["AR", "AO", "UCSV", "ARIMA", "ETS", "ADL", "BVAR", "Ridge"]
    assert (spec["data"]["join"], spec["features"]) == (["jobs.csv"], ["X-Season"])
    cli("run", Path("prices.yaml"), "--target", "Y", "--model", "ADL,BVAR,Ridge")
    assert set(macroml.load("results").table()["model"]) == {"AR", "ADL", "BVAR", "Ridge"}
