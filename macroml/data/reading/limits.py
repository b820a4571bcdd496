"""The limits on a data file."""

from macroml.errors import InputError

MAX_BYTES = 500_000_000
MAX_SERIES = 20_000
MAX_DATES = 100_000
BYTES_PER_FIGURE = 8  # in memory, as a float


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a file with more than `limit` of something."""
    if count > limit:
        raise InputError(f"it has {count:,} {what} or more, and the limit is {limit:,}", "Save a smaller extract.")
