"""Bytes to text, for data files and specs alike."""

import codecs
import unicodedata

from macroml.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "cp1252"


def _candidates(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    head = raw[:200]
    if head.count(0) > len(head) // 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", FALLBACK]


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    for candidate in [encoding] if encoding else _candidates(raw):
        try:
            text = raw.decode(candidate)
        except LookupError:
            raise InputError(f"'{candidate}' is not an encoding. Set data.encoding to one such as cp1250.") from None
        except UnicodeError:
            continue
        if "\0" not in text:
            return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a")), candidate
    raise InputError(f"it is not text in {encoding or 'UTF-8, UTF-16 or cp1252'}. Save it again as UTF-8.")
