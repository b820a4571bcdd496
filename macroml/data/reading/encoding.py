"""Bytes to text, for data files and specs alike."""

import codecs
import unicodedata
from typing import NamedTuple

from macroml.data.reading.code_pages import WESTERN, code_page_of, first_foreign_line, is_nearly_utf8, mended_utf8
from macroml.errors import InputError

FALLBACK = WESTERN  # for a file that is not valid UTF-8

_BYTE_ORDER_MARKS = (  # UTF-32 comes first, since one of its marks starts like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 200  # in which UTF-16 without a mark is looked for
_CHECKED_AT_ONCE = 2**20  # bytes, so that a large file is never held as text as well
_DOS_END_OF_FILE = b"\x1a"


class Recoded(NamedTuple):
    """A file's content in UTF-8, with the encoding that it had and what the user should know about that."""

    content: bytes
    encoding: str
    notes: tuple[str, ...] = ()


def _likely_encodings(raw: bytes) -> list[str]:
    """The encodings to try, in order, where the user has named none."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return [encoding]
    head = raw[:_SNIFFED_BYTES]
    if head.count(0) > len(head) // 4:  # in UTF-16, every other byte of Latin text is zero
        zeros_come_second = head[1::2].count(0) > head[::2].count(0)
        return ["utf-16-le" if zeros_come_second else "utf-16-be"]
    return ["utf-8", FALLBACK]


def _check_decodes(raw: bytes, encoding: str) -> None:
    """Raise UnicodeError unless the bytes are valid in this encoding."""
    pieces = (raw[start : start + _CHECKED_AT_ONCE] for start in range(0, len(raw), _CHECKED_AT_ONCE))
    for _ in codecs.iterdecode(pieces, encoding):
        pass


def _converted(raw: bytes, encoding: str) -> bytes:
    """The same text in UTF-8, without a copy where it is that already. Raises UnicodeError if it is not text."""
    content = raw
    if codecs.lookup(encoding).name != "utf-8":
        content = raw.decode(encoding).encode()
    elif not raw.isascii():
        _check_decodes(raw, encoding)
    if b"\0" in content:
        raise UnicodeError
    return content.rstrip(_DOS_END_OF_FILE)


def _as_utf8(raw: bytes, encoding: str | None) -> Recoded:
    """The file in UTF-8, read in `encoding` or else in the first likely one that fits."""
    candidates = [encoding] if encoding else _likely_encodings(raw)
    for candidate in candidates:
        try:
            return Recoded(_converted(raw, candidate), candidate)
        except LookupError:
            cure = "Set data.encoding to one such as cp1250."
            raise InputError(f"'{candidate}' is not an encoding", cure, key="data.encoding") from None
        except UnicodeError:
            continue
    if encoding:
        cure = "Save it again as UTF-8, or set data.encoding to the one that it has."
        raise InputError(f"it is not text in {encoding}", cure, key="data.encoding")
    raise InputError("it is not text in UTF-8, UTF-16 or cp1252", "Save it again as UTF-8.")


def _with_strays_mended(raw: bytes, encoding: str) -> Recoded:
    """A file that is UTF-8 but for a few bytes, as when a footnote was pasted in from a Windows program."""
    mended = mended_utf8(raw)
    note = (
        f"it is UTF-8 but for stray bytes, the first in line {mended.first_stray_line}, which were read as {WESTERN}; "
        "data.encoding names another encoding"
    )
    return _as_utf8(mended.content, encoding)._replace(notes=(note,))


def _from_code_page(raw: bytes) -> Recoded:
    """A file in the code page that its text suggests. For any but the Western one, the note shows a line of it."""
    code_page = code_page_of(raw)
    recoded = _as_utf8(raw, code_page)
    note = f"it is not UTF-8 and was read as {code_page}"
    if code_page != WESTERN:
        note += f", which gives '{first_foreign_line(raw, code_page)}'"
    return recoded._replace(notes=(f"{note}; data.encoding names another",))


def data_as_utf8(raw: bytes, encoding: str | None) -> Recoded:
    """A data file in UTF-8. Unlike a spec, it may be in the code page of another script, or have stray bytes."""
    expected = encoding or _likely_encodings(raw)[0]
    try:
        return _as_utf8(raw, expected)
    except InputError:
        expected_utf8 = expected.lower().replace("-", "") == "utf8"
        if b"\0" in raw or not expected_utf8:
            raise
        nearly_utf8 = is_nearly_utf8(raw)
        if encoding and not nearly_utf8:  # the user has said UTF-8, so no code page is guessed
            raise
    if nearly_utf8:
        return _with_strays_mended(raw, expected)
    return _from_code_page(raw)


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text of a file, and the encoding that gave it."""
    recoded = _as_utf8(raw, encoding)
    text = recoded.content.decode().lstrip("\ufeff")
    return unicodedata.normalize("NFC", text), recoded.encoding
