"""Files in, tables out. Bytes become a grid of cells, the grid gets a layout, and the layout gives series.

Start at `reader.py`, whose `read_grid` lists the steps. `keys.py` has the `Layout` that they fill in.

    cells/      the grid, and numbers as people write them
    dates/      dates as people write them
    formats/    CSV, Excel, Parquet, Stata and zip files, each to a grid
    layout/     the search for a table's dates, header and columns
    series/     from a table to a panel at one frequency
    vintages/   files and folders of vintages
    forecasts/  tables of forecasts

`sources.py` and `download.py` find the data sets that a spec may name, such as FRED-MD.

To add a file format, write a module in `formats/` that turns bytes into a `Grid`, as `workbooks.py` does. Tell it by
its first bytes in `_grid_of_one_file` of `reader.py`, and add its suffix to `_DATA_SUFFIXES` in `vintages/folders.py`.

To add a file layout, go to the step that misreads it:

    where the dates are            a rule in `_RULES` of `layout/date_search.py`
    how a date is spelt            `dates/spellings.py`
    the first and the last row     `layout/outline.py`
    which row is the header        `layout/header.py`
    what each column is            `layout/columns.py`

A rare layout gets no rule, but a key by which its user states it: a field of `Layout`, described in docs/data.md.
"""
