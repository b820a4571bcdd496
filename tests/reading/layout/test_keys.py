"""Files that can be read in two ways, and the cure that each refusal names."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import MONTH_NAMES, NOISE, YEARS, lines
from support import cli, refusal

DOUBTS = {
    "order": ("date,a\n1/1/2000,1\n2/1/2000,1\n3/1/2000,1\n", "M 2000-01 3 1", None),
    "decimal": ("date;a\n2000-01;1.234\n2000-02;987\n", "M 2000-01 2 1", "M 2000-01 2 1"),
    "sentinel": ("date,a\n2000-01,-999\n2000-02,9\n", "M 2000-01 2 1", "M 2000-01 2 1"),
    "suffix": ("date,a\n2000-01,1.5 m\n2000-02,900\n", "M 2000-01 2 1", "M 2000-01 2 1"),
    "counter": (
        "year,region,a\n" + lines(np.repeat(YEARS[:5], 4), [1, 2, 3, 4] * 5, NOISE[0]),
        "Q 1990Q1 20 1",
        "Y 1990 5 4",
    ),
    "quartiles": (
        "year,Q1,Q2,Q3,Q4\n" + lines(YEARS, *(NOISE[:4] + 100 * np.arange(4)[:, None])),
        "Q 1990Q1 80 1",
        "Y 1990 20 4",
    ),
    "rainfall": (
        f"year,{','.join(MONTH_NAMES)},yield\n" + lines(YEARS, *NOISE[:12], 3000 + NOISE[12]),
        "M 1990-01 240 1",
        "Y 1990 20 13",
    ),
    "both ways": (",2001,2002,2003\n" + lines(YEARS, *NOISE[:3]), "Y 1990 20 3", None),
    "two dates": (
        "from,to,a\n" + lines(*(pd.period_range(at, periods=20, freq="M") for at in ("2000-01", "2000-02")), NOISE[0]),
        "M 2000-01 20 1",
        "M 2000-02 20 1",
    ),
    "zone": (
        "time,a\n"
        + lines(
            [f"{d.end_time:%Y-%m-%d}T15:00:00Z" for d in pd.period_range("2000-01", periods=20, freq="M")], NOISE[0]
        ),
        "M 2000-01 20 1",
        "M 2000-02 20 1",
    ),
    "footer": ("date,a\n2000-01,1\n2000-02,2\n00-02,3\n", "M 2000-01 2 1"),
    "preamble": ("date,a\n1499-12,0\n2000-01,1\n2000-02,2\n", "M 2000-01 2 1"),
    "short": ("date,a,b\n2000-01,1,2\n2000-02,2\n2000-03,2,3\n", "M 2000-01 3 2"),
    "undated column": ("name,2001,2002,2003,01/03\na,1,2,3,4\n", "Y 2001 3 1"),
}


@pytest.mark.parametrize("kind", DOUBTS)
def test_each_cure_that_a_refusal_names_works(kind):
    text, *readings = DOUBTS[kind]
    Path("f.csv").write_text(text)
    cures = re.findall(r"set (data\.\w+=(?:\[.*?\]|\".*?\"|\w+))", refusal("data", "show", "f.csv"))
    assert len(cures) == len(readings)
    shown = set()
    for cure, reading in zip(cures, readings, strict=True):
        if reading:
            got = cli("data", "show", "f.csv", "--format", "csv", "--set", cure).stdout
            header, first, *rest = got.splitlines()
            assert f"{first.split(',')[0]} {len(rest) + 1} {header.count(',')}" == reading[2:]
            assert got not in shown
            shown.add(got)
