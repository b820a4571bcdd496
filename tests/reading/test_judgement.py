"""A file of judgement gives the same entries however it was saved."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from macroml.errors import InputError
from macroml.reading.judgement import read_judgement

MARCH = pd.Period("2027-03").ordinal
EXPECTED = [("CPI", MARCH, 0.25, "Fuel, and café prices"), ("CPI", MARCH + 1, -0.1, "Easter")]
SAVED = {
    "plain": 'target,date,plus,reason\nCPI,2027-03,0.25,"Fuel, and café prices"\nCPI,2027-04,-0.1,Easter\n',
    "typed": "target, date, plus, reason\nCPI, 2027-03, +0.25, Fuel, and café prices\n\nCPI, Apr 2027, −.1, Easter",
    "German": "Target;DATE;Plus;Reason\r\nCPI;01.03.2027;0,25;Fuel, and café prices\r\nCPI;01.04.2027;-0,1;Easter\r\n",
    "American": 'target,date,plus,reason\nCPI,3/1/2027,0.25%,"Fuel, and café prices"\nCPI,4/1/2027,(0.1),Easter\n',
    "tabs": "reason\tplus\tdate\ttarget\nFuel, and café prices\t0,25\tMar-27\tCPI\nEaster\t-0,1\tApr-27\tCPI\n",
    "titled": "Judgement, May\n\ntarget;date;plus;value;reason;author\nCPI;2027M03;0,25;;Fuel, and café prices;me\n"
    "# CPI;2027M05;1;;later\nCPI;2027M04;-0,1;;Easter;me\n;;;;;\nSource: staff\n",
}


def entries_in(name, freq="M"):
    return [(row.target, row.date.months, row.plus, row.reason) for row in read_judgement(Path(name), freq).rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("manner", SAVED)
def test_any_way_of_saving_gives_the_same_entries(manner, encoding):
    Path("staff.csv").write_bytes(SAVED[manner].encode(encoding))
    assert entries_in("staff.csv") == EXPECTED


def test_a_workbook_has_real_dates_and_numbers():
    table = pd.DataFrame(EXPECTED, columns=["Target", "Date", "Plus", "Reason"])
    table["Date"] = [datetime.date(2027, 3, 31), datetime.date(2027, 4, 30)]
    table.to_excel("staff.xlsx", index=False, startrow=2, startcol=1)
    assert entries_in("staff.xlsx") == EXPECTED


def test_a_single_row_and_a_quarter():
    Path("staff.csv").write_text("target;date;value;reason\nGDP;2027.3;1,5;Strike, at the ports\n")
    (row,) = read_judgement(Path("staff.csv"), "Q").rows
    assert (str(row.date), row.value, row.reason) == ("2027Q3", 1.5, "Strike, at the ports")
    assert np.isnan(row.plus)


def test_a_header_alone_has_no_entries():
    Path("staff.csv").write_text("target,date,plus,reason\n")
    assert entries_in("staff.csv") == []


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("CPI,2027-03,0,25,Fuel", "line 2: it has 5 cells"),
        ("CPI,soon,0.2,Fuel", "line 2: .*soon"),
        ("CPI,05/03/2027,0.2,Fuel", "may be 2027-05-03 or 2027-03-05"),
        ("CPI,2027-03,,Fuel", "line 2: an entry needs just one figure"),
        ("CPI,2027-03,a bit,Fuel", "line 2, column plus: .*a bit"),
        ("CPI,2027-03,5k,Fuel", "has a suffix"),
        (",2027-03,0.2,Fuel", "line 2: it has no target"),
    ],
)
def test_a_doubtful_row_is_refused_by_its_line(row, message):
    Path("staff.csv").write_text(f"target,date,plus,reason\n{row}\n")
    with pytest.raises(InputError, match=message) as refused:
        entries_in("staff.csv")
    assert "data." not in str(refused.value)


def test_a_file_without_the_names_is_told_them():
    Path("staff.csv").write_text("date,CPI\n2027-03,0.2\n")
    with pytest.raises(InputError, match="target,date,plus,reason"):
        entries_in("staff.csv")
