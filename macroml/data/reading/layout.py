"""A layout: where a file's dates, names and figures are, and how they are spelt. Each field is a key of `data`."""

import json
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from macroml.data.period_names import languages
from macroml.errors import InputError, match, unknown
from macroml.settings import Number, OneOrMany, Settings

RowNumber = Annotated[int, Field(ge=1), Number]
Columns = Annotated[tuple[str, ...] | None, OneOrMany]  # each by its name, its letter or its number from 1


def _delimiter(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text.lower(), text)
    if len(text) != 1 or not text.isascii() or text in '"\r\n':
        raise ValueError("give one character, such as ';', or the word tab.")
    return text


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
    date_language: Annotated[str, AfterValidator(lambda name: match("language", name, languages()))] | None = None
    date_marks: Literal["inside", "end", "start"] | None = None  # what a day stands for in its period
    series_column: Columns = None
    series_name: str | None = None  # where no column names the one series
    code_column: str | None = None
    value_column: Columns = None
    skip_columns: Columns = None
    decimal: Literal[".", ","] | None = None
    suffixes: Literal["magnitudes", "flags"] | None = None
    missing_marks: Annotated[tuple[str, ...] | None, OneOrMany] = None
    zero_marks: Annotated[tuple[str, ...] | None, OneOrMany] = None
    keep_projections: bool | None = None  # whether to read the figures that the file marks as projected
    frequency: Literal["monthly", "quarterly", "annual"] | None = None
    resample: Literal["mean", "last", "sum"] | None = None

    def filled(self, **found: Any) -> "Layout":
        """With these values in the fields that are still unset."""
        return self.replace(**{key: value for key, value in found.items() if getattr(self, key) is None})

    def keys(self) -> dict[str, Any]:
        """The fields that are set, as a spec would have them."""
        given = self.model_dump(mode="json", include=set(Layout.model_fields), exclude_none=True)
        return {key: value[0] if isinstance(value, list) and len(value) == 1 else value for key, value in given.items()}


def letter(at: int) -> str:
    """A column's letters in a spreadsheet."""
    return (letter(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def by_position(reference: str) -> int | None:
    if reference.isdecimal() and int(reference):
        return int(reference) - 1
    if re.fullmatch("[A-Z]{1,3}", reference):
        return sum((ord(sign) - 64) * 26**power for power, sign in enumerate(reversed(reference))) - 1
    return None


def find_column(key: str, reference: str, names: Sequence[str]) -> int:
    """A name comes before a letter or a number."""
    wanted = " ".join(reference.split())
    at = by_position(wanted)
    for same in (str, str.casefold)[: 1 if at is not None and at < len(names) else 2]:
        for named, name in enumerate(names):
            if same(name) == same(wanted):
                return named
    if at is None or at >= len(names):
        raise unknown(f"data.{key}", reference, filter(None, names)).with_advice("A letter or a number also serves.")
    return at


def refer_to(at: int, names: Sequence[str]) -> str:
    """What `find_column` finds this column by."""
    if names[at] and names.index(names[at]) == at:
        return names[at]
    return next((text for text in (letter(at), str(at + 1)) if text not in names), f"0{at + 1}")


def setting(key: str, value: Any) -> str:
    """A key and its value, as a refusal names them and --set takes them."""
    plain = isinstance(value, str) and re.fullmatch(r"[a-z][\w.]*", value, re.I)
    return f"data.{key}={value if plain else json.dumps(value, ensure_ascii=False)}"


def two_readings(what: str, first: str, second: str, *cures: str) -> InputError:
    return InputError(f"{what}: {first} (set {cures[0]}), or {second} (set {cures[1]}).")
