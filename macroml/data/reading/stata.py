"""Stata files, in which a column of numbers may have value labels, such as 1 for Norland and 2 for Sudmark."""

import io

import numpy as np
import pandas as pd

from macroml.data.reading.frames import FIRST_FRAME_ROW, FrameGrid
from macroml.data.reading.grid import cell_of, text_of
from macroml.data.reading.layout import Layout
from macroml.data.reading.spellings import is_date
from macroml.data.reading.split_dates import combine, part_in
from macroml.data.reading.table import Table
from macroml.data.reading.titles import VALUE_TITLE
from macroml.errors import InputError

_OPENING_TAG = b"<stata_dta>"  # of format 117 and later
_OLD_VERSIONS = b"ghinoqrs"  # the first byte of formats 103 to 115
_OLD_BYTE_ORDERS = (b"\1\1", b"\2\1")  # their next two bytes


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
            columns[position] = labels[position].take(table.body.row_numbers - FIRST_FRAME_ROW)
