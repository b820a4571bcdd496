"""Any result as CSV, at full precision."""

from typing import TextIO

import pandas as pd

from macroml.report.escaping import for_csv


def _escaped(column: pd.Series) -> pd.Series:
    """A column of numbers as it is, and any other as safe text. Each distinct value is escaped only once."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    categorical = column.astype("category")
    texts = {value: for_csv(str(value)) for value in categorical.cat.categories}
    return categorical.map(texts)


def write_csv(frame: pd.DataFrame, stream: TextIO) -> None:
    """Write the frame without its index, so that a spreadsheet runs none of its text as a formula."""
    header = [for_csv(str(name)) for name in frame.columns]
    columns = [_escaped(column) for _, column in frame.items()]
    safe = pd.DataFrame(dict(enumerate(columns)))  # by position, since two columns may share a name
    safe.to_csv(stream, header=header, index=False, lineterminator="\n")
