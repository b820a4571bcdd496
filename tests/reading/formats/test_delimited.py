"""Large text files, which are sampled for their layout."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import MONTHS, read

from macroml.errors import InputError
from macroml.reading.formats import delimited
from macroml.reading.reader import read_file


def column_with(usual, odd, delimiter=";", extra=""):
    """A long column that has `odd` only in its middle."""
    cells = [odd if at == 800 else usual for at in range(len(MONTHS))]
    lines = [f"{month}{delimiter}{cell}{extra}" for month, cell in zip(MONTHS, cells, strict=True)]
    return "\n".join([f"date{delimiter}a" + (f"{delimiter}code" if extra else ""), *lines, ""])


def across(rows):
    return "\n".join(["name,unit,2000,2001,2002", *rows, ""])


SERIES_ROWS = [f"s{at},u{at % 2},{at},2,3" for at in range(1200)]
LARGE = {
    "thousands": (column_with("120", "12.345"), {}),
    "decimal point": (column_with("120", "12.5"), {}),
    "decimal comma": (column_with("120", "12,5"), {}),
    "quoted thousands": (column_with("120", '"12,345"', ","), {}),
    "quoted comma": (column_with("1.200", '"12,5"', ","), {}),
    "codes with a point": (column_with("12.345", "1,5", extra=";1.1"), {"value_column": "a"}),
    "spaces": (column_with(" 1.5", " NA "), {}),
    "a flag in one of three columns": (column_with("1.5;2.5", "1.5p;-", extra=";7").replace(";a;", ";a;b;"), {}),
    "only gaps": (column_with("", ""), {}),
    "a short line": (column_with("1.5;2.5", "1.5").replace(";a", ";a;b"), {"short_rows": True}),
    "a long line": (column_with("1.5", "1.5;2.5"), {}),
    "one dash": (column_with("1.5", "-"), {}),
    "many dashes": (column_with("1.5", "2.5").replace("-01;1.5", "-01;-"), {}),
    "dash for zero": (column_with("1.5", "-"), {"zero_marks": "-"}),
    "long footer": (column_with("1.5", "2.5") + "A note;\n" * 300, {}),
    "rows in the middle": (column_with("1.5", "2.5"), {"first_row": 700, "last_row": 900}),
    "blank rows": (across([*SERIES_ROWS[:700], ",,,,", ",,,,", *SERIES_ROWS[700:]]), {}),
    "long footer across": (across([*SERIES_ROWS, *["A note"] * 300]), {}),
}


def outcome(text, keys):
    try:
        panel = read(text, **keys)
    except InputError as error:
        return str(error)
    return panel.frame().to_csv(), panel.layout, panel.notes


@pytest.mark.parametrize("case", LARGE)
def test_a_large_file_is_read_as_a_small_one(case, monkeypatch):
    small = outcome(*LARGE[case])
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    assert outcome(*LARGE[case]) == small


def test_a_large_file_names_a_bad_cell_by_its_line(monkeypatch):
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    frame = pd.DataFrame(
        np.random.default_rng(0).normal(size=(2000, 3)), pd.period_range("1800-01", periods=2000, freq="M"), list("abc")
    )
    rows = frame.to_csv().splitlines()
    np.testing.assert_array_equal(read("\n".join(rows)).values, frame)
    rows[1000:1001] = ["", re.sub(",[^,]*$", ",oops", rows[1000])]
    with pytest.raises(InputError, match="line 1002, series 'c': 'oops'"):
        read("\n".join(rows))


def test_a_long_file_gives_its_own_figures():
    random = np.random.default_rng(0)
    months = pd.period_range("1960-01", periods=400, freq="M", name="date")
    wide = pd.DataFrame(random.normal(size=(400, 300)).round(4), months).add_prefix("s")
    wide.iloc[5:-5:7, ::3] = np.nan
    long = wide.melt(ignore_index=False).sample(frac=1, random_state=0)

    panel = read(long.to_csv())

    assert list(panel.names) == long["variable"].unique().tolist()
    np.testing.assert_array_equal(panel.values, wide[list(panel.names)])


def test_a_line_break_in_a_cell_counts_as_a_line():
    with pytest.raises(InputError, match="line 5, series 'real gdp'"):
        read('date,"real\r\ngdp"\r\n2000,1\r\n\r\n2001,oops\r\n2002,3\r\n2003,4\r\n')


def test_a_tsv_file_has_tabs():
    Path("a.tsv").write_text("date\ta; b\n2000\t1,5\n2001\t2,5\n2002\t3,5\n")
    assert read_file(Path("a.tsv")).names == ("a; b",)
