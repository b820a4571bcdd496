"""Excel workbooks and the choice of their sheet."""

from pathlib import Path

import openpyxl
import pandas as pd
import xlwt
from samples import PANEL, assert_is_the_panel
from support import refusal

from macroml.reading.keys import Layout
from macroml.reading.reader import read_file


def test_excel_and_parquet():
    stamped = PANEL.to_timestamp()
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"about": ["notes"]}).to_excel(book, sheet_name="notes")
        stamped.to_excel(book, sheet_name="data", startrow=2, startcol=1)
    PANEL.to_parquet("b.parquet")
    stamped.reset_index().melt("date").to_parquet("c.parquet")
    old = xlwt.Workbook()
    sheet = old.add_sheet("data")
    body = [[str(date), *values.fillna("")] for date, values in PANEL.astype(object).iterrows()]
    for i, row in enumerate([["date", *PANEL], *body]):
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


def save_with_cell(reference, value):
    PANEL.to_timestamp().to_excel("a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    book.active[reference] = value
    book.save("a.xlsx")


def test_a_broken_formula_is_refused():
    save_with_cell("C7", "#REF!")
    assert "row 7, series 'rate': '#REF!'" in refusal("data", "show", "a.xlsx")


def test_not_available_is_a_gap():
    save_with_cell("C7", "#N/A")
    assert_is_the_panel(read_file(Path("a.xlsx")))


def test_a_cell_in_the_far_corner_is_refused_before_room_is_made_for_it():
    save_with_cell("XFD1048576", "x")
    assert "column XFD and row 1,048,576" in refusal("data", "show", "a.xlsx")
