"""The keys with which a user overrides what would be detected, and the refusals that name them as the cure."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from samples import MONTH_NAMES, NOISE, PLAIN, YEARS, lines, read
from support import cli, cli_csv, refusal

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


def test_each_key_settles_its_doubt():
    assert read("date;a\n2000-01;1.234\n2000-02;987\n", decimal=",").values[0, 0] == 1234
    assert read("date,a\n1/1/2000,1\n2/1/2000,1\n3/1/2000,1\n", date_order="mdy").frequency == "monthly"
    assert np.isnan(read(PLAIN.replace("2.5", "-999"), missing_marks=[-999]).values[1, 0])
    assert read(PLAIN.replace("2.5", "-999"), missing_marks=[]).values[1, 0] == -999
    assert read("date,a\n1999,1\n2000,2\n2000 Q1,3\n2000 Q2,4\n", frequency="quarterly").values.sum() == 7
    assert read(PLAIN.replace("a,b", "ł,b").encode("cp1250"), encoding="cp1250").names[0] == "ł"
    long = "date,id,x,y\n2000-01,7,1,2\n2000-01,9,3,4\n2000-02,7,5,6\n2000-02,9,7,8\n"
    assert read(long, series_column="id", value_column="y").frame().to_dict("list") == {"7": [2, 6], "9": [4, 8]}


def test_the_decimal_comma_can_be_set_without_quotes():
    Path("f.csv").write_text("date;a\n2000-01;1.234\n2000-02;987\n")
    assert list(cli_csv("data", "show", "f.csv", "--format", "csv", "--set", "data.decimal=,")["a"]) == [1234, 987]


def test_any_table_can_be_read_with_keys():
    text = "x|y|z|w\nq|Jahr|north|south\n|||\n9|9|9|9\n4|2000|1|5\n1|2001|2|6\n2||3|7\n9|9|9|9\n"
    keys = {"header_row": 2, "first_row": 5, "last_row": 7, "date_column": ["B", 1], "value_column": "south"}
    assert read(text, **keys).frame().to_csv() == "date,south\n2000Q4,5.0\n2001Q1,6.0\n2001Q2,7.0\n"


def test_init_writes_an_unusual_layout_but_not_its_last_row(frame):
    frame.set_axis([f"{d.year}.{d.month:02}".removesuffix("0") for d in frame.index]).to_csv("f.csv")
    Path("f.csv").write_text(Path("f.csv").read_text() + "Source: us\n")
    data = yaml.safe_load(cli("init", "f.csv").stdout)["data"]
    assert data["date_format"] == "year.month"
    assert "last_row" not in data
    assert len(cli_csv("data", "show", "f.csv", "--format", "csv")) == len(frame)
