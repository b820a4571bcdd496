"""Whole files, from bytes to a panel: the published cases, random layouts, damaged files, and `data show`."""

import csv
import io
import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from babel.dates import format_date
from hypothesis import assume, given
from hypothesis import strategies as st
from samples import (
    CASES,
    FILES,
    PANEL,
    PLAIN,
    assert_is_the_panel,
    case,
    read,
)
from support import cli, cli_csv, refusal, write_spec

from macroml.data.unit_roots import propose_code
from macroml.errors import InputError
from macroml.reading.formats import delimited
from macroml.reading.keys import Layout, Reading, two_readings
from macroml.reading.reader import naming, read_file

DATE_FORMS = (
    "%Y-%m|%Y-%m-%d|%Y-%m-01 00:00:00|%m/01/%Y|%d.%m.%Y|01-%m-%y|%m/%d/%y|%YM%m|%Y %b|%Y%b|%b-%y|%B %Y|%d-%b-%Y|%Y%m"
    "|%Y%m%d|%m/%Y|%Y/%m/%d|%b %d, %Y|%Y:%m|%Y-%m-%dT00:00:00Z"
)
EXPECTED = sorted(path.name.removesuffix(".expected.csv") for path in CASES.glob("*.expected.csv"))
NAME_FREE = ("year_and_period_code", "year_by_month", "metadata_")
LANGUAGES = ["en", "de", "fr", "es", "pt", "it", "nl", "pl", "cs", "hr", "ru", "tr", "sv", "fi", "el", "hu", "ro", "id"]


@given(
    form=st.sampled_from(DATE_FORMS.split("|")),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    missing=st.sampled_from(["", "NA", ".", ":", "#N/A", "NaN", "..", "-", "null"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    layout=st.sampled_from(["wide", "long", "across"]),
    habits=st.sets(st.sampled_from(["title", "footer", "blank", "numbered", "reversed", "quoted", "trailing"])),
)
def test_a_panel_is_the_same_however_it_is_saved(form, delimiter, marks, encoding, missing, ending, layout, habits):
    assume((encoding, ending) != ("cp1252", "\r"))  # such line ends speak for the Mac's code page

    def number(value):
        return missing if np.isnan(value) else f"{value:,.2f}".translate(str.maketrans({".": marks[0], ",": marks[1]}))

    rows = [[date.strftime(form), *map(number, values)] for date, values in PANEL.iterrows()]
    rows = [["date", *PANEL], *(rows[::-1] if "reversed" in habits else rows)]
    if layout == "long":
        header, *body = rows
        rows = [["date", "series", "value"]]
        for date, *figures in body:
            rows += [[date, name, figure] for name, figure in zip(header[1:], figures, strict=True)]
    if layout == "across":
        rows = [list(column) for column in zip(*rows, strict=True)]
    if "numbered" in habits:
        rows = [[at or "", *row] for at, row in enumerate(rows)]
    if "trailing" in habits:
        rows = [[*row, ""] for row in rows]
    if "blank" in habits:
        rows[2:2] = [[], [""] * len(rows[0])]
    if "title" in habits:
        rows = [["Table 3. Prices, 1998 to 2000"], [], *rows]
    if "footer" in habits:
        rows.append(["Source: ONS"])
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quoted" in habits else csv.QUOTE_MINIMAL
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
        (PLAIN.replace("2.5", "2.5x"), ["line 3", "'a'", "data.suffixes"]),
        (PLAIN.replace("2.5", "secret"), ["line 3", "'a'", "data.missing_marks"]),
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


@pytest.mark.parametrize("name", EXPECTED)
def test_each_case_is_read_as_expected_and_its_printed_layout_reads_it_again(name):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        shown = cli("data", "show", case(name), "--format", "csv").stdout
    assert not raised
    got = pd.read_csv(io.StringIO(shown))
    expected = pd.read_csv(CASES / f"{name}.expected.csv")
    renamed = got.set_axis(expected.columns, axis=1) if name.startswith(NAME_FREE) else got
    pd.testing.assert_frame_equal(renamed, expected)
    assert not re.search(r"\d{4}-\d\d|August", "".join(got.columns))
    keys = yaml.safe_load(re.search(r"^data:\n(  .*\n)+", cli("data", "show", case(name)).stdout, re.M)[0])["data"]
    again = read_file(case(name), Layout(**keys))
    assert (again.layout, again.frame().to_csv()) == (keys, shown)


def test_the_cases_without_an_expected_file():
    for name, first, last, note in [
        ("utc_month_starts", "2015-01", "2016-12", "start"),
        ("split_years", "2000", "2023", "is 2000"),
    ]:
        panel = read_file(case(name))
        assert (panel.label(panel.first), panel.label(panel.last), note in panel.notes[-1]) == (first, last, True)
    assert re.search(r"irregular.*data.frequency.*data.resample", refusal("data", "show", case("rate_changes")))
    rates = read_file(case("rate_changes"), Layout(frequency="monthly", resample="last"))
    assert list(rates.frame()["Rate"]["2016-02":]) == [2.5, 2.5, 3, 3, 3.5, 3]
    assert "no row keeps the value before" in rates.notes[-1]
    assert re.search(r"six months.*data.frequency.*data.resample", refusal("data", "show", case("half_years")))
    assert read_file(case("half_years"), Layout(frequency="annual", resample="mean")).values[0, 0] == 100.75


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("projections", []),
        ("dash_zero", ['zero_marks=["-"]']),
        ("meetings", ["date_column=Meeting", "frequency=quarterly", "resample=last"]),
        ("month_ranges", []),
        ("legend_footer", []),
        ("gbk_dates", ["encoding=gbk"]),
        ("stacked", []),
        ("stacked", ["frequency=monthly"]),
    ],
)
def test_each_case_gives_its_expected_figures(name, settings):
    options = [part for setting in settings for part in ("--set", f"data.{setting}")]
    shown = cli_csv("data", "show", FILES / f"{name}.csv", "--format", "csv", *options)
    expected = pd.read_csv(FILES / f"{name}.expected.csv", dtype={"date": object})
    pd.testing.assert_frame_equal(shown[expected.columns], expected, check_column_type=False)


def random_file(random):
    """A panel, and a file that holds it in a random layout."""

    def pick(*options):
        return options[random.integers(len(options))]

    freq = pick("M", "M", "Q", "Y")
    language = pick(*LANGUAGES)
    count = int(random.integers(26, 45))
    width = pick("wide", "abbreviated")
    dates = pd.period_range(
        pd.Period(f"{random.integers(1950, 1975)}-{random.integers(1, 13):02}", freq), periods=count
    )
    split_shapes = [] if freq == "Y" else ["two columns", "two rows", "by year", "by period"]
    shape = pick("down", "down", "across", "long", *split_shapes)
    names = (
        ["value"]
        if shape.startswith("by")
        else pick(["Output"], ["M1", "M2", "M3"], ["Mar", "prix é", "Q1"], ["a", "b"])
    )
    panel = pd.DataFrame(
        pick(0.5, 100, 2000) + random.normal(size=(count, len(names))).cumsum(axis=0).round(2), dates, names
    ).round(2)

    def number(date):
        return date.month if freq == "M" else date.quarter

    def named(date):
        letter = "L" if freq == "M" else "Q"
        pattern = letter * (4 if width == "wide" else 3)
        return format_date(date.start_time, pattern, language)

    part = pick(named, named, number, lambda d: f"{freq}{number(d):02}")
    spelt = [
        str,
        lambda d: f"{d.start_time:%Y-%m-%d}",
        lambda d: f"{d.end_time:%d.%m.%Y}",
        lambda d: f"{d.end_time:%Y%m%d}",
    ]
    spelt += {
        "M": [
            lambda d: f"{named(d)} {d.year}",
            lambda d: f"{d.year}.{d.month:02}".removesuffix("0"),
            lambda d: f"{d.year}年{d.month}月",
            lambda d: f"{d.year + (d.month - 1) / 12:.3f}",
            lambda d: f"{d.year}{d.month:02}",
        ],
        "Q": [
            lambda d: f"{named(d)} {d.year}",
            lambda d: f"{d.year}:0{d.quarter}",
            lambda d: f"{d.year}{d.quarter}",
            lambda d: f"{d.year + (d.quarter - 1) / 4:g}",
        ],
        "Y": [lambda d: f"{d.year}/{(d.year + 1) % 100:02}"],
    }[freq]
    spell = pick(*spelt)
    title = pick("date", "", "Zeitraum")
    sparse = random.random() < 0.5

    def year(date):
        return "" if sparse and date != dates[0] and number(date) > 1 else date.year

    if shape in ("down", "across"):
        rows = [[title, *names], *([spell(date), *values] for date, values in panel[:: pick(1, -1)].iterrows())]
    elif shape == "long":
        rows = [["series", title, "value"], *([name, spell(d), panel[name][d]] for name in names for d in dates)]
    elif shape.startswith("two"):
        rows = [[*pick(["", ""], ["year", "period"]), *names]]
        rows += [[year(date), part(date), *values] for date, values in panel.iterrows()]
    else:
        slots = pd.period_range("2001", periods=12 if freq == "M" else 4, freq=freq)
        table = panel["value"].groupby([dates.year, dates.map(number)]).first().unstack()
        rows = [
            ["", *map(part, slots)],
            *([each, *values.astype(object).fillna("")] for each, values in table.iterrows()),
        ]
    if shape in ("across", "two rows", "by period"):
        rows = [list(column) for column in zip(*rows, strict=True)]
    if pick(False, True):
        rows = [["Table 7. Invented figures"], [], *rows]
    if pick(False, True):
        rows += [[], ["Source: an office"]]
    if random.random() < 0.2:
        book = openpyxl.Workbook()
        raw = io.BytesIO()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(raw)
        return panel, raw.getvalue()
    text = io.StringIO()
    comma = random.random() < 0.3
    rows = [
        [str(cell).replace(".", ",") if comma and isinstance(cell, float) else cell for cell in row] for row in rows
    ]
    csv.writer(text, delimiter=";" if comma else pick(",", "\t"), lineterminator=pick("\n", "\r\n")).writerows(rows)
    return panel, text.getvalue().encode()


@pytest.mark.parametrize("large", [False, True], ids=["small", "large"])
def test_a_random_layout_gives_its_panel_back_or_is_refused(monkeypatch, large):
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0 if large else 10**9)
    refused = []
    for seed in range(400):
        panel, raw = random_file(np.random.default_rng([seed, large]))
        try:
            got = read(raw)
        except InputError as error:
            refused.append((seed, str(error)))
            continue
        assert list(got.frame().index) == list(panel.index), seed
        np.testing.assert_array_equal(got.values, panel.to_numpy(), str(seed))
        assert len(panel.columns) == 1 or got.names == tuple(panel.columns), seed
        assert read(raw, **got.layout).stamp(got.last) == got.stamp(got.last), seed
    assert len(refused) < 10, refused


def test_data_show_says_how_the_file_was_read():
    Path("f.csv").write_text("A title\n" + PLAIN.replace("2.5", "NA"))
    shown = cli("data", "show", "f.csv").stdout
    assert all(words in shown for words in ("2 series, monthly, 2000-01 to 2000-04", "skipped line 1", "2000-02"))
    assert cli_csv("data", "show", "f.csv", "--format", "csv").iloc[-1].tolist() == ["2000-04", 4.5, 5]
    settings = ["--set", "frequency=quarterly", "--set", "data.resample=last"]
    quarterly = cli_csv("data", "show", "f.csv", "--format", "csv", *settings)
    assert len(quarterly) == 2


def test_targets_named_like_numbers(frame):
    frame.rename(columns={"Y": "010", "U": "1.10", "B": "10", "D": "1.1"}).to_csv("data.csv")
    spec = Path(write_spec(models=["AR"]))
    spec.write_text(spec.read_text().replace("- Y", "- 010\n- 1.10"))
    cli("run", spec)
    assert {line.split(",")[0] for line in cli("export", "results").stdout.splitlines()[1:]} == {"010", "1.10"}


def test_an_index_whose_growth_slows_is_differenced():
    prices = pd.read_csv(FILES / "slowing_prices.csv")["Prices"].to_numpy()
    assert [propose_code(prices[:80]), propose_code(1e4 / prices[:80])] == [5, 5]
    assert propose_code(prices[:80] / 100) == 5  # it is small, but grows as no rate does
    assert propose_code(prices[:80] / 100 - 0.5) in (2, 3)
    assert "% change on a year earlier" in cli("init", FILES / "slowing_prices.csv", "--out", "spec.yaml").stdout


def test_advice_on_keys_is_added_by_the_errors_key_and_not_by_its_text():
    def named(error):
        with pytest.raises(InputError) as caught, naming("f.csv", "Advice."):
            raise error
        return str(caught.value)

    assert named(InputError("it is odd", "Mend it.", key="data.decimal")) == "f.csv: it is odd. Mend it. Advice."
    assert named(InputError("'data.decimal' is odd", "Mend it.")) == "f.csv: 'data.decimal' is odd. Mend it."
    doubt = two_readings("it is odd", Reading("1.2", "decimal", "."), Reading("12", "decimal", ","))
    assert named(doubt) == 'f.csv: it is odd: 1.2 (set data.decimal="."), or 12 (set data.decimal=","). Advice.'


@pytest.mark.parametrize("large_bytes", [0, delimited.LARGE_BYTES])
@pytest.mark.parametrize(
    "variant",
    ["Non-oil\u00a0GDP", "Non-oil  GDP", "Non-oil \u200bGDP", "\u200eNon-oil GDP", "Non\u2011oil G\u00adDP\u200d"],
)
def test_names_that_look_the_same_are_one_series(monkeypatch, variant, large_bytes):
    monkeypatch.setattr(delimited, "LARGE_BYTES", large_bytes)
    wide = PANEL.set_axis(["Non-oil GDP", "rate"], axis=1)
    long = wide.reset_index().melt("date", var_name="series")
    long.loc[3, "series"] = variant

    for panel in (read(long.to_csv(index=False)), read_file(long)):
        pd.testing.assert_frame_equal(panel.frame(), wide)


def test_a_joiner_that_shapes_a_persian_name_stays():
    name = "قیمت\u200cها"

    assert read(PLAIN.replace(",a,", f",{name},")).names[0] == name
