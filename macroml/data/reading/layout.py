"""A layout: where a file's dates, names and figures are, and how they are spelt. Each field is a key of `data`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from macroml.data.period_names import ENGLISH_MONTHS, languages
from macroml.errors import InputError, match
from macroml.settings import Number, OneOrMany, Settings

RowNumber = Annotated[int, Field(ge=1), Number]
Columns = Annotated[tuple[str, ...] | None, OneOrMany]  # each by its name, its letter or its number from 1

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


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
