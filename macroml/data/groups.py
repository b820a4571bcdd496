"""The group of a series: the user's own, or that of FRED-MD or FRED-QD."""

from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import yaml

UNGROUPED = "Other"


@cache
def _groups(freq: str) -> dict[str, str]:
    listed = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    return {name: group for group, names in listed.get(freq, {}).items() for name in names}


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The name that equals `pattern`, or else those that fit its wildcards, without regard to case."""
    folded = {name: name.casefold() for name in names}
    same = [name for name, each in folded.items() if each == pattern.casefold()]
    return same or [name for name, each in folded.items() if fnmatchcase(each, pattern.casefold())]


def group_of(series: str, freq: str, own: Mapping[str, Sequence[str]] | None = None) -> str:
    """The user's `own` groups come first. A series of another frequency than the race's is still found."""
    for group, patterns in (own or {}).items():
        if any(matching(pattern, [series]) for pattern in patterns):
            return group
    return _groups(freq).get(series.upper()) or _groups("M").get(series.upper(), UNGROUPED)
