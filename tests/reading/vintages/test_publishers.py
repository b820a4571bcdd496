"""Invented figures in the layouts in which statistical offices and central banks publish their vintages."""

from pathlib import Path

import pandas as pd
import pytest

from macroml.errors import InputError
from macroml.reading.keys import Layout
from macroml.reading.vintages.folders import holds_vintages, read_vintages

QUARTERS = pd.period_range("2017Q1", "2020Q2", freq="Q")
DAYS = pd.to_datetime(["2020-02-14", "2020-05-15", "2020-08-14"])
MONTHS = ["2020-02", "2020-05", "2020-08"]
EXACT_DAYS = list(DAYS.strftime("%Y-%m-%d"))
FIGURES = pd.DataFrame(
    {
        day: {q: 100.5 + at + 20 * number for at, q in enumerate(QUARTERS[: 12 + number])}
        for number, day in enumerate(DAYS)
    }
)


def long(header, row, last_day="9999-12-31", days_before_next=1):
    """A line for each figure. `row` may use the quarter's `start`, its `q`, `day`, `until` and `value`."""
    ends = [*(DAYS[1:] - pd.Timedelta(days=days_before_next)).strftime("%Y-%m-%d"), last_day]
    lines = [header]
    for day, until in zip(DAYS, ends, strict=True):
        for quarter, value in FIGURES[day].dropna().items():
            start = quarter.start_time
            lines.append(row.format(start=start, q=quarter.quarter, day=day, until=until, value=value))
    return "\n".join(lines) + "\n"


def vintages_across(corner, vintage, date, missing="", above="", below=""):
    table = FIGURES.set_axis(FIGURES.index.strftime(date)).set_axis(DAYS.to_period("D").strftime(vintage), axis=1)
    header, _, body = table.to_csv(index_label=corner, na_rep=missing, lineterminator="\n").partition("\n")
    return f"{above}{header}\n{below}{body}"


def vintages_down(corner, vintage, date, missing="", sep=","):
    table = FIGURES.set_axis(FIGURES.index.strftime(date)).set_axis(DAYS.to_period("D").strftime(vintage), axis=1)
    return table.T.to_csv(index_label=corner, na_rep=missing, sep=sep)


BY_DAY = {
    "FRED's API": long("realtime_start,realtime_end,date,value", "{day:%F},{until},{start:%F},{value}"),
    "ALFRED by real-time period": long(
        "period_start_date,GDP,realtime_start_date,realtime_end_date", "{start:%F},{value},{day:%F},{until}", "#N/A"
    ),
    "ALFRED by vintage": vintages_across("observation_date", "GDP_%Y%m%d", "%Y-%m-01", "."),
    "fredapi": long(",realtime_start,date,value", "7,{day:%F} 00:00:00,{start:%F} 00:00:00,{value}"),
    "alfred for R": long("date,realtime_period,GDP", "{start:%F},{day:%F},{value}"),
    "ECB": long(
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,ACTION,VALID_FROM,VALID_TO",
        "RTD.Q.GDP,Q,{start:%Y}-Q{q},{value},A,Replace,{day:%F}T15:30:00.000+01:00,{until}",
        last_day="",
        days_before_next=0,
    ),
    "Eurostat, long": long(
        "DATAFLOW,LAST UPDATE,freq,revdate,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "ESTAT:VTG(1.0),14/08/20 11:00:00,Q,{day:%F},CLV,EA,{start:%Y}-Q{q},{value},",
    ),
    "Eurostat, wide": vintages_down("freq,revdate,unit,geo\\TIME_PERIOD", "Q,%Y-%m-%d,CLV,EA", "%Y-Q%q ", ": ", "\t"),
    "Statistics Canada": long(
        "REF_DATE,GEO,Estimates,Release,UOM,UOM_ID,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS",
        '{start:%Y-%m},Canada,GDP,"{day:%B %d, %Y}",Dollars,81,6,v10{day:%m},1.1.{day:%m},{value},,1',
    ),
    "SECO": long("time,pub_date,value,id", "{start:%F},{day:%F},{value},gdp"),
    "Bundesbank": vintages_across("", "%Y-%m-%d", "%Y-Q%q", below="unit,EUR,EUR,EUR\nbase year,2015,2015,2015\n"),
    "semicolons": long("Datum;Vintage;Wert", "{start:%d.%m.%Y};{day:%d.%m.%Y};{value}").replace(".5\n", ",5\n"),
    "year and quarter apart": long("year,quarter,vintage,GDP", "{start:%Y},{q},{day:%Y%m%d},{value}"),
    "a corner that titles the header": vintages_across("Vintage", "%Y-%m-%d", "%YQ%q"),
    "vintages down": vintages_down("vintage", "%Y-%m-%d", "%YQ%q"),
    "a prefix from R": vintages_across("date", "X%Y.%m.%d", "%Y Q%q", "NA"),
}
BY_MONTH = {
    "Philadelphia Fed, months": vintages_across("DATE", "GDP%yM%m", "%Y:Q%q", "#N/A"),
    "Philadelphia Fed, quarters": vintages_across("DATE", "GDP%yQ%q", "%Y:Q%q", "#N/A"),
    "OECD.Stat": long(
        "LOCATION,Country,VAR,Variable,EDI,Edition,FREQUENCY,TIME,Time,Value,Flags",
        "FRA,France,101,GDP,{day:%Y%m},{day:%B %Y},Q,{start:%Y}-Q{q},Q{q}-{start:%Y},{value},",
    ),
    "OECD Data Explorer": long(
        "STRUCTURE,REF_AREA,FREQ,MEASURE,EDITION,TIME_PERIOD,OBS_VALUE,UNIT_MULT,DECIMALS",
        "DATAFLOW,FRA,Q,GDP,{day:%Y%m},{start:%Y}-Q{q},{value},6,1",
    ),
    "Dallas Fed": vintages_across("", "%YQ%q", "%YQ%q"),
    "Bank of England": vintages_across("", "%b-%y", "%Y Q%q", above="Real GDP,,,\n,,,\n"),
    "ONS, months with remarks": vintages_across("Publication date", "%b-%y [2016 prices] M1", "Q%q %Y"),
    "ONS, triangle": vintages_down("Relating to period", "%b-%y", "%Y Q%q"),
    "names with a month in words": vintages_across("date", "GDP %b %Y", "%YQ%q"),
    "Stata's months": vintages_across("time", "%Ym%m", "%Yq%q"),
}


@pytest.mark.parametrize("publisher", BY_DAY | BY_MONTH)
def test_a_publishers_layout_is_read_without_keys(publisher):
    path = Path("gdp.csv")
    path.write_text((BY_DAY | BY_MONTH)[publisher], encoding="utf-8")
    panels = read_vintages(path)
    assert list(panels) == (EXACT_DAYS if publisher in BY_DAY else MONTHS)
    for panel, day in zip(panels.values(), DAYS, strict=True):
        assert len(panel.names) == 1
        assert panel.frame().iloc[:, 0].to_dict() == FIGURES[day].dropna().to_dict()
    assert holds_vintages(path, Layout())


@pytest.mark.parametrize(
    ("header", "labels", "sep"),
    [
        ("freq,revdate,geo\\TIME_PERIOD", "Q,%Y-%m-%d,{}", "\t"),
        ("vintage,country", "%Y-%m-%d,{}", ","),
        ("country,vintage", "{},%Y-%m-%d", ","),
    ],
)
def test_rows_of_vintages_of_several_series(header, labels, sep):
    lines = [sep.join([header, *QUARTERS.strftime("%Y-Q%q")])]
    for country, scale in (("DE", 1), ("FR", 2)):
        for day in DAYS:
            cells = (scale * FIGURES[day]).map(str).replace("nan", ":")
            lines.append(sep.join([day.strftime(labels).format(country), *cells]))
    path = Path("gdp.txt")
    path.write_text("\n".join(lines), encoding="utf-8")
    panels = read_vintages(path)
    assert holds_vintages(path, Layout())
    assert list(panels) == EXACT_DAYS
    for panel, day in zip(panels.values(), DAYS, strict=True):
        figures = FIGURES[day].dropna()
        assert panel.frame().to_dict() == {"DE": figures.to_dict(), "FR": (2 * figures).to_dict()}


def test_numbered_series_that_come_out_on_different_days_stay_apart():
    path = Path("ids.csv")
    lines = [
        "date,vintage,series_id,value",
        "2020-01,2020-02-05,101,1",
        "2020-01,2020-02-15,102,50",
        "2020-02,2020-03-05,101,2",
        "2020-02,2020-03-15,102,51",
    ]
    path.write_text("\n".join(lines), encoding="utf-8")
    assert read_vintages(path)["2020-03-15"].frame().to_dict("list") == {"101": [1, 2], "102": [50, 51]}


def test_a_matrix_whose_stems_differ_only_in_case_is_refused():
    path = Path("matrix.csv")
    FIGURES.set_axis(["GDP20M2", "GDP20M5", "gdp20M8"], axis=1).rename_axis("DATE").to_csv(path)
    with pytest.raises(InputError, match="2 series are named"):
        read_vintages(path)
