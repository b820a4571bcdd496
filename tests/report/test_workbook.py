"""A workbook as another library reads it back."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from macroml.report.workbook import Sheet, Value, format_like, workbook


def read_back(cell, heading="A"):
    content = workbook([Sheet("One", [heading], [[cell]]), Sheet("Empty", [], [])])
    (sheet,) = openpyxl.load_workbook(io.BytesIO(content))
    return sheet["A1"], sheet["A2"]


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "+1", "@x", "007", "https://example.org", "<r>&</r>", "a\nb é"])
def test_text_stays_text(text):
    for cell in read_back(text, heading=text):
        assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)


@pytest.mark.parametrize(
    ("period", "first_day", "number_format"),
    [("2019-11", (2019, 11, 1), "yyyy-mm"), ("2019Q3", (2019, 7, 1), 'yyyy" Q3"'), ("2019", (2019, 1, 1), "yyyy")],
)
def test_a_period_is_its_first_day(period, first_day, number_format):
    _, cell = read_back(pd.Period(period))
    assert (cell.value, cell.number_format) == (datetime.datetime(*first_day), number_format)


def test_a_date_that_excel_lacks_is_text():
    assert read_back(pd.Period("1850Q1"))[1].value == "1850Q1"


def test_a_number_keeps_its_digits_and_a_gap_is_empty():
    _, cell = read_back(Value(1.23456789, format_like("1.23")))
    assert (cell.value, cell.number_format) == (1.23456789, "#,##0.00")
    assert read_back(Value(np.nan))[1].value is None
