"""What a data file that is not valid UTF-8 is written in."""

import codecs
import itertools
import re

from macroml.errors import InputError

WESTERN = "cp1252"
_COMMON = ("cp1251", "gb18030", "cp932", "cp949")  # gb18030 contains GBK
# The least score at which chardet's guess of each code page is taken. It scores alphabets higher, rightly or not.
_LEAST_SCORES = {
    **dict.fromkeys(("gb18030", "cp932", "cp949", "big5"), 0.02),
    **dict.fromkeys((WESTERN, "cp1251"), 0.08),
    **dict.fromkeys(("cp1253", "cp1255", "cp1256", "cp874"), 0.15),
}
_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]*(?: +[\x80-\xff][\x40-\xff]*)*")  # from a byte beyond ASCII on
_MOST_WORDS = 2000  # that are looked at
_FEWEST_BYTES = 8  # beyond ASCII, for a code page to be guessed
_CLEAR_LEAD = 2  # how many times the runner-up's score a code page needs to be taken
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


def _words(raw: bytes) -> list[bytes]:
    """The first distinct stretches of the file that are not ASCII."""
    found = (match[0] for match in _WORD.finditer(raw))
    return list(dict.fromkeys(itertools.islice(found, 100 * _MOST_WORDS)))[:_MOST_WORDS]


def is_nearly_utf8(raw: bytes) -> bool:
    """Whether a file that is not valid UTF-8 is so but for stray bytes, rather than in a code page."""
    if raw.startswith(codecs.BOM_UTF8):
        return True
    text = b" ".join(_words(raw)).decode(errors="surrogateescape")
    strays = _STRAY.findall(text)
    invalid = sum(map(len, strays))
    valid = sum(not letter.isascii() for letter in text) - invalid
    if valid >= 4 * invalid:
        return True
    runs = re.findall(r"[^\x00-\x7f]+", text)
    mixed = any(_STRAY.search(run) and not _STRAY.fullmatch(run) for run in runs)
    if valid < invalid:
        return False
    return not _BEYOND_LATIN.search(text) or (valid > 1 and not mixed)


def mended_utf8(raw: bytes) -> tuple[bytes, int]:
    """Valid UTF-8, with the stray bytes read as Western letters; and the line of the first of them."""

    def as_western(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode(WESTERN, errors="replace")

    text = raw.decode(errors="surrogateescape")
    first = _STRAY.search(text)
    line = text.count("\n", 0, first.start() if first else 0) + 1
    return _STRAY.sub(as_western, text).encode(), line


def _fits(raw: bytes, code_page: str) -> bool:
    try:
        raw.decode(code_page)
    except UnicodeError:
        return False
    return True


def first_foreign_line(raw: bytes, code_page: str) -> str:
    """The start of the first line that is not ASCII, as this code page reads it."""
    found = _WORD.search(raw)
    first = found.start() if found else 0
    start = max(raw.rfind(b"\n", 0, first) + 1, raw.rfind(b"\r", 0, first) + 1, first - 20)
    return raw[start : start + 120].decode(code_page, errors="ignore").splitlines()[0][:40]


def _clear_guess(sample: bytes, candidates: list[str]) -> str | None:
    """The code page that chardet prefers, if there is enough text and no close rival."""
    import chardet

    if sum(byte > 127 for byte in sample) < _FEWEST_BYTES:
        return None
    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=candidates, no_match_encoding=candidates[0]
    )
    scores = [guess["confidence"] for guess in guesses]
    if not guesses[0]["encoding"] or (len(scores) > 1 and scores[0] < _CLEAR_LEAD * scores[1]):
        return None
    chosen = codecs.lookup(guesses[0]["encoding"]).name
    return chosen if chosen in candidates and scores[0] >= _LEAST_SCORES[chosen] else None


def code_page_of(raw: bytes) -> str:
    """The code page of a file that is not UTF-8. If that is in doubt, the refusal shows the likely readings."""
    sample = b"\n".join(_words(raw))
    if _fits(raw, WESTERN) and not _OTHER_SCRIPT.search(sample.decode(WESTERN)):
        return WESTERN
    candidates = [name for name in _LEAST_SCORES if _fits(sample, name)]
    if "cp932" in candidates and _KANA.search(sample.decode("cp932")):
        return "cp932"
    if candidates and (guess := _clear_guess(sample, candidates)):
        return guess
    readings = [f"as {name} '{first_foreign_line(raw, name)}'" for name in candidates if name in (WESTERN, *_COMMON)]
    shown = f" It reads {'; '.join(readings)}." if readings else ""
    raise InputError(
        f"it is not UTF-8, and its encoding is in doubt.{shown} Save it again as UTF-8, or set data.encoding."
    )
