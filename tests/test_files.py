"""Files that are easily misread: marks, legends, projections, code pages, fiscal periods and large sizes."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import ROOT, cli, cli_csv, refusal

import macroml
from macroml.data.reading import delimited, frames
from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import read_bytes, read_file
from macroml.data.unit_roots import propose_code
from macroml.errors import InputError

FILES = ROOT / "tests/fixtures/files"
MONTHS = pd.period_range("1900-01", periods=1200, freq="M")


def read(text, **keys):
    return read_bytes(text if isinstance(text, bytes) else text.encode(), "f.csv", Layout(**keys))


def notes_of(panel):
    return " ".join(panel.notes)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("projections", []),
        ("dash_zero", ['zero_marks=["-"]']),
        ("meetings", ["date_column=Meeting", "frequency=quarterly", "resample=last"]),
        ("month_ranges", []),
        ("legend_footer", []),
        ("gbk_dates", []),
        ("stacked", []),
        ("stacked", ["frequency=monthly"]),
    ],
)
def test_each_case_gives_its_expected_figures(name, settings):
    options = [part for setting in settings for part in ("--set", f"data.{setting}")]
    shown = cli_csv("data", "show", FILES / f"{name}.csv", "--format", "csv", *options)
    expected = pd.read_csv(FILES / f"{name}.expected.csv", dtype={"date": object})
    pd.testing.assert_frame_equal(shown[expected.columns], expected, check_column_type=False)


def test_both_forms_of_data_show_take_the_same_block_of_a_stacked_file():
    command = ["data", "show", FILES / "stacked.csv", "--set", "data.frequency=quarterly"]
    assert "quarterly, 2010Q1 to 2012Q4" in cli(*command).stdout
    assert cli_csv(*command, "--format", "csv")["NL01"][0] == 101.9


def test_both_forms_of_data_show_refuse_a_history_that_changes_frequency(tmp_path):
    (tmp_path / "f.csv").write_text("date,a\n1998,1\n1999,2\n2000Q1,1\n2000Q2,1\n2000Q3,2\n")
    assert "data.frequency" in refusal("data", "show", "f.csv")
    assert refusal("data", "show", "f.csv") == refusal("data", "show", "f.csv", "--format", "csv")


@pytest.mark.parametrize(
    "text",
    [
        "name,2000,2001,2002,2003,Estimates Start After\nA,1,2,3,4,2001\nB,5,6,7,8,n/a\n",
        "name,LATEST_ACTUAL_ANNUAL_DATA,2000,2001,2002,2003\nA,FY2001/02,1,2,3,4\nB,,5,6,7,8\n",
        "year,A,B\n2000,1,5\n2001,2,6\n2002,3,7\n2003,4,8\nProjections start in,2002,0\n",
        "year,name,rate,Last actual year\n"
        + "".join(f"{2000 + t},A,{1 + t},2001\n{2000 + t},B,{5 + t},2003\n" for t in range(4)),
    ],
)
def test_projections_are_left_out_unless_they_are_asked_for(text):
    panel = read(text)
    np.testing.assert_array_equal(panel.values.T, [[1, 2, np.nan, np.nan], [5, 6, 7, 8]])
    assert "data.keep_projections=true" in notes_of(panel)
    np.testing.assert_array_equal(read(text, keep_projections=True).values.T, [[1, 2, 3, 4], [5, 6, 7, 8]])


@pytest.mark.parametrize("dash", ["-", "–"])
def test_a_dash_is_missing_with_a_note_until_a_key_says_what_it_means(dash):
    text = f"date,a\n2000,1\n2001,2\n2002,{dash}\n2003,3\n"
    assert "data.zero_marks" in notes_of(read(text))
    assert read(text, zero_marks=dash).values[2, 0] == 0
    assert not read(text, missing_marks=dash).notes
    with pytest.raises(InputError, match="in both"):
        read(text, zero_marks=dash, missing_marks=dash)


@pytest.mark.parametrize(
    "labels",
    [
        ["{}/1-3", "4-6", "7-9", "10-12"],
        ["{}年1～3月期", "{}年4～6月期", "{}年7～9月期", "{}年10～12月期"],
        ["{} I-III", "IV-VI", "VII-IX", "X-XII"],
        ["{},1-3", ",4-6", ",7-9", ",10-12"],
    ],
)
def test_ranges_of_months_are_quarters(labels):
    dates = [label.format(year) for year in (2010, 2011, 2012) for label in labels]
    header = "year,period,a" if "," in labels[0] else "date,a"
    frame = read("\n".join([header, *(f"{date},{at}.5" for at, date in enumerate(dates))])).frame()
    assert frame.index.equals(pd.period_range("2010Q1", "2012Q4", freq="Q"))
    assert frame["a"].tolist() == [at + 0.5 for at in range(12)]


def test_a_legend_padded_by_a_spreadsheet_is_skipped():
    panel = read(",2000,2001,2002,2003\nA,1,2,3,4\nB,5,6,7,8\nSign,Meaning,,,\nx,Secret,,,\nBase year,2000,,,\n")
    assert panel.names == ("A", "B")
    assert "skipped line 4" in notes_of(panel)


def with_names(*names):
    rows = [",".join([str(year), *["1.5"] * len(names)]) for year in range(2000, 2005)]
    return "\n".join([",".join(["date", *names]), *rows, ""])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ("Безработица", "Цена нефти")),
        ("gbk", ("工业增加值", "居民消费价格指数")),
        ("cp932", ("マネーストック", "消費者物価指数")),
        ("cp949", ("소비자물가", "실업률")),
        ("cp1252", ("Größe", "PRODUÇÃO", "£m", "Þjóðarframleiðsla", "Été «à» Noël – €/m²")),
    ],
)
def test_code_pages_are_read_with_a_note(encoding, names):
    panel = read(with_names(*names).encode(encoding))
    assert panel.names == names
    assert "data.encoding" in notes_of(panel)


def test_a_name_too_short_to_tell_its_code_page_is_refused_with_the_readings():
    with pytest.raises(InputError, match=r"cp1251 'date,ВВП'.*data\.encoding"):
        read(with_names("ВВП").encode("cp1251"))


@pytest.mark.parametrize("name", ["Größe", "Chômage", "ВВП", "产量"])
@pytest.mark.parametrize("stray", [b"\xa0", b"\x81", b"caf\xe9"])
def test_a_stray_byte_leaves_the_rest_in_utf8(name, stray):
    raw = with_names(name).encode() + b"Source: " + stray + b" office\n"
    panel = read(raw)
    assert panel.names == (name,)
    assert "line 7" in notes_of(panel)
    assert read(raw, **panel.layout).names == (name,)


@pytest.mark.parametrize("freq", ["Q-MAR", "Q-JUN", "Q-NOV", "Q-JAN", "Y-MAR", "Y-SEP"])
@pytest.mark.parametrize("shape", ["index", "objects", "across"])
def test_a_fiscal_period_is_dated_by_its_end(freq, shape):
    fiscal = pd.period_range("2001", periods=8, freq=freq, name="date")
    frame = pd.DataFrame({"a": np.arange(8) + 0.5}, fiscal)
    shapes = {"index": frame, "objects": frame.reset_index().astype({"date": object}), "across": frame.T}
    panel = read_file(shapes[shape])
    assert panel.frame().index.equals(fiscal.end_time.to_period(freq[0]))
    assert freq in notes_of(panel)


def test_fiscal_periods_in_parquet_are_known_to_a_new_process():
    pd.DataFrame({"a": np.arange(8) + 0.5}, pd.period_range("2001Q1", periods=8, freq="Q-MAR")).to_parquet("f.parquet")
    script = "import macroml; print(macroml.read('f.parquet').index[0])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "2000Q2"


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


def test_a_long_footer_does_not_cut_a_large_frame_short(monkeypatch):
    monkeypatch.setattr(frames, "_SAMPLE_CELLS", 0)
    frame = pd.DataFrame({"date": [*MONTHS.astype(str), *["A note"] * 50], "a": [*range(1200), *[None] * 50]})
    assert read_file(frame).values[:, 0].tolist() == list(range(1200))


def test_a_long_file_whose_ends_show_few_months_is_still_monthly():
    rows = [f"{m.year},M{m.month:02},s{at},{at}.5" for m in MONTHS[:25] for at in range(600)]
    panel = read("\n".join(["year,period,series,value", *rows]))
    assert (panel.freq, panel.values.shape) == ("M", (25, 600))


def test_an_index_whose_growth_slows_is_differenced():
    prices = pd.read_csv(FILES / "slowing_prices.csv")["Prices"].to_numpy()
    assert [propose_code(prices[:80]), propose_code(1e4 / prices[:80])] == [5, 5]
    assert propose_code(prices[:80] / 100) in (2, 3)
    assert "transform: log_diff" in cli("init", FILES / "slowing_prices.csv", "--out", "spec.yaml").stdout
