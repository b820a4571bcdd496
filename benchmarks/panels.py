"""The panels on which accuracy is measured, and their two halves of targets.

A series is in the development half if the SHA-256 of its name is even, and is held back if that is odd. So it is in
the same half in every panel. The series of fev-bench are in neither.
"""

import hashlib
from functools import cache
from typing import NamedTuple

from common import DATA, ROOT

# isort: split
import yaml

import macroml
from macroml.data.codes import DIFF, DIFF2, LOG_DIFF, LOG_DIFF2
from macroml.data.unit_roots import propose_code

FEV_BENCH = ROOT / "configs" / "fev_bench.yaml"
FRED_MD = "fred-md/2026-04-MD.csv"
FRED_QD = "fred-qd/2026-02-QD.csv"
UK = "own/raw_uk_md.csv"
EURO_AREA = "own/EAdata.xlsx"
ILLINOIS = "own/fredgraph_new_monthly.csv"

DIFFERENCED_ONCE = {DIFF2: DIFF, LOG_DIFF2: LOG_DIFF}
COMPLETE_SHARE = 0.97  # of a target's values, up to a year before the end


class Panel(NamedTuple):
    file: str
    start: int  # a year, like the next two
    test_start: int  # the first origin is the period before it
    end: int | None = None
    most_targets: int = 40
    targets_alone: bool = False  # whether the other series are dropped
    is_annual: bool = False  # whether the file is averaged to years


MAIN = {
    "FRED-MD": Panel(FRED_MD, 1960, 1995),
    "FRED-MD from 2000": Panel(FRED_MD, 2000, 2012),
    "Ten of FRED-MD": Panel(FRED_MD, 1980, 2000, most_targets=10, targets_alone=True),
    "FRED-QD": Panel(FRED_QD, 1960, 1995),
    "UK": Panel(UK, 1998, 2010),
    "Euro area": Panel(EURO_AREA, 2000, 2012),
    "Illinois": Panel(ILLINOIS, 1990, 2005),
}
SHORT = {
    "FRED-MD, 2002 to 2014": Panel(FRED_MD, 2002, 2008, 2014, most_targets=20),
    "FRED-QD, 1995 to 2007": Panel(FRED_QD, 1995, 2003, 2007, most_targets=20),  # the AR needs eight years
    "UK, 2011 to 2023": Panel(UK, 2011, 2017, most_targets=20),
    "Euro area, 2008 to 2019": Panel(EURO_AREA, 2008, 2014, 2019, most_targets=20),
}
ANNUAL = {"FRED-QD by year": Panel(FRED_QD, 1960, 1990, is_annual=True)}


def hashed(name):
    return int(hashlib.sha256(name.encode()).hexdigest(), 16)


@cache
def fev_series():
    spec = yaml.safe_load(FEV_BENCH.read_text())
    return {name for task in spec["profiles"].values() for name in task["predictors"]}


@cache
def _file(name):
    return macroml.read(DATA / name)


def _rows(panel):
    whole = _file(panel.file)
    frame = whole.loc[str(panel.start) : panel.end and str(panel.end)]
    if panel.is_annual:
        frame = frame.groupby(frame.index.asfreq("Y")).mean()
    frame.attrs = whole.attrs
    return frame


def targets(panel, *, held_back):
    """The transformation code of each of one half's targets. They are the first complete ones in order of hash.

    A price is forecast as inflation, and not as its change. A file without codes gets them from before the test.
    """
    frame = _rows(panel)
    is_complete = frame[frame.index.year < frame.index.year[-1]].notna().mean() > COMPLETE_SHARE
    in_half = [name for name in frame if hashed(name) % 2 == held_back and name not in fev_series()]
    names = sorted((name for name in in_half if is_complete[name]), key=hashed)[: panel.most_targets]
    before_test = frame.loc[: str(panel.test_start - 2)]
    codes = {}
    for name in names:
        code = frame.attrs.get("codes", {}).get(name) or propose_code(before_test[name].to_numpy())
        codes[name] = DIFFERENCED_ONCE.get(code, code)
    return codes


def data(panel, *, held_back):
    """The panel as a DataFrame."""
    frame = _rows(panel)
    return frame[list(targets(panel, held_back=held_back))] if panel.targets_alone else frame
