"""The keys of a spec's `data` section that say how to read a file, and the limits on a file."""

from typing import Annotated, Literal

from macroml.errors import InputError
from macroml.settings import OneOrMany, Settings

MAX_BYTES = 500_000_000
MAX_SERIES = 20_000
MAX_DATES = 100_000


class ReadOptions(Settings):
    """Each key settles something that a file can leave ambiguous. Unset, it is detected."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    missing_marks: Annotated[tuple[str, ...] | None, OneOrMany] = None
    date_column: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    series_column: str | None = None
    value_column: str | None = None
    frequency: Literal["monthly", "quarterly", "annual"] | None = None
    resample: Literal["mean", "last", "sum"] | None = None


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a file with more than `limit` of something."""
    if count > limit:
        raise InputError(f"it has {count:,} {what} or more, and the limit is {limit:,}. Save a smaller extract.")
