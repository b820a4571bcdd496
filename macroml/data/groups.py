"""The group of a series: the user's own, or that of FRED-MD or FRED-QD.

Short plain names for the series of FRED-MD and FRED-QD.
"""

from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import yaml

UNGROUPED = "Other"
_FRED_GROUPS_FILE = Path(__file__).with_suffix(".yaml")  # the series of each group, by frequency


@cache
def _fred_groups(freq: str) -> dict[str, str]:
    """The group of each series of FRED-MD (for M) or FRED-QD (for Q), by the series' name in capitals."""
    by_freq = yaml.safe_load(_FRED_GROUPS_FILE.read_text(encoding="utf-8"))
    groups: dict[str, str] = {}
    for group, names in by_freq.get(freq, {}).items():
        groups |= dict.fromkeys(names, group)
    return groups


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The name that equals `pattern`, or else those that fit its wildcards, without regard to case."""
    folded_pattern = pattern.casefold()
    distinct = dict.fromkeys(names)
    equal = [name for name in distinct if name.casefold() == folded_pattern]
    if equal:
        return equal
    return [name for name in distinct if fnmatchcase(name.casefold(), folded_pattern)]


def group_of(series: str, freq: str, own: Mapping[str, Sequence[str]] | None = None) -> str:
    """The group of a series: the first of the user's `own` that matches it, else FRED's, else UNGROUPED.

    FRED-MD's groups are also searched at other frequencies, since a quarterly race may use monthly series.
    """
    for group, patterns in (own or {}).items():
        if any(matching(pattern, [series]) for pattern in patterns):
            return group
    name = series.upper()
    return _fred_groups(freq).get(name) or _fred_groups("M").get(name, UNGROUPED)


_NAMES_FILE = Path(__file__).with_name("names.yaml")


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
