"""The FRED-MD or FRED-QD group of a series."""

from functools import cache
from pathlib import Path

import yaml

UNGROUPED = "Other"


@cache
def _groups(freq: str) -> dict[str, str]:
    listed = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    return {name: group for group, names in listed.get(freq, {}).items() for name in names}


def group_of(series: str, freq: str) -> str:
    return _groups(freq).get(series.upper(), UNGROUPED)
