"""Small panels, files and helpers for the tests of reading data."""

import numpy as np
import pandas as pd
from support import ROOT

from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import read_bytes

CASES = ROOT / "tests/fixtures/cases"
FILES = ROOT / "tests/fixtures/files"
DATES = pd.period_range("1998-11", periods=16, freq="M", name="date")
PANEL = pd.DataFrame({"Prix é": 1200.25 + 17.5 * np.arange(16), "rate": np.arange(16) / 4 - 1.5}, DATES)
PANEL.iloc[5, 1] = np.nan
PLAIN = "date,a,b\n2000-01,1.5,2\n2000-02,2.5,3\n2000-03,3.5,4\n2000-04,4.5,5\n"
YEARS = range(1990, 2010)
NOISE = np.random.default_rng(0).uniform(10, 90, (13, 20)).round(1)
MONTH_NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
MONTHS = pd.period_range("1900-01", periods=1200, freq="M")


def read(text, **keys):
    return read_bytes(text if isinstance(text, bytes) else text.encode(), "f.csv", Layout(**keys))


def notes_of(panel):
    return " ".join(panel.notes)


def case(name):
    return next(path for path in CASES.glob(f"{name}.*") if ".expected" not in path.name)


def lines(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def assert_is_the_panel(panel):
    pd.testing.assert_frame_equal(panel.frame(), PANEL)
