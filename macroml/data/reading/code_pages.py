"""What a data file that is not valid UTF-8 is written in: UTF-8 with a few stray bytes, or a legacy code page."""

import codecs
import itertools
import re
from typing import NamedTuple

from macroml.errors import InputError

WESTERN = "cp1252"
_SHOWN_IN_DOUBT = (WESTERN, "cp1251", "gb18030", "cp932", "cp949")  # the commonest; gb18030 contains GBK
# The least score at which chardet's guess of each code page is taken. It scores alphabets higher, rightly or not.
_LEAST_SCORES = {
    **dict.fromkeys(("gb18030", "cp932", "cp949", "big5"), 0.02),
    **dict.fromkeys((WESTERN, "cp1251"), 0.08),
    **dict.fromkeys(("cp1253", "cp1255", "cp1256", "cp874"), 0.15),
}
_FEWEST_BYTES = 8  # beyond ASCII, for a code page to be guessed
_CLEAR_LEAD = 2  # how many times the runner-up's score a code page needs to be taken
_VALID_PER_STRAY = 4  # so many valid letters beyond ASCII for each stray byte show that a file is UTF-8
_MOST_WORDS = 2000  # distinct ones that are looked at
_MOST_REPEATED_WORDS = 100 * _MOST_WORDS  # among which they are looked for
# A message shows at most 40 letters of a line, from up to 20 bytes before its first foreign one.
_SHOWN_LETTERS = 40
_SHOWN_BYTES_BEFORE = 20
_MOST_BYTES_PER_LETTER = 3

_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]*(?: +[\x80-\xff][\x40-\xff]*)*")  # from a byte beyond ASCII on
_STRAY = re.compile("[\udc80-\udcff]+")  # what the error handler `surrogateescape` makes of invalid bytes
_BEYOND_LATIN = re.compile("[^\x00-\u017f\u2010-\u20ac\udc80-\udcff]")  # and its punctuation, and those bytes
_KANA = re.compile("[ぁ-ヺ]{3}")  # no other code page gives these by chance, yet chardet can miss them

# Western text has accents among plain letters, and signs beside them. Another script, read as cp1252, does not.
_SIGNS = "\xa0«»“”„‘’–—…€£°²³§•·"
_OTHER_SCRIPT = re.compile(
    rf"(?<![A-Za-z])[^\x00-\x7f{_SIGNS}]{{3}}(?![A-Za-z])"  # ÂÂÏ, which is ВВП
    rf"|(?![{_SIGNS}]{{2}}|.[{_SIGNS}]{{2}})[^\x00-\x7f]{{4}}"  # ²úÁ¿, which is 产量
    r"|[ƒ‚ˆ‰ŠŒŽ¨¯¸¦¬¤][^\x00-\x7f\xa0a-ÿ]|[ƒ‚].[ƒ‚]"  # ƒlƒW, which is ネジ
)


class Mended(NamedTuple):
    """Valid UTF-8 made from a file with stray bytes."""

    content: bytes
    first_stray_line: int


def _foreign_words(raw: bytes) -> list[bytes]:
    """The first distinct stretches of the file that are not ASCII."""
    matches = itertools.islice(_WORD.finditer(raw), _MOST_REPEATED_WORDS)
    distinct = dict.fromkeys(match[0] for match in matches)
    return list(distinct)[:_MOST_WORDS]


def _strays_touch_letters(text: str) -> bool:
    """Whether a stray byte stands beside a valid letter beyond ASCII, as where a code page is valid by chance."""
    runs = re.findall(r"[^\x00-\x7f]+", text)
    return any(_STRAY.search(run) and not _STRAY.fullmatch(run) for run in runs)


def is_nearly_utf8(raw: bytes) -> bool:
    """Whether a file that is not valid UTF-8 is so but for stray bytes, rather than in a code page."""
    if raw.startswith(codecs.BOM_UTF8):
        return True
    text = b" ".join(_foreign_words(raw)).decode(errors="surrogateescape")
    strays = sum(len(run) for run in _STRAY.findall(text))
    beyond_ascii = sum(not letter.isascii() for letter in text)
    valid = beyond_ascii - strays
    if valid >= _VALID_PER_STRAY * strays:
        return True
    if valid < strays:
        return False
    if not _BEYOND_LATIN.search(text):  # chance would give letters of any script
        return True
    return valid > 1 and not _strays_touch_letters(text)


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(WESTERN, errors="replace")


def mended_utf8(raw: bytes) -> Mended:
    """The file as valid UTF-8, with its stray bytes read as Western letters."""
    text = raw.decode(errors="surrogateescape")
    first_stray = _STRAY.search(text)
    start = first_stray.start() if first_stray else 0
    line = text.count("\n", 0, start) + 1
    return Mended(_STRAY.sub(_as_western, text).encode(), line)


def _is_valid_in(raw: bytes, code_page: str) -> bool:
    try:
        raw.decode(code_page)
    except UnicodeError:
        return False
    return True


def first_foreign_line(raw: bytes, code_page: str) -> str:
    """The start of the first line that is not ASCII, as this code page reads it."""
    word = _WORD.search(raw)
    word_start = word.start() if word else 0
    line_break = max(raw.rfind(b"\n", 0, word_start), raw.rfind(b"\r", 0, word_start))
    start = max(line_break + 1, word_start - _SHOWN_BYTES_BEFORE)
    excerpt = raw[start : start + _MOST_BYTES_PER_LETTER * _SHOWN_LETTERS]
    line = excerpt.decode(code_page, errors="ignore").splitlines()[0]
    return line[:_SHOWN_LETTERS]


def _clear_guess(sample: bytes, candidates: list[str]) -> str | None:
    """The code page that chardet prefers, if there is enough text and no close rival."""
    import chardet

    foreign_bytes = sum(byte >= 0x80 for byte in sample)
    if foreign_bytes < _FEWEST_BYTES:
        return None
    best, *others = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=candidates, no_match_encoding=candidates[0]
    )
    if not best["encoding"]:
        return None
    if others and best["confidence"] < _CLEAR_LEAD * others[0]["confidence"]:
        return None
    code_page = codecs.lookup(best["encoding"]).name
    if code_page in candidates and best["confidence"] >= _LEAST_SCORES[code_page]:
        return code_page
    return None


def _in_doubt(raw: bytes, candidates: list[str]) -> InputError:
    """The error that shows how the common code pages among `candidates` read the file."""
    shown = [name for name in candidates if name in _SHOWN_IN_DOUBT]
    readings = [f"as {name} '{first_foreign_line(raw, name)}'" for name in shown]
    cause = "it is not UTF-8, and its encoding is in doubt"
    if readings:
        cause += f". It reads {'; '.join(readings)}"
    return InputError(cause, "Save it again as UTF-8, or set data.encoding.", key="data.encoding")


def code_page_of(raw: bytes) -> str:
    """The code page of a file that is not UTF-8. If that is in doubt, the refusal shows the likely readings."""
    sample = b"\n".join(_foreign_words(raw))
    if _is_valid_in(raw, WESTERN) and not _OTHER_SCRIPT.search(sample.decode(WESTERN)):
        return WESTERN
    candidates = [name for name in _LEAST_SCORES if _is_valid_in(sample, name)]
    if "cp932" in candidates and _KANA.search(sample.decode("cp932")):
        return "cp932"
    guess = _clear_guess(sample, candidates) if candidates else None
    if guess is None:
        raise _in_doubt(raw, candidates)
    return guess
