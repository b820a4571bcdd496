"""Where the rows of data start and stop."""

from reading_support import notes_of, read


def test_a_legend_padded_by_a_spreadsheet_is_skipped():
    panel = read(",2000,2001,2002,2003\nA,1,2,3,4\nB,5,6,7,8\nSign,Meaning,,,\nx,Secret,,,\nBase year,2000,,,\n")
    assert panel.names == ("A", "B")
    assert "skipped line 4" in notes_of(panel)
