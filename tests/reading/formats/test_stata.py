"""Stata files and their value labels."""

from pathlib import Path

import numpy as np
import pandas as pd

import macroml
from macroml.reading.reader import read_file


def test_stata_keeps_figures_as_they_were_typed():
    frame = pd.DataFrame({"x": np.float32([99.4, np.nan, 7.1]), "t": pd.date_range("2000-01", periods=3, freq="MS")})
    frame.to_stata("f.dta", convert_dates={"t": "tm"}, write_index=False, version=118)
    np.testing.assert_array_equal(read_file(Path("f.dta")).values[:, 0], [99.4, np.nan, 7.1])


def test_stata_labels_name_series_but_never_replace_numbers():
    dates = pd.date_range("1990-01-01", periods=12, freq="QS")
    strikes = np.arange(12, dtype="int8") % 3
    wide = pd.DataFrame({"date": dates, "strikes": strikes, "slump": strikes % 2})
    labels = {"strikes": {0: "none"}, "slump": {0: "no", 1: "yes"}}
    keys = {"convert_dates": {"date": "tq"}, "write_index": False}
    wide.to_stata("wide.dta", value_labels=labels, **keys)
    np.testing.assert_array_equal(macroml.read("wide.dta"), wide[["strikes", "slump"]])
    long = pd.concat([wide.assign(country=1), wide.assign(country=2)])
    long.to_stata("long.dta", value_labels=labels | {"country": {1: "Norland", 2: "Sudmark"}}, **keys)
    assert macroml.read("long.dta")["Sudmark_strikes"].tolist() == strikes.tolist()
