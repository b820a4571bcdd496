"""Any result as CSV, at full precision."""

from typing import TextIO

import pandas as pd

from macroml.report.escaping import for_csv


def _as_text(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column
    categories = column.astype("category")
    return categories.map({value: for_csv(str(value)) for value in categories.cat.categories})


def write_csv(frame: pd.DataFrame, stream: TextIO) -> None:
    safe = pd.DataFrame({at: _as_text(column) for at, (_, column) in enumerate(frame.items())})
    safe.to_csv(stream, header=[for_csv(str(name)) for name in frame.columns], index=False, lineterminator="\n")
