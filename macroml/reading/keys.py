"""A layout: where a file's dates, names and figures are, and how they are spelt. Each field is a key of `data`.

A key refers to a column by its name, by its letters in a spreadsheet, or by its number from 1. A file that can be read
in two ways is refused, with the setting that chooses each.
"""

import json
import re
from collections.abc import Iterable, Sequence
from string import ascii_uppercase
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field

from macroml.data.period_names import ENGLISH_MONTHS, languages
from macroml.errors import InputError, match, unknown
from macroml.settings import Number, OneOrMany, Settings

RowNumber = Annotated[int, Field(ge=1), Number]
Columns = Annotated[tuple[str, ...] | None, OneOrMany]  # each by its name, its letter or its number from 1

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}

_ALPHABET = len(ascii_uppercase)

_PLAIN_WORD = re.compile(r"[a-z][\w.]*", re.IGNORECASE)  # which --set takes without quotation marks
_SETTING_IN_BRACKETS = re.compile(r" \(set data\.[^)]*\)")  # as a `Reading` writes it


def _delimiter(text: str) -> str:
    """The one character that the user's `delimiter` stands for."""
    delimiter = _NAMED_DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise InputError("give one character, such as ';', or the word tab.")
    return delimiter


def _language(name: str) -> str:
    return match("language", name, languages())


def _fiscal_year(text: str) -> str:
    choices = [f"{side}_{month}" for side in ("from", "to") for month in ENGLISH_MONTHS]
    return match("fiscal year", text, choices)


class Layout(Settings):
    """Detection fills in the fields that the user leaves unset. Applying a layout guesses nothing."""

    encoding: str | None = None
    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = None
    sheet: str | None = None
    orientation: Literal["down", "across"] | None = None  # across, the header holds the dates or the rest of them
    header_row: Annotated[tuple[RowNumber, ...] | None, OneOrMany] = None
    code_row: RowNumber | None = None
    first_row: RowNumber | None = None
    last_row: RowNumber | None = None
    short_rows: bool | None = None  # whether a line may stop before its last, empty cells
    date_column: Columns = None
    date_format: Literal["written", "year.month", "year:quarter", "year_fraction", "split_year", "serial"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date_language: Annotated[str, AfterValidator(_language)] | None = None
    date_marks: Literal["inside", "end", "start"] | None = None  # what a day stands for in its period
    fiscal_year: Annotated[str, AfterValidator(_fiscal_year)] | None = None  # such as from_april or to_march
    series_column: Columns = None
    series_name: str | None = None  # where no column names the one series
    code_column: str | None = None
    vintage_column: str | None = None  # in a long file of vintages
    value_column: Columns = None
    skip_columns: Columns = None
    decimal: Literal[".", ","] | None = None
    suffixes: Literal["magnitudes", "flags"] | None = None
    missing_marks: Annotated[tuple[str, ...] | None, OneOrMany] = None
    zero_marks: Annotated[tuple[str, ...] | None, OneOrMany] = None
    keep_projections: bool | None = None  # whether to read the figures that the file marks as projected
    frequency: Literal["monthly", "quarterly", "annual"] | None = None
    resample: Literal["mean", "last", "sum"] | None = None
    partial: bool | None = None  # whether days or weeks give the period under way, and end earlier ones at its day

    def filled(self, **found: Any) -> "Layout":
        """A copy with these values in the fields that are still unset."""
        unset = {key: value for key, value in found.items() if getattr(self, key) is None}
        return self.replace(**unset)

    def keys(self) -> dict[str, Any]:
        """The fields that are set, as a spec would have them: a list of one value is written as that value."""
        keys = self.model_dump(mode="json", include=set(Layout.model_fields), exclude_none=True)
        for key, value in keys.items():
            if isinstance(value, list) and len(value) == 1:
                keys[key] = value[0]
        return keys


def is_layout_key(key: str | None) -> bool:
    """Whether a spec's key, such as `data.decimal`, is a field of a layout."""
    return key in {f"data.{field}" for field in Layout.model_fields}


def single_spaced(text: str) -> str:
    """The text on one line, with one space between its words."""
    return " ".join(text.split())


def letter(position: int) -> str:
    """A column's letters in a spreadsheet: position 0 is A, and 26 is AA."""
    rounds, rest = divmod(position, _ALPHABET)
    if rounds == 0:
        return ascii_uppercase[rest]
    return letter(rounds - 1) + ascii_uppercase[rest]


def position_of(reference: str) -> int | None:
    """The position from 0 that a number such as 2 or letters such as B stand for. None for any other text."""
    if reference.isdecimal() and int(reference) > 0:
        return int(reference) - 1
    if not re.fullmatch("[A-Z]{1,3}", reference):
        return None
    number = 0
    for sign in reference:
        number = number * _ALPHABET + ascii_uppercase.index(sign) + 1
    return number - 1


def unknown_choice(key: str, given: str, choices: Iterable[str]) -> InputError:
    """The error for a layout's `key` that names a column which the file does not have."""
    error = unknown(f"data.{key}", given, filter(None, choices))
    error.key = f"data.{key}"
    return error


def find_column(key: str, reference: str, names: Sequence[str]) -> int:
    """The position of the column that the layout's `key` refers to.

    An exact name comes first, then a letter or a number, and last a name in another case.
    """
    wanted = single_spaced(reference)
    if wanted in names:
        return names.index(wanted)
    position = position_of(wanted)
    if position is not None and position < len(names):
        return position
    for position, name in enumerate(names):
        if name.casefold() == wanted.casefold():
            return position
    raise unknown_choice(key, reference, names).with_advice("A letter or a number also serves.")


def refer_to(position: int, names: Sequence[str]) -> str:
    """A reference by which `find_column` finds this column: its name, unless that is empty or an earlier column's."""
    name = names[position]
    if name and names.index(name) == position:
        return name
    number = str(position + 1)
    for reference in (letter(position), number):
        if reference not in names:
            return reference
    return f"0{number}"


class Ambiguous(InputError):
    """The file can be read in two ways. The cause gives both with their settings, so there is no separate cure."""

    def __str__(self) -> str:
        text = super().__str__()
        return text if self.cure else f"{text}."

    @property
    def doubt(self) -> str:
        """The cause without the settings, for a file that takes none."""
        return _SETTING_IN_BRACKETS.sub("", self.cause)


class Reading(NamedTuple):
    """One way to read a file, and the value of a layout's key that chooses it."""

    meaning: str
    key: str
    value: Any

    def __str__(self) -> str:
        return f"{self.meaning} (set {setting(self.key, self.value)})"


def setting(key: str, value: Any) -> str:
    """A layout's key and its value, as a message names them and --set takes them."""
    if isinstance(value, str) and _PLAIN_WORD.fullmatch(value):
        return f"data.{key}={value}"
    return f"data.{key}={json.dumps(value, ensure_ascii=False)}"


def two_readings(doubt: str, first: Reading, second: Reading) -> Ambiguous:
    """The error that states a doubt and offers both readings."""
    return Ambiguous(f"{doubt}: {first}, or {second}", key=f"data.{first.key}")
