"""Horizons written as a range, such as 1-12."""

import re
from typing import Any

from macroml.errors import InputError

_RANGE = re.compile(r"\s*(\d{1,9})\s*[-–]\s*(\d{1,9})\s*")
_LONGEST_HORIZON = 1000


def spelt_out(given: Any) -> list[Any]:
    """The horizons of a range. Anything else is one value, to be checked by its reader."""
    found = _RANGE.fullmatch(given) if isinstance(given, str) else None
    if not found:
        return [given]
    first = int(found[1])
    last = int(found[2])
    if first > last:
        raise InputError(f"the range {given} ends before it starts", f"Write {last}-{first}.")
    if last > _LONGEST_HORIZON:
        raise InputError(f"the range {given} goes past the longest horizon, {_LONGEST_HORIZON}", "End it sooner.")
    return list(range(first, last + 1))


def with_ranges_spelt_out(given: Any) -> Any:
    """A list of horizons, from one, from a range, or from a list of both."""
    if given is None:
        return None
    items = given if isinstance(given, list | tuple) else [given]
    horizons: list[Any] = []
    for item in items:
        horizons += spelt_out(item)
        if len(horizons) > _LONGEST_HORIZON:
            raise InputError(f"more than {_LONGEST_HORIZON} horizons are listed", "List each one once.")
    return horizons
