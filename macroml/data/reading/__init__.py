"""Reading a data file: its bytes become a grid of cells, the cells get a layout, and the layout gives a panel.

`reader.py` takes the steps in order, and is the place to start.

1. Bytes to a `Grid`: `delimited`, `workbooks`, `frames` and `stata`, after `archives` if they are zipped.
2. Where the dates, the header and the rows of data are: `date_search`, `header` and `outline`.
3. The grid cut to a `Table`: `cutting`.
4. How the dates are spelt, what each column is, and the decimal mark: `table_dates`, `column_roles`, `decimal_mark`.
5. The table as named `Series` of numbers: `table_series`.
6. The series at one frequency, as a `Panel`: `frequency` and `panels`.

Steps 2 and 4 only fill in the keys of the `Layout` that the user has not set. A table of forecasts has a reader of
its own, in `forecasts.py`.
"""
