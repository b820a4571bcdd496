"""Bytes to text, for data files and specs alike."""

import re
import unicodedata
from typing import NamedTuple

from macroml.errors import InputError

_ACCENTED_NAME = re.compile(r'[^,;|"\t\r\n]{0,20}[^\x00-\x7f][^,;|"\t\r\n]{0,20}')
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_DOS_END_OF_FILE = "\x1a"
_BLOCK_BYTES = 2**16


class Decoded(NamedTuple):
    """The text of a file."""

    text: str
    doubt: str = ""  # how it was read, if it is not Unicode and no encoding was named


def _first_accented_name(text: str) -> str:
    """The words around the first letter that depends on the encoding."""
    letter = _NOT_ASCII.search(text)
    name = letter and _ACCENTED_NAME.search(text, max(letter.start() - 20, 0))
    return name[0].strip() if name else ""


def _without_ascii_tail(raw: bytes) -> bytes:
    """A file without the last blocks that hold only ASCII and no new kind of line end, and so say nothing to ftfy."""
    first_line_ends = max(raw.find(b"\n"), raw.find(b"\r"), 0)
    for start in reversed(range(0, len(raw), _BLOCK_BYTES)):
        end = start + _BLOCK_BYTES
        if start <= first_line_ends or not raw[start:end].isascii():
            return raw[: end + _BLOCK_BYTES]  # a letter is judged by the bytes that follow it
    return raw


def decode(raw: bytes, encoding: str | None = None) -> Decoded:
    """The text of a file in `encoding`, or else in UTF-8, UTF-16 or a Western code page."""
    import ftfy

    cure = "Save it again as UTF-8, or set data.encoding to the one that it has, such as cp1250 or utf-16-le."
    try:
        codec = encoding or ftfy.guess_bytes(_without_ascii_tail(raw))[1]
        text = raw.decode(codec)
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding", cure, key="data.encoding") from None
    except UnicodeError:
        raise InputError(f"it is not text in {encoding or 'UTF-16'}", cure, key="data.encoding") from None
    if "\0" in text:
        raise InputError(f"it is not text in {encoding or 'UTF-8, UTF-16 or cp1252'}", cure, key="data.encoding")
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE))
    if encoding or codec.startswith("utf"):
        return Decoded(text)
    code_page = codec.removeprefix("sloppy-")
    return Decoded(text, f"it is not UTF-8 and was read as {code_page}, which gives '{_first_accented_name(text)}'")
