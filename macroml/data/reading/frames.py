"""Tables whose columns have names and types: a DataFrame, Parquet or Stata. Row 1 is the names."""

import io
from collections.abc import Collection

import numpy as np
import pandas as pd

from macroml.data.reading.grid import Body, Column, Grid, Row, cell_of, rows_of
from macroml.data.reading.limits import MAX_BYTES, MAX_SERIES, check_limit
from macroml.errors import InputError

_SAMPLE_CELLS = 100_000
_FEWEST_SAMPLE_ROWS = 30
_STATA_VERSIONS = b"ghinoqrs"  # the first byte of formats 103 to 115; later ones open with a tag


def _column(values: pd.Series) -> Column:
    if values.dtype.kind in "fiu":
        return Column(values.to_numpy(float, na_value=np.nan))
    codes, found = pd.factorize(values.astype(str) if isinstance(values.dtype, pd.PeriodDtype) else values)
    return Column(np.array([*map(cell_of, found), ""], dtype=object), codes % (len(found) + 1))


class FrameGrid(Grid):
    def __init__(self, frame: pd.DataFrame) -> None:
        check_limit(frame.shape[1] - 1, MAX_SERIES, "series")
        frame = frame.set_axis(["_".join(map(str, c)) if isinstance(c, tuple) else c for c in frame.columns], axis=1)
        index = frame.index.to_frame(index=False)
        counts = frame.index.name is None and frame.index.dtype.kind == "i" and frame.index.min() < 1000
        if not counts and len(frame):
            names = [name or ("date" if index.shape[1] == 1 else "") for name in frame.index.names]
            frame = pd.concat([index.set_axis(names, axis=1), frame.reset_index(drop=True)], axis=1)
        self.columns, self.length = [_column(values) for _, values in frame.items()], len(frame)
        some = max(_SAMPLE_CELLS // max(frame.shape[1], 1), _FEWEST_SAMPLE_ROWS)
        ends = [*self.rows(2, some + 1), *self.rows(max(some + 2, len(frame) + 2 - some), None)]
        super().__init__([*rows_of([frame.columns]), *ends], header_row=(1,))

    def rows(self, first: int, last: int | None) -> list[Row]:
        span = slice(max(first - 2, 0), last and max(last - 1, 0))
        return list(rows_of(zip(*(column.listed(span) for column in self.columns), strict=True), span.start + 2))

    def body(self, first: int, last: int | None, width: int, texts: Collection[int], decimal: str | None) -> Body:
        span = slice(max(first - 2, 0), last and last - 1)
        return Body(np.arange(self.length)[span] + 2, [column.take(span) for column in self.columns])


def read_parquet(raw: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        check_limit(file.metadata.num_columns - 1, MAX_SERIES, "series")
        check_limit(8 * file.metadata.num_columns * file.metadata.num_rows, MAX_BYTES, "bytes when unpacked")
        return file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it cannot be opened as Parquet ({error}). Write it again.") from None


def is_stata(raw: bytes) -> bool:
    return raw.startswith(b"<stata_dta>") or (raw[:1] in _STATA_VERSIONS and raw[1:3] in (b"\1\1", b"\2\1"))


def read_stata(raw: bytes) -> pd.DataFrame:
    """Stata keeps 99.4 in four bytes, which would widen to 99.40000153. It comes back as it was typed."""
    try:
        frame = pd.read_stata(io.BytesIO(raw))
    except Exception as error:  # a damaged file raises many kinds
        raise InputError(f"it cannot be opened as a Stata file ({error}). Save it again, or as CSV.") from None
    narrow = frame.select_dtypes(np.float32).columns
    return frame.astype(dict.fromkeys(narrow, str)).astype(dict.fromkeys(narrow, float))
