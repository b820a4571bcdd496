"""The layouts that offices and programs publish: the cases, random layouts, and the cure that each refusal names."""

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
from babel.dates import format_date, get_month_names
from support import ROOT, cli, cli_csv, refusal, write_spec

from macroml.data.period_names import languages
from macroml.data.reading import delimited
from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import read_bytes, read_file
from macroml.errors import InputError

CASES = ROOT / "tests/fixtures/cases"
EXPECTED = sorted(path.name.removesuffix(".expected.csv") for path in CASES.glob("*.expected.csv"))
NAME_FREE = ("year_and_period_code", "year_by_month", "metadata_")
LANGUAGES = ["en", "de", "fr", "es", "pt", "it", "nl", "pl", "cs", "hr", "ru", "tr", "sv", "fi", "el", "hu", "ro", "id"]


def read(text, **keys):
    return read_bytes(text if isinstance(text, bytes) else text.encode(), "f.csv", Layout(**keys))


def case(name):
    return next(path for path in CASES.glob(f"{name}.*") if ".expected" not in path.name)


def lines(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize("name", EXPECTED)
def test_each_case_is_read_as_expected_and_its_printed_layout_reads_it_again(name):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        shown = cli("data", "show", case(name), "--format", "csv").stdout
    assert not raised
    got, expected = pd.read_csv(io.StringIO(shown)), pd.read_csv(CASES / f"{name}.expected.csv")
    pd.testing.assert_frame_equal(
        got.set_axis(expected.columns, axis=1) if name.startswith(NAME_FREE) else got, expected
    )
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


def random_file(random):
    """A panel, and a file that holds it in a random layout."""

    def pick(*options):
        return options[random.integers(len(options))]

    freq, language = pick("M", "M", "Q", "Y"), pick(*LANGUAGES)
    count, width = int(random.integers(26, 45)), pick("wide", "abbreviated")
    dates = pd.period_range(
        pd.Period(f"{random.integers(1950, 1975)}-{random.integers(1, 13):02}", freq), periods=count
    )
    shape = pick("down", "down", "across", "long", *["two columns", "two rows", "by year", "by period"] * (freq != "Y"))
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
        return format_date(
            date.start_time,
            ("LLL" if freq == "M" else "QQQ") + ("L" if freq == "M" else "Q") * (width == "wide"),
            language,
        )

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
    spell, title, sparse = pick(*spelt), pick("date", "", "Zeitraum"), random.random() < 0.5

    def year(date):
        return "" if sparse and date != dates[0] and number(date) > 1 else date.year

    if shape in ("down", "across"):
        rows = [[title, *names], *([spell(date), *values] for date, values in panel[:: pick(1, -1)].iterrows())]
    elif shape == "long":
        rows = [["series", title, "value"], *([name, spell(d), panel[name][d]] for name in names for d in dates)]
    elif shape.startswith("two"):
        rows = [[*pick(["", ""], ["year", "period"]), *names], *([year(d), part(d), *v] for d, v in panel.iterrows())]
    else:
        slots = pd.period_range("2001", periods=12 if freq == "M" else 4, freq=freq)
        table = panel["value"].groupby([dates.year, dates.map(number)]).first().unstack()
        rows = [
            ["", *map(part, slots)],
            *([each, *values.astype(object).fillna("")] for each, values in table.iterrows()),
        ]
    if shape in ("across", "two rows", "by period"):
        rows = [list(column) for column in zip(*rows, strict=True)]
    rows = [["Table 7. Invented figures"], []] * pick(0, 1) + rows + [[], ["Source: an office"]] * pick(0, 1)
    if random.random() < 0.2:
        book, raw = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(raw)
        return panel, raw.getvalue()
    text, comma = io.StringIO(), random.random() < 0.3
    rows = [
        [str(cell).replace(".", ",") if comma and isinstance(cell, float) else cell for cell in row] for row in rows
    ]
    csv.writer(text, delimiter=";" if comma else pick(",", "\t"), lineterminator=pick("\n", "\r\n")).writerows(rows)
    return panel, text.getvalue().encode()


@pytest.mark.parametrize("large", [False, True], ids=["csv", "pyarrow"])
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


def test_the_months_of_every_language():
    misread = []
    for language in languages():
        names = get_month_names("wide", locale=language).values()
        if len({name.casefold() for name in names}) == 12 and not any(name.isdigit() for name in names):
            text = "date;a\n" + "".join(f"{name} {year};1\n" for year in (2018, 2019) for name in names)
            try:
                panel = read(text, date_language=language)
                assert (panel.label(panel.first), len(panel.values)) == ("2018-01", 24)
            except InputError:
                misread.append(language)
    assert set(misread) <= {"suz_Sunu"}  # its script is newer than Python's tables


YEARS = range(1990, 2010)
NOISE = np.random.default_rng(0).uniform(10, 90, (13, 20)).round(1)
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@pytest.mark.parametrize(
    "names",
    [
        ["M1", "M2", "M3"],
        ["Q1", "Q2", "Q3", "Q4", "Q5"],
        ["MAR", "SEN", "JAN"],
        ["2000", "2005", "2010"],
        ["May", "June"],
    ],
)
def test_annual_series_named_like_periods_stay_whole(names):
    wide = ",".join(["year", *names]) + "\n" + lines(YEARS, *NOISE[: len(names)])
    assert (read(wide).frequency, read(wide).names) == ("annual", tuple(names))
    if not names[0].isdigit():
        long = "year,kind,value\n" + "".join(lines(YEARS, [name] * 20, NOISE[at]) for at, name in enumerate(names))
        pd.testing.assert_frame_equal(read(long).frame(), read(wide).frame())


def test_annual_figures_that_look_like_years_or_months_stay_series():
    text = "year,built,rating,x\n" + lines(YEARS, 1900 + NOISE[0].astype(int), np.arange(20) % 12 + 1, NOISE[1])
    assert (read(text).frequency, read(text).names) == ("annual", ("built", "rating", "x"))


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
        f"year,{','.join(MONTHS)},yield\n" + lines(YEARS, *NOISE[:12], 3000 + NOISE[12]),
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


def test_magnitudes_are_kept_and_status_letters_dropped():
    panel = read("date,a,b,c\n2000-01,900 m,1.5 p,$2k\n2000-02,1.1 bn,2 b,$3.5k\n2000-03,:,3,$4M\n")
    np.testing.assert_array_equal(panel.values.T, [[9e8, 1.1e9, np.nan], [1.5, 2, 3], [2e3, 3.5e3, 4e6]])


def test_a_year_that_is_too_early_names_the_limit():
    for text in ("year,a\n" + lines(range(1490, 1510), NOISE[0]), ",a\n" + lines(range(1290, 1310), NOISE[0])):
        with pytest.raises(InputError, match="before 1500"):
            read(text)


def test_any_table_can_be_read_with_keys():
    text = "x|y|z|w\nq|Jahr|north|south\n|||\n9|9|9|9\n4|2000|1|5\n1|2001|2|6\n2||3|7\n9|9|9|9\n"
    keys = {"header_row": 2, "first_row": 5, "last_row": 7, "date_column": ["B", 1], "value_column": "south"}
    assert read(text, **keys).frame().to_csv() == "date,south\n2000Q4,5.0\n2001Q1,6.0\n2001Q2,7.0\n"


def test_a_year_written_once_serves_the_months_after_it():
    labels = [f"{year} {month}" if month == "Jan" else month for year in (2018, 2019) for month in MONTHS][:20]
    for text in ("date,a\n" + lines(labels, NOISE[0]), lines(["", "a"], *zip(labels, NOISE[0], strict=True))):
        panel = read(text)
        assert (panel.label(panel.first), list(panel.values[:, 0])) == ("2018-01", list(NOISE[0]))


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


def test_stata_keeps_figures_as_they_were_typed():
    frame = pd.DataFrame({"x": np.float32([99.4, np.nan, 7.1]), "t": pd.date_range("2000-01", periods=3, freq="MS")})
    frame.to_stata("f.dta", convert_dates={"t": "tm"}, write_index=False, version=118)
    np.testing.assert_array_equal(read_file(Path("f.dta")).values[:, 0], [99.4, np.nan, 7.1])


def test_targets_named_like_numbers(frame):
    frame.rename(columns={"Y": "010", "U": "1.10", "B": "10", "D": "1.1"}).to_csv("data.csv")
    spec = Path(write_spec(models=["AR"]))
    spec.write_text(spec.read_text().replace("- Y", "- 010\n- 1.10"))
    cli("run", spec)
    assert {line.split(",")[0] for line in cli("export", "results").stdout.splitlines()[1:]} == {"010", "1.10"}


def test_init_writes_an_unusual_layout_but_not_its_last_row(frame):
    frame.set_axis([f"{d.year}.{d.month:02}".removesuffix("0") for d in frame.index]).to_csv("f.csv")
    Path("f.csv").write_text(Path("f.csv").read_text() + "Source: us\n")
    data = yaml.safe_load(cli("init", "f.csv").stdout)["data"]
    assert data["date_format"] == "year.month"
    assert "last_row" not in data
    assert len(cli_csv("data", "show", "f.csv", "--format", "csv")) == len(frame)
