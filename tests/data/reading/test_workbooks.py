"""Excel workbooks and the choice of their sheet."""

from pathlib import Path

import pandas as pd
import xlwt
from reading_support import PANEL, assert_is_the_panel
from support import refusal

from macroml.data.reading.layout import Layout
from macroml.data.reading.reader import read_file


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
