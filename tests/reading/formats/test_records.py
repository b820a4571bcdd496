"""Splitting text into rows of cells, beside Python's own reader."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from macroml.errors import InputError
from macroml.reading.cells.grid import clean
from macroml.reading.formats.records import split_records

PIECES = ["a", "1", "é", ",", ",", ";", " ", '"', '"b, c"', "\u200b", "\n", "\r\n"]


def rows_by_python(text, delimiter):
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, list(map(clean, cells))) for cells in reader]
    return [(number, cells) for number, cells in rows if any(cells)]


@given(pieces=st.lists(st.sampled_from(PIECES), max_size=30), delimiter=st.sampled_from(",; "))
def test_rows_and_their_numbers_are_those_of_pythons_reader(pieces, delimiter):
    text = "".join(pieces) + "z"

    records = split_records(text, delimiter)

    rows = [(number, list(map(clean, cells))) for number, cells in records.by_row()]
    assert rows == rows_by_python(text, delimiter)


def test_odd_rows_keep_their_place_in_the_columns():
    records = split_records("Title\na,b\n1,2\n3\n\n4,5,6\n7,8\n", ",").between(2, 6)

    columns = [column.to_pylist() for column in records.by_column(3)]

    assert records.numbers().tolist() == [2, 3, 4, 6]
    assert columns == [["a", "1", "3", "4"], ["b", "2", "", "5"], ["", "", "", "6"]]


def test_an_open_quotation_mark_is_named_by_its_line():
    text = 'date,a\n2000,"1\n' + "2001,2\n" * 20_000

    with pytest.raises(InputError, match=r"line 2.*quotation mark"):
        split_records(text, ",")
