"""Tables whose columns have names and types: a DataFrame, Parquet or Stata. Row 1 is the names."""

import io
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from macroml.data.dates import is_fiscal, on_calendar
from macroml.data.reading.grid import Body, Column, Grid, Row, cell_of, rows_of, text_of
from macroml.data.reading.limits import MAX_BYTES, MAX_SERIES, check_limit
from macroml.data.reading.spellings import is_date
from macroml.data.reading.split_dates import part_in
from macroml.errors import InputError, listing

FIRST_FRAME_ROW = 2  # the number of a frame's first row of data
_SAMPLE_CELLS = 100_000
_FEWEST_SAMPLE_ROWS = 30
_STATA_VERSIONS = b"ghinoqrs"  # the first byte of formats 103 to 115; later ones open with a tag


def _column(values: pd.Series) -> Column:
    if values.dtype.kind in "fiu":
        return Column(values.to_numpy(float, na_value=np.nan))
    codes, found = pd.factorize(values)
    return Column(np.array([*map(cell_of, found), ""], dtype=object), codes % (len(found) + 1))


def _fiscal_notes(frame: pd.DataFrame) -> list[str]:
    """A note if the frame's header, or the first cell of one of its columns, is a fiscal quarter or year."""
    cells = list(frame.columns)
    for _, values in frame.items():
        if values.dtype.kind == "O":
            cells.extend(values.dropna().head(1))
    for cell in cells:
        if isinstance(cell, pd.Period) and is_fiscal(cell):
            months = f"{cell.asfreq('M', how='start')} to {cell.asfreq('M', how='end')}"
            return [
                f"the periods are fiscal ({cell.freqstr}), and each is dated by the calendar period in which it ends: "
                f"{cell}, which is {months}, is {on_calendar(cell)}"
            ]
    return []


class FrameGrid(Grid):
    def __init__(self, frame: pd.DataFrame, labelled: Mapping[str, pd.Series] = {}) -> None:
        """`labelled` has, for some columns of numbers, the words that stand for them."""
        check_limit(frame.shape[1] - 1, MAX_SERIES, "series")
        frame = frame.set_axis(["_".join(map(str, c)) if isinstance(c, tuple) else c for c in frame.columns], axis=1)
        index = frame.index.to_frame(index=False)
        counts = frame.index.name is None and frame.index.dtype.kind == "i" and frame.index.min() < 1000
        if not counts and len(frame):
            names = [name or ("date" if index.shape[1] == 1 else "") for name in frame.index.names]
            frame = pd.concat([index.set_axis(names, axis=1), frame.reset_index(drop=True)], axis=1)
        self.columns = [_column(values) for _, values in frame.items()]
        self.length = len(frame)
        self._labels = {at: _column(labelled[name]) for at, name in enumerate(frame.columns) if name in labelled}
        self._header = list(rows_of([frame.columns]))
        self._end_rows = max(_SAMPLE_CELLS // max(frame.shape[1], 1), _FEWEST_SAMPLE_ROWS)
        notes = _fiscal_notes(frame)
        if labelled:
            notes.append(f"the value labels of {listing(labelled)} serve only as names; a series keeps its numbers")
        super().__init__(self._ends(), notes, header_row=(1,))

    def _ends(self) -> list[Row]:
        head_stop = self._end_rows + 2
        tail_start = max(head_stop, self.length + 2 - self._end_rows)
        self.hidden = range(head_stop, tail_start)
        return [*self._header, *self.rows(2, head_stop - 1), *self.rows(tail_start, None)]

    def widen(self) -> None:
        self._end_rows *= 4
        self.sample = self._ends()

    def labels(self) -> dict[int, Column]:
        return self._labels

    def rows(self, first: int, last: int | None) -> list[Row]:
        span = slice(max(first - 2, 0), last and max(last - 1, 0))
        return list(rows_of(zip(*(column.listed(span) for column in self.columns), strict=True), span.start + 2))

    def body(self, first: int, last: int | None, width: int, texts: Collection[int], decimal: str | None) -> Body:
        span = slice(max(first - 2, 0), last and last - 1)
        columns = [self._labels.get(at, column) if at in texts else column for at, column in enumerate(self.columns)]
        return Body(np.arange(self.length)[span] + 2, [column.take(span) for column in columns])


def read_parquet(raw: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        check_limit(file.metadata.num_columns - 1, MAX_SERIES, "series")
        check_limit(8 * file.metadata.num_columns * file.metadata.num_rows, MAX_BYTES, "bytes when unpacked")
        return pd.read_parquet(io.BytesIO(raw), engine="pyarrow")  # pyarrow alone does not know periods
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it cannot be opened as Parquet ({error}). Write it again.") from None


def is_stata(raw: bytes) -> bool:
    return raw.startswith(b"<stata_dta>") or (raw[:1] in _STATA_VERSIONS and raw[1:3] in (b"\1\1", b"\2\1"))


def _are_dates(words: pd.Series) -> bool:
    """Whether value labels spell dates or parts of a year, as 1990Q1 and January do."""
    return all(is_date(word) or part_in(word) for word in words.unique())


def stata_grid(raw: bytes) -> FrameGrid:
    """A Stata file's numbers, with its value labels beside them.

    Stata keeps 99.4 in four bytes, which would widen to 99.40000153. It comes back as it was typed.
    """
    try:
        with pd.read_stata(io.BytesIO(raw), iterator=True) as reader:
            frame = reader.read(convert_categoricals=False)
            label_sets = reader.value_labels()
            set_names = reader._lbllist  # pandas has no public way to tell which column uses which set
    except Exception as error:  # a damaged file raises many kinds
        raise InputError(f"it cannot be opened as a Stata file ({error}). Save it again, or as CSV.") from None
    narrow = frame.select_dtypes(np.float32).columns
    frame = frame.astype(dict.fromkeys(narrow, str)).astype(dict.fromkeys(narrow, float))
    labelled = {}
    for name, set_name in zip(frame.columns, set_names, strict=True):
        if set_name not in label_sets:
            continue
        numbers = {number: text_of(cell_of(number)) for number in frame[name].unique()}
        words = frame[name].map(numbers | label_sets[set_name])
        if frame[name].isin(label_sets[set_name]).all() and _are_dates(words):
            frame[name] = words
        else:
            labelled[name] = words
    return FrameGrid(frame, labelled)
