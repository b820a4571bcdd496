import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from support import cli, cli_csv, refusal

from macroml.data.reading.frequency import WrongFrequency
from macroml.data.reading.layout import Layout
from macroml.data.reading.limits import MAX_BYTES
from macroml.data.reading.reader import read_bytes, read_file
from macroml.errors import InputError

DATES = pd.period_range("1998-11", periods=16, freq="M", name="date")
PANEL = pd.DataFrame({"Prix é": 1200.25 + 17.5 * np.arange(16), "rate": np.arange(16) / 4 - 1.5}, DATES)
PANEL.iloc[5, 1] = np.nan
PLAIN = "date,a,b\n2000-01,1.5,2\n2000-02,2.5,3\n2000-03,3.5,4\n2000-04,4.5,5\n"
DATE_FORMS = (
    "%Y-%m|%Y-%m-%d|%Y-%m-01 00:00:00|%m/01/%Y|%d.%m.%Y|01-%m-%y|%m/%d/%y|%YM%m|%Y %b|%Y%b|%b-%y|%B %Y|%d-%b-%Y|%Y%m"
    "|%Y%m%d|%m/%Y|%Y/%m/%d|%b %d, %Y|%Y:%m|%Y-%m-%dT00:00:00Z"
)


def read(text, **options):
    return read_bytes(text if isinstance(text, bytes) else text.encode(), "f.csv", Layout(**options))


def assert_is_the_panel(panel):
    pd.testing.assert_frame_equal(panel.frame(), PANEL)


@given(
    form=st.sampled_from(DATE_FORMS.split("|")),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    missing=st.sampled_from(["", "NA", ".", ":", "#N/A", "NaN", "..", "-", "null"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    layout=st.sampled_from(["wide", "long", "across"]),
    habits=st.sets(st.sampled_from(["title", "footer", "blank", "numbered", "reversed", "quoted", "trailing"])),
)
def test_a_panel_is_the_same_however_it_is_saved(form, delimiter, marks, encoding, missing, ending, layout, habits):
    def number(value):
        return missing if np.isnan(value) else f"{value:,.2f}".translate(str.maketrans({".": marks[0], ",": marks[1]}))

    rows = [[date.strftime(form), *map(number, values)] for date, values in PANEL.iterrows()]
    rows = [["date", *PANEL], *(rows[::-1] if "reversed" in habits else rows)]
    if layout == "long":
        rows = [["date", "series", "value"]] + [[row[0], rows[0][at], row[at]] for row in rows[1:] for at in (1, 2)]
    if layout == "across":
        rows = [list(column) for column in zip(*rows, strict=True)]
    if "numbered" in habits:
        rows = [[at or "", *row] for at, row in enumerate(rows)]
    if "trailing" in habits:
        rows = [[*row, ""] for row in rows]
    rows[2:2] = [[], [""] * len(rows[0])] * ("blank" in habits)
    rows = (
        [["Table 3. Prices, 1998 to 2000"], []] * ("title" in habits) + rows + [["Source: ONS"]] * ("footer" in habits)
    )
    text, quoting = io.StringIO(), csv.QUOTE_ALL if "quoted" in habits else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    assert_is_the_panel(read(text.getvalue().encode(encoding)))


@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(data):
    raw = bytearray(PLAIN.encode())
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(raw)))
        raw[at : at + data.draw(st.integers(0, 12))] = data.draw(
            st.sampled_from(list(b',;"\n\t-.Q0 \0\xff'))
        ).to_bytes()
    try:
        panel = read(bytes(raw))
    except InputError as error:
        assert str(error).startswith("f.csv: ")
    else:
        assert panel.values.shape[1] == len(panel.names) > 0


def test_excel_and_parquet():
    stamped = PANEL.to_timestamp()
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"about": ["notes"]}).to_excel(book, sheet_name="notes")
        stamped.to_excel(book, sheet_name="data", startrow=2, startcol=1)
    PANEL.to_parquet("b.parquet")
    stamped.reset_index().melt("date").to_parquet("c.parquet")
    old = xlwt.Workbook()
    sheet = old.add_sheet("data")
    for i, row in enumerate([["date", *PANEL], *([str(d), *v.fillna("")] for d, v in PANEL.astype(object).iterrows())]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    old.save("d.xls")
    for name in ("a.xlsx", "b.parquet", "c.parquet", "d.xls"):
        assert_is_the_panel(read_file(Path(name)))


def test_two_sheets_of_data_need_a_choice():
    with pd.ExcelWriter("a.xlsx") as book:
        for name, factor in (("old", 2), ("new", 1)):
            (factor * PANEL).to_timestamp().to_excel(book, sheet_name=name)
    assert "data.sheet" in refusal("data", "show", "a.xlsx")
    assert_is_the_panel(read_file(Path("a.xlsx"), Layout(sheet="NEW")))


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        ("1960Q1 1960Q2 1960Q3", "1960Q1"),
        ("Q4-1960 Q1-1961 Q2-1961", "1960Q4"),
        ("3/1/1959 6/1/1959 9/1/1959", "1959Q1"),
        ("1959-01-01 1959-04-01 1959-07-01", "1959Q1"),
        ("1960 1961 1962", "1960"),
        ("1960-12-31 1961-12-31 1962-12-31", "1960"),
        ("36526 36557 36586", "2000-01"),
    ],
)
def test_frequencies(dates, first):
    panel = read("date,a\n" + "".join(f"{date},7\n" for date in dates.split()))
    assert (panel.label(panel.first), len(panel.values)) == (first, 3)


def test_codes_and_a_separate_year_and_quarter():
    assert read(PLAIN.replace("\n", "\nfactors,1,0\nTransform:,5.0,\n", 1)).codes == (5, 0)
    panel = read("year,quarter,a\n1959,3,1\n1959,4,2\n1960,1,4\n")
    assert (panel.names, panel.label(panel.last)) == (("a",), "1960Q1")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace("2000-02,2.5,3\n", ""), ["2000-02 is missing", "line 2"]),
        (PLAIN + "2000-04,1,1\n", ["2000-04 is repeated", "line 6"]),
        (PLAIN.replace("date,a,b", "date,a"), ["header", "line 2 has 3"]),
        (PLAIN.replace("4.5,5", "4.5"), ["line 5", "cut short"]),
        (PLAIN.replace("date,a,b", "date,a,"), ["column 3", "no name"]),
        (PLAIN.replace("date,a,b", "date,a,A"), ["2 series are named"]),
        (PLAIN.replace("date,a,b\n", ""), ["no header"]),
        (PLAIN.replace("2000-04", "2000-14"), ["line 5", "not a date"]),
        (PLAIN.replace("2000-01", ""), ["line 2", "not a date"]),
        (PLAIN.replace("2.5", "2.5x"), ["line 3", "'a'", "data.missing_marks"]),
        (PLAIN.replace("4.5", "inf"), ["line 5", "'a'"]),
        (PLAIN.replace("2.5", "-999"), ["line 3", "data.missing_marks"]),
        (PLAIN.replace("2.5", '"2,5"'), ["line 3", "data.decimal"]),
        (PLAIN.replace("\n", "\ntcode,8,1\n", 1), ["line 2", "not a transformation code"]),
        ("date;a\n2000-01;1.234\n2000-02;987\n", ["line 2", "data.decimal"]),
        ("date,a\n1/1/2000,1\n2/1/2000,1\n3/1/2000,1\n", ["data.date_order"]),
        ("date,a\n2000-01-01,1\n2000-01-08,1\n2000-01-15,1\n", ["data.frequency", "data.resample"]),
        ("date,a\n1999,1\n2000,2\n2000 Q1,1\n2000 Q2,1\n", ["mixes frequencies", "data.frequency"]),
        ("<!DOCTYPE html><html>Not found</html>", ["HTML"]),
        ("a,b\n1,2\n3,4\n", ["no column or row of dates"]),
        ("\n\n", ["empty"]),
        (b"PK\x03\x04broken", ["Excel"]),
        (b"PAR1broken", ["Parquet"]),
    ],
)
def test_faults_are_named(text, words):
    with pytest.raises(InputError) as caught:
        read(text)
    assert all(word in str(caught.value) for word in words), caught.value


def test_each_key_settles_its_doubt():
    assert read("date;a\n2000-01;1.234\n2000-02;987\n", decimal=",").values[0, 0] == 1234
    assert read("date,a\n1/1/2000,1\n2/1/2000,1\n3/1/2000,1\n", date_order="mdy").frequency == "monthly"
    assert np.isnan(read(PLAIN.replace("2.5", "-999"), missing_marks=[-999]).values[1, 0])
    assert read(PLAIN.replace("2.5", "-999"), missing_marks=[]).values[1, 0] == -999
    assert read("date,a\n1999,1\n2000,2\n2000 Q1,3\n2000 Q2,4\n", frequency="quarterly").values.sum() == 7
    assert read(PLAIN.replace("a,b", "ł,b").encode("cp1250"), encoding="cp1250").names[0] == "ł"
    long = "date,id,x,y\n2000-01,7,1,2\n2000-01,9,3,4\n2000-02,7,5,6\n2000-02,9,7,8\n"
    assert read(long, series_column="id", value_column="y").frame().to_dict("list") == {"7": [2, 6], "9": [4, 8]}


def test_resampling_leaves_partial_periods_missing():
    weeks = pd.Series(np.arange(12.0), pd.date_range("2021-01-16", periods=12, freq="7D", name="date"), name="a")
    monthly = read(weeks.to_csv(), frequency="monthly", resample="mean").values[:, 0]
    np.testing.assert_array_equal(monthly, [np.nan, 4.5, 8.5, np.nan])
    np.testing.assert_array_equal(read(PLAIN, frequency="quarterly", resample="sum").values, [[7.5, 9], [np.nan] * 2])


def test_a_quarterly_series_in_a_monthly_file_is_left_out_aloud():
    text = PANEL.assign(gdp=np.where(DATES.month % 3, np.nan, DATES.month)).to_csv()
    assert "gdp" in read(text).notes[-1]
    with pytest.raises(InputError, match=r"data\.frequency: quarterly"):
        read(text).column("GDP")
    assert list(read(text, frequency="quarterly", resample="mean").frame()["gdp"][:3]) == [12, 3, 6]


def test_limits():
    with open("big.csv", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    assert "limit is 500,000,000" in refusal("data", "show", "big.csv")
    with pytest.raises(InputError, match="series or more"):
        read("date," + ",".join(f"s{at}" for at in range(20_005)) + "\n2000-01" + ",1" * 20_005)
    with pytest.raises(InputError, match="dates or more"):
        read("date,a\n" + "".join(f"{day},1\n" for day in np.datetime64("1700-01-01") + np.arange(101_000)))


def test_data_show_says_how_the_file_was_read():
    Path("f.csv").write_text("A title\n" + PLAIN.replace("2.5", "NA"))
    shown = cli("data", "show", "f.csv").stdout
    assert all(words in shown for words in ("2 series, monthly, 2000-01 to 2000-04", "skipped line 1", "2000-02"))
    assert cli_csv("data", "show", "f.csv", "--format", "csv").iloc[-1].tolist() == ["2000-04", 4.5, 5]
    assert (
        len(
            cli_csv(
                "data",
                "show",
                "f.csv",
                "--format",
                "csv",
                "--set",
                "frequency=quarterly",
                "--set",
                "data.resample=last",
            )
        )
        == 2
    )


def test_the_decimal_comma_can_be_set_without_quotes():
    Path("f.csv").write_text("date;a\n2000-01;1.234\n2000-02;987\n")
    assert list(cli_csv("data", "show", "f.csv", "--format", "csv", "--set", "data.decimal=,")["a"]) == [1234, 987]


def test_a_frequency_that_the_file_cannot_give_has_an_error_of_its_own():
    with pytest.raises(WrongFrequency, match=r"f\.csv: some series are finer"):
        read(PLAIN, frequency="quarterly")
    with pytest.raises(WrongFrequency, match=r"f\.csv: its rows are annual and cannot be made monthly"):
        read("year,a\n2000,1\n2001,2\n2002,3\n", frequency="monthly")
