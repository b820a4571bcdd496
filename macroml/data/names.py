"""Short plain names for the series of FRED-MD and FRED-QD."""

from functools import cache
from pathlib import Path

import yaml

_NAMES_FILE = Path(__file__).with_suffix(".yaml")


@cache
def _names_by_freq() -> dict[str, dict[str, str]]:
    """For FRED-MD (M) and FRED-QD (Q), the plain name of each series, by its code in capitals."""
    return yaml.safe_load(_NAMES_FILE.read_text(encoding="utf-8"))


def plain_name(series: str, freq: str) -> str | None:
    """A name such as "Industrial production" for INDPRO, in any case. It is None for a series that FRED's sets lack.

    The set of the frequency `freq` is searched first and then the other, since a race may use series of both.
    """
    code = series.upper()
    search_order = ("Q", "M") if freq == "Q" else ("M", "Q")
    for searched in search_order:
        name = _names_by_freq()[searched].get(code)
        if name:
            return name
    return None
