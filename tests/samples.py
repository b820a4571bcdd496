"""Simulated files and panels for the tests, and shortcuts that read them."""

from pathlib import Path

import numpy as np
import pandas as pd
from support import CODES, ROOT, cli, mixed_frame, simulated_frame, window_of, write_data

from macroml.features.cleaning import Cleaning
from macroml.features.design import designs
from macroml.features.sets import FeatureSet
from macroml.features.target import step
from macroml.reading.keys import Layout
from macroml.reading.reader import read_bytes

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


FRED_FILES = "/-/media/project/frbstl/stlouisfed/research/fred-md"


PAGE = "/research/economists/mccracken/fred-databases"


def vintage(mark):
    return f"sasdate,A,B\nTransform:,5,2\n11/1/1959,{mark},1\n12/1/1959,2,2\n1/1/1960,3,3\n,,\n".encode()


def fetched(*arguments):
    return Path(cli("data", "fetch", *arguments).stdout.strip()).read_bytes()


VINTAGE_MONTHS = pd.period_range("2003-01", "2005-12", freq="M")
DELAYS = {"default": 1, "Y": 2}


def with_seasons(frame, seed=0):
    """Each series of a simulated frame with a plain season, which is in its logs if its code takes logs."""
    amounts = np.random.default_rng(seed).normal(size=(12, frame.shape[1]))
    amounts -= amounts.mean(axis=0)
    by_row = amounts[frame.index.asfreq("M", "end").month - 1]
    in_logs = [CODES[name] >= 4 for name in frame]
    return frame * np.where(in_logs, np.exp(0.1 * by_row), 1) + np.where(in_logs, 0, 10 * by_row)


def with_pandemic(frame, series=("Y", "A"), fall=0.5, last="2020-06"):
    """These series of a monthly frame fall to a share of themselves in April 2020, and are back after `last`."""
    frame = frame.copy()
    frame.loc["2020-04":last, list(series)] *= fall
    return frame


def frame_to_2022():
    """The simulated frame, from 2010-07."""
    return simulated_frame().shift(246, "M")


def revised(frame, month, base=1.0):
    """The figures as the vintage of this month has them."""
    noise = np.random.default_rng(month.ordinal).normal(size=frame.shape)
    return base * frame * np.exp(0.002 * noise)


def indicators_of(month):
    return revised(mixed_frame().drop(columns="Y"), month)[: month - 1]


def output_of(month, delay=2):
    """Y by quarter. Its level is a tenth higher in each new year's vintages."""
    quarterly = revised(mixed_frame()[["Y"]], month, 1.1 ** (month.year - 2003))[: month - delay].dropna()
    return quarterly.set_axis(quarterly.index.asfreq("Q"))


def write_folder(folder, frames):
    Path(folder).mkdir(exist_ok=True)
    for name, frame in frames.items():
        write_data(frame, f"{folder}/{name}.csv")


def write_both(months=VINTAGE_MONTHS):
    write_folder("monthly", {month: indicators_of(month) for month in months})
    write_folder("output", {month: output_of(month) for month in months})


def joined_spec(data=None, **changes):
    files = {"vintages": "monthly", "join": [{"vintages": "output"}], "delays": DELAYS} | (data or {})
    spec = {"name": "race", "data": files, "targets": ["Y"], "as_of": [2, 3], "lags": 2, "features": ["X"]}
    return spec | {"models": ["RW", "Ridge"]} | changes


def growth(frame):
    return np.log(frame["Y"]).diff()


DESK = {"model": "Outside", "name": "Desk", "source": "desk.csv"}


def weekly(seed=0):
    """Forecasts on irregular days, each for the quarter before, the current one and the next two."""
    random = np.random.default_rng(seed)
    days = pd.date_range("1997-01-01", "2007-06-30")
    days = days[(random.random(len(days)) < 0.1) | days.is_month_end | days.is_month_start]
    rows = pd.concat(pd.DataFrame({"made": days, "date": days.to_period("Q") + ahead}) for ahead in (-1, 0, 1, 2))
    rows["forecast"] = random.normal(size=len(rows)).round(6)
    return rows.sample(frac=1, random_state=seed).reset_index(drop=True)


def race_day(origin, as_of):
    return (origin.asfreq("M", "end") + as_of).end_time


def block(frame, name, lags=4, **cleaning):
    """One block's columns, by source."""
    features = FeatureSet(blocks=name, lags=lags)
    ((design, _),) = designs(features, Cleaning(**cleaning), window_of(frame), [step(1)])
    return pd.DataFrame(design.x[:, lags:], columns=[column.source for column in design.columns[lags:]])


def standardised(x):
    return (x - x.mean(axis=0)) / x.std(axis=0)


def factor_panel(seed, rows=300, series=60, factors=3, noise=1.0):
    random = np.random.default_rng(seed)
    common = random.normal(size=(rows, factors)) @ random.normal(size=(factors, series))
    return common + noise * random.normal(size=(rows, series)), common


def drifting_rate():
    """A rate that has fallen far below its mean, and a series that follows it a month later."""
    random = np.random.default_rng(0)
    frame = simulated_frame()[["Y", "B"]]
    frame["RATE"] = np.linspace(10, 3, len(frame)) + 0.05 * np.cumsum(random.normal(size=len(frame)))
    frame["FOLLOWER"] = frame["RATE"].shift().bfill() + 0.5 * random.normal(size=len(frame))
    return frame
