"""Tables whose columns have names and types: a DataFrame, a Parquet file or a Stata file. Row 1 is the names.

In a Stata file, a column of numbers may have value labels, such as 1 for Norland and 2 for Sudmark.
"""

import io
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from macroml.data.dates import is_fiscal, on_calendar
from macroml.errors import InputError, listing
from macroml.reading.cells.grid import (
    BYTES_PER_FIGURE,
    MAX_BYTES,
    MAX_SERIES,
    Body,
    Column,
    Grid,
    Row,
    cell_of,
    check_limit,
    rows_of,
    text_of,
)
from macroml.reading.dates.spellings import is_date
from macroml.reading.dates.split import combine, part_in
from macroml.reading.keys import Layout
from macroml.reading.layout.header import VALUE_TITLE
from macroml.reading.layout.table import Table

_FIRST_FRAME_ROW = 2  # the number of a frame's first row of data
_SAMPLE_CELLS = 100_000  # at each end of a large frame
_FEWEST_SAMPLE_ROWS = 30  # at each end, however wide the frame is
_WIDENING = 4  # the factor by which the sample grows when it does not show enough
_LEAST_YEAR_IN_INDEX = 1000  # an unnamed index of whole numbers that starts lower only counts the rows

_OPENING_TAG = b"<stata_dta>"  # of format 117 and later
_OLD_VERSIONS = b"ghinoqrs"  # the first byte of formats 103 to 115
_OLD_BYTE_ORDERS = (b"\1\1", b"\2\1")  # their next two bytes


def _flat(cell: object) -> object:
    """The cell, or a word in place of one that holds a list or a record. A column of them is skipped like any text."""
    return cell if pd.api.types.is_hashable(cell) else "<nested>"


def _column(values: pd.Series) -> Column:
    """A frame's column as floats if it has numbers, and otherwise with each distinct value held once."""
    if values.dtype.kind in "fiu":  # floats, integers and unsigned integers
        return Column(values.to_numpy(float, na_value=np.nan))
    try:
        cell_of_row, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):  # from pandas and from pyarrow, where cells are nested
        cell_of_row, distinct = pd.factorize(values.astype(object).map(_flat))
    cells = list(map(cell_of, distinct))
    are_distinct_texts = len({cell for cell in cells if isinstance(cell, str)}) == len(cells)
    if are_distinct_texts and cell_of_row.min(initial=0) >= 0:
        return Column(np.array(cells, dtype=object), cell_of_row, is_factor=True)
    cell_of_row = np.where(cell_of_row < 0, len(distinct), cell_of_row)  # a missing value gets the empty cell
    return Column(np.array([*cells, ""], dtype=object), cell_of_row)


def _with_flat_names(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with a name of several levels, such as ("gdp", "us"), written as gdp_us."""
    names = []
    for name in frame.columns:
        if isinstance(name, tuple):
            name = "_".join(map(str, name))
        names.append(name)
    return frame.set_axis(names, axis=1)


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index as the first columns, unless the index only counts the rows."""
    index = frame.index
    counts_rows = index.name is None and index.dtype.kind == "i" and index.min() < _LEAST_YEAR_IN_INDEX
    if counts_rows or len(frame) == 0:
        return frame
    default_name = "date" if index.nlevels == 1 else ""
    names = [name or default_name for name in index.names]
    index_columns = index.to_frame(index=False).set_axis(names, axis=1)
    return pd.concat([index_columns, frame.reset_index(drop=True)], axis=1)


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


def _positions(first: int, last: int | None) -> slice:
    """The positions in a frame of the rows with the numbers `first` to `last`."""
    start = max(first - _FIRST_FRAME_ROW, 0)
    if last is None:
        return slice(start, None)
    return slice(start, last - _FIRST_FRAME_ROW + 1)


class FrameGrid(Grid):
    """The grid of a DataFrame. `labelled` has, for some columns of numbers, the words that stand for them."""

    def __init__(self, frame: pd.DataFrame, labelled: Mapping[str, pd.Series] = {}, brief: bool = False) -> None:
        check_limit(frame.shape[1] - 1, MAX_SERIES, "series")  # one column may hold the dates
        frame = _with_index_as_columns(_with_flat_names(frame))
        self._columns = [_column(values) for _, values in frame.items()]
        self._length = len(frame)
        self._header = list(rows_of([frame.columns]))
        self._value_labels = {}
        for position, name in enumerate(frame.columns):
            if name in labelled:
                self._value_labels[position] = _column(labelled[name])
        width = max(frame.shape[1], 1)
        sample_cells = 0 if brief else _SAMPLE_CELLS
        self._rows_at_each_end = max(sample_cells // width, _FEWEST_SAMPLE_ROWS)
        notes = _fiscal_notes(frame)
        if labelled:
            notes.append(f"the value labels of {listing(labelled)} serve only as names; a series keeps its numbers")
        super().__init__(self._sampled_rows(), notes, header_row=(1,))

    def _sampled_rows(self) -> list[Row]:
        """The header, and the first and last rows. This also sets `hidden`."""
        head_stop = _FIRST_FRAME_ROW + self._rows_at_each_end
        tail_start = max(head_stop, _FIRST_FRAME_ROW + self._length - self._rows_at_each_end)
        self.hidden = range(head_stop, tail_start)
        return self._header + self.rows(_FIRST_FRAME_ROW, head_stop - 1) + self.rows(tail_start, None)

    def widen(self) -> None:
        self._rows_at_each_end *= _WIDENING
        self.sample = self._sampled_rows()

    def value_labels(self) -> dict[int, Column]:
        return self._value_labels

    def rows(self, first: int, last: int | None) -> list[Row]:
        positions = _positions(first, last)
        columns = [column.listed(positions) for column in self._columns]
        records = zip(*columns, strict=True)
        return list(rows_of(records, _FIRST_FRAME_ROW + positions.start))

    def body(self, first: int, last: int | None, width: int, as_text: Collection[int], decimal: str | None) -> Body:
        positions = _positions(first, last)
        columns = []
        for position, column in enumerate(self._columns):
            if position in as_text:
                column = self._value_labels.get(position, column)
            columns.append(column.take(positions))
        row_numbers = _FIRST_FRAME_ROW + np.arange(self._length)[positions]
        return Body(row_numbers, columns)


def parquet_grid(raw: bytes, brief: bool = False) -> FrameGrid:
    """The grid of a Parquet file, whose size is checked before it is unpacked."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.ParquetFile(io.BytesIO(raw)).metadata
        check_limit(metadata.num_columns - 1, MAX_SERIES, "series")
        check_limit(BYTES_PER_FIGURE * metadata.num_columns * metadata.num_rows, MAX_BYTES, "bytes when unpacked")
        texts = [field.name for field in metadata.schema.to_arrow_schema() if "string" in str(field.type)]
        # pyarrow alone does not know periods. Text is much sooner read with each distinct cell held once.
        frame = pd.read_parquet(io.BytesIO(raw), engine="pyarrow", read_dictionary=texts if brief else None)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it cannot be opened as Parquet ({error})", "Write it again.") from None
    return FrameGrid(frame, brief=brief)


def is_stata(raw: bytes) -> bool:
    if raw.startswith(_OPENING_TAG):
        return True
    return raw[:1] in _OLD_VERSIONS and raw[1:3] in _OLD_BYTE_ORDERS


def _as_typed(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its figures as they were typed. Stata keeps 99.4 in four bytes, which widen to 99.40000153."""
    narrow = frame.select_dtypes(np.float32).columns
    as_text = frame.astype(dict.fromkeys(narrow, str))
    return as_text.astype(dict.fromkeys(narrow, float))


def _in_words(numbers: pd.Series, labels: dict[float, str]) -> pd.Series:
    """Each number's label, or the number as text where it has none."""
    written = {number: text_of(cell_of(number)) for number in numbers.unique()}
    return numbers.map(written | labels)


def _are_dates(words: pd.Series) -> bool:
    """Whether value labels spell dates or parts of a year, as 1990Q1 and January do."""
    return all(is_date(word) or part_in(word) for word in words.unique())


def stata_grid(raw: bytes) -> FrameGrid:
    """A Stata file's numbers, with its value labels beside them. Labels that are dates replace their numbers."""
    try:
        with pd.read_stata(io.BytesIO(raw), iterator=True) as reader:
            frame = reader.read(convert_categoricals=False)
            label_sets = reader.value_labels()
            set_names = reader._lbllist  # pandas has no public way to tell which column uses which set
    except Exception as error:  # a damaged file raises many kinds
        raise InputError(f"it cannot be opened as a Stata file ({error})", "Save it again, or as CSV.") from None
    frame = _as_typed(frame)
    labelled = {}
    for name, set_name in zip(frame.columns, set_names, strict=True):
        if set_name not in label_sets:
            continue
        labels = label_sets[set_name]
        words = _in_words(frame[name], labels)
        if frame[name].isin(labels).all() and _are_dates(words):
            frame[name] = words
        else:
            labelled[name] = words
    return FrameGrid(frame, labelled)


def use_value_labels(table: Table, layout: Layout) -> None:
    """In a long table, put the labels in place of the numbers of the columns that tell a date's rows apart."""
    labels = table.grid.value_labels()
    if not labels or layout.series_column:
        return
    columns = table.body.columns

    def count_groups(positions: list[int]) -> int:
        """How many distinct rows the dates and these columns make."""
        factors = [columns[position].factor() for position in positions]
        return len(combine([table.dates, *factors]).pieces)

    naming = [position for position, column in enumerate(columns) if not column.parsed]
    most_telling_first = sorted(labels, key=lambda position: -count_groups([position]))
    for position in most_telling_first:
        if VALUE_TITLE.fullmatch(table.names[position]):
            continue
        if count_groups([*naming, position]) > count_groups(naming):
            naming.append(position)
            columns[position] = labels[position].take(table.body.row_numbers - _FIRST_FRAME_ROW)
