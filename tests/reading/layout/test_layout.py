"""The keys of a layout, with which a user overrides what would be detected."""

from pathlib import Path

import numpy as np
import yaml
from samples import PLAIN, read
from support import cli, cli_csv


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
