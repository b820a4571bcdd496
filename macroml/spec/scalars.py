"""What an unquoted value in a spec means.

It is read as in YAML 1.2, and not by PyYAML's older rules: NO and ON stay names, 1960-01-01 stays text, 010 is ten and
1e-3 is a number.
"""

import re
from typing import Any

_INTEGER = re.compile(r"[-+]?\d{1,30}", re.ASCII)
_REAL = re.compile(r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d{1,3})?", re.ASCII)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


class _Spelt:
    """A number that prints as it was spelt, since 010 or 1.10 may be a name."""

    text: str

    def __str__(self) -> str:
        return self.text


class _SpeltInteger(_Spelt, int):
    pass


class _SpeltReal(_Spelt, float):
    pass


def _keeping_spelling(number: float, text: str) -> float:
    """The number itself if it prints as `text`, and otherwise an equal one that does."""
    if str(number) == text:
        return number
    spelt = _SpeltInteger(number) if isinstance(number, int) else _SpeltReal(number)
    spelt.text = text
    return spelt


def scalar_value(text: str) -> Any:
    """The number, truth value or None that `text` writes, or else the text itself."""
    if _INTEGER.fullmatch(text):
        return _keeping_spelling(int(text), text)
    if _REAL.fullmatch(text):
        return _keeping_spelling(float(text), text)
    return _WORDS.get(text.lower(), text)
