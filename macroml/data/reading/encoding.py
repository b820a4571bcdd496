"""Bytes to text, for data files and specs alike."""

import codecs
import unicodedata
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from macroml.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "cp1252"
_PIECE = 2**20
T = TypeVar("T")


def _candidates(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    head = raw[:200]
    if head.count(0) > len(head) // 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", FALLBACK]


def _tried(raw: bytes, encoding: str | None, read: Callable[[str], T]) -> tuple[T, str]:
    for candidate in [encoding] if encoding else _candidates(raw):
        try:
            return read(candidate), candidate
        except LookupError:
            raise InputError(f"'{candidate}' is not an encoding. Set data.encoding to one such as cp1250.") from None
        except UnicodeError:
            continue
    raise InputError(f"it is not text in {encoding or 'UTF-8, UTF-16 or cp1252'}. Save it again as UTF-8.")


def as_utf8(raw: bytes, encoding: str | None = None) -> tuple[bytes, str]:
    """The same text in UTF-8, without a copy where it is that already, and the encoding that it had."""

    def read(candidate: str) -> bytes:
        content = raw
        if codecs.lookup(candidate).name != "utf-8":
            content = raw.decode(candidate).encode()
        elif not raw.isascii():
            deque(codecs.iterdecode((raw[at : at + _PIECE] for at in range(0, len(raw), _PIECE)), candidate), 0)
        if b"\0" in content:
            raise UnicodeError
        return content.rstrip(b"\x1a")

    return _tried(raw, encoding, read)


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    content, used = as_utf8(raw, encoding)
    return unicodedata.normalize("NFC", content.decode().lstrip("\ufeff")), used
