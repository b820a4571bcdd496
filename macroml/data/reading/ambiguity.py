"""Refusing a file that can be read in two ways, with the setting that chooses each."""

import json
import re
from typing import Any, NamedTuple

from macroml.errors import InputError

_PLAIN_WORD = re.compile(r"[a-z][\w.]*", re.IGNORECASE)  # which --set takes without quotation marks


class Ambiguous(InputError):
    """The file can be read in two ways. The cause gives both with their settings, so there is no separate cure."""

    def __str__(self) -> str:
        text = super().__str__()
        return text if self.cure else f"{text}."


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
