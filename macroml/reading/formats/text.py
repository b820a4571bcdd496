"""Bytes to text, for data files and specs alike."""

import re
import unicodedata
from typing import NamedTuple

from macroml.errors import InputError

_ACCENTED_NAME = re.compile(r'[^,;|"\t\r\n]{0,20}[^\x00-\x7f][^,;|"\t\r\n]{0,20}')
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_DOS_END_OF_FILE = "\x1a"


class Decoded(NamedTuple):
    """The text of a file."""

    text: str
    doubt: str = ""  # how it was read, if it is not Unicode and no encoding was named


def _first_accented_name(text: str) -> str:
    """The words around the first letter that depends on the encoding."""
    letter = _NOT_ASCII.search(text)
    name = letter and _ACCENTED_NAME.search(text, max(letter.start() - 20, 0))
    return name[0].strip() if name else ""


def decode(raw: bytes, encoding: str | None = None) -> Decoded:
    """The text of a file in `encoding`, or else in UTF-8, UTF-16 or a Western code page."""
    import ftfy

    cure = "Save it again as UTF-8, or set data.encoding to the one that it has, such as cp1250 or utf-16-le."
    try:
        text, codec = (raw.decode(encoding), encoding) if encoding else ftfy.guess_bytes(raw)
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
