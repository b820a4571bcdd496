"""Where the rows of data start and stop."""

import pytest
from samples import notes_of, read


def test_a_legend_padded_by_a_spreadsheet_is_skipped():
    panel = read(",2000,2001,2002,2003\nA,1,2,3,4\nB,5,6,7,8\nSign,Meaning,,,\nx,Secret,,,\nBase year,2000,,,\n")
    assert panel.names == ("A", "B")
    assert "skipped line 4" in notes_of(panel)


@pytest.mark.parametrize("extra", ["Note. See the text.,,,,,", ",Addenda:,,,,", "1. Chained, not additive,,,,"])
@pytest.mark.parametrize("position", [2, 4])
def test_headings_and_footnotes_do_not_change_the_names_of_the_rows(extra, position):
    rows = [
        "Line,,,2020Q1,2020Q2,2020Q3",
        "1,Sales,EXP,1.5,2.5,3.5",
        "2,Wares,EXPW,4.5,5.5,6.5",
        "3,Wares,IMPW,7.5,8.5,9.5",
    ]
    rows[position:position] = [extra, extra]

    panel = read("\n".join(rows) + "\n")

    assert panel.names == ("EXP", "EXPW", "IMPW")
    assert f"skipped line {position + 1}" in panel.notes[0]


def test_the_numbers_of_the_lines_are_no_names_though_a_word_is_among_them():
    text = "Line,,2020Q1,2020Q2,2020Q3\n1,EXP,1.5,2.5,3.5\n2,IMP,4.5,5.5,6.5\nTotal,,6,8,10\n"

    assert read(text).names == ("EXP", "IMP", "Total")
    assert read(text, series_column="Line").names == ("1", "2", "Total")


def test_a_row_of_dashes_for_units_is_no_series():
    panel = read("Line,,2020Q1,2020Q2,2020Q3\n,,-,-,-\n1,EXP,1.5,2.5,3.5\n2,IMP,4.5,5.5,6.5\n")

    assert panel.names == ("EXP", "IMP")
