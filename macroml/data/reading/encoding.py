"""Bytes to text, for data files and specs alike."""

import codecs
import unicodedata
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from macroml.data.reading.code_pages import WESTERN, code_page_of, first_foreign_line, is_nearly_utf8, mended_utf8
from macroml.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = WESTERN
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
    cure = (
        "Save it again as UTF-8, or set data.encoding to the one that it has."
        if encoding
        else "Save it again as UTF-8."
    )
    raise InputError(f"it is not text in {encoding or 'UTF-8, UTF-16 or cp1252'}. {cure}")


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


class Recoded(NamedTuple):
    content: bytes  # in UTF-8
    encoding: str  # that the file had
    notes: list[str]


def data_as_utf8(raw: bytes, encoding: str | None) -> Recoded:
    """A data file in UTF-8. Unlike a spec, it may be in the code page of another script, or have stray bytes."""
    expected = encoding or _candidates(raw)[0]
    try:
        return Recoded(*as_utf8(raw, expected), [])
    except InputError:
        if b"\0" in raw or expected.lower().replace("-", "") != "utf8":
            raise
        nearly_utf8 = is_nearly_utf8(raw)
        if encoding and not nearly_utf8:
            raise
    if nearly_utf8:
        content, line = mended_utf8(raw)
        note = f"it is UTF-8 but for stray bytes, the first in line {line}, which were read as {WESTERN}"
        return Recoded(as_utf8(content, expected)[0], expected, [f"{note}; data.encoding names another encoding"])
    content, used = as_utf8(raw, code_page_of(raw))
    example = "" if used == WESTERN else f", which gives '{first_foreign_line(raw, used)}'"
    return Recoded(content, used, [f"it is not UTF-8 and was read as {used}{example}; data.encoding names another"])


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    content, used = as_utf8(raw, encoding)
    return unicodedata.normalize("NFC", content.decode().lstrip("\ufeff")), used
