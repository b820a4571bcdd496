"""Names of months and quarters: codes that any office uses, English, and every language that Babel has."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

ENGLISH = "en"
TOTAL = "T"  # the unit of an average or a total that stands among the periods
ROMAN = dict(zip(["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"], range(1, 13), strict=True))
_REGIONS = ("de_AT", "pt_PT", "es_419", "es_PE", "fr_CA", "ar_SY", "ar_DZ", "ar_MA")  # with names of their own
_MONTHS = "january february march april may june july august september october november december"
_ORDINAL = re.compile(r"(?<=\d)[.-]? ?(st|nd|rd|th|er|ere|eme|e|o|a)\b")
_TOTAL = re.compile(
    r"m13|q05|s03|a01|(grand)?(annual(ly)?|year(ly)?|total|sum|mean|average|avg|ann|ytd|jahr(es)?|insgesamt|durchschnitt"
    r"|summe|annee|annuel(le)?|moyenne|ensemble|ano|anno|anual|annual[ei]|promedio|media|totale|totaal|jaar|gemiddelde)+"
)
_CODES = {
    "M": re.compile(r"m(0?[1-9]|1[0-2])"),
    "Q": re.compile(r"(?:[qtk]|qtr)0?([1-4])|([1-4])(?:[qt]|qtr)"),
    "H": re.compile(r"(?:[hs]|half|semester)0?([12])|([12])(?:[hs]|half|semester)"),
}
_ENGLISH_UNITS = {"M": ("month", "mon", "mo", "mth", "m", "mm"), "Q": ("quarter", "qtr", "q"), "D": ("day", "d", "dd")}
_DURATIONS = {"M": "month", "Q": "quarter", "Y": "year", "D": "day"}


class Part(NamedTuple):
    """A part of a year: a month (unit M), quarter (Q) or half (H), counted from 1."""

    unit: str
    number: int


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Without case, accents, spaces, punctuation, leading zeros and the endings of ordinals."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not "\u0300" <= c <= "\u036f")
    kept = (c for c in _ORDINAL.sub("", letters) if unicodedata.category(c)[0] in "LMN")
    return "".join(str(unicodedata.digit(c)) if c.isdecimal() else c for c in kept).lstrip("0")


def _unit_words(locale: Any, unit: str) -> set[str]:
    from babel.units import format_unit

    forms = (format_unit(count, f"duration-{_DURATIONS[unit]}", locale=locale) for count in (1, 2))
    return {word for form in forms if (word := re.sub(r"\d", "", fold(form))) and not word.startswith("duration")}


def _spelt(locale: Any) -> Iterator[tuple[str, Part]]:
    for unit, names in (("M", locale.months), ("Q", locale.quarters)):
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                yield from ((fold(name), Part(unit, number)) for number, name in names[context][width].items())


def _shortened(locale: Any) -> Iterator[tuple[str, Part]]:
    for number, name in locale.months["format"]["wide"].items():
        if fold(name).isalpha():
            yield from ((fold(name)[:length], Part("M", number)) for length in (3, 4))
    titles = [set(map(fold, re.findall(r"[^\W\d]{4,}", name))) for name in locale.quarters["format"]["wide"].values()]
    for word in set.intersection(*titles) | _unit_words(locale, "Q"):
        for roman, number in list(ROMAN.items())[:4]:
            for stem in (word, word[:2], word[:3], word[:4]):
                yield from ((name, Part("Q", number)) for n in (number, roman) for name in (f"{n}{stem}", f"{stem}{n}"))


def _unambiguous(pairs: Iterable[tuple[str, Part]]) -> dict[str, Part]:
    meanings = defaultdict(set)
    for word, part in pairs:
        meanings[word].add(part)
    return {word: parts.pop() for word, parts in meanings.items() if len(parts) == 1 and not word.isdigit()}


@cache
def names_in(language: str) -> dict[str, Part]:
    if language == ENGLISH:
        names = {name[:n]: Part("M", at) for at, name in enumerate(_MONTHS.split(), 1) for n in range(3, 10)}
        for at, (roman, word) in enumerate(zip(ROMAN, ("first", "second", "third", "fourth"), strict=False), 1):
            spelt = [f"{n}quarter" for n in (at, roman, word)] + [
                f"{q}{n}" for q in ("quarter", "q") for n in (at, roman)
            ]
            names |= dict.fromkeys(spelt, Part("Q", at))
        return names
    from babel import Locale

    locale = Locale.parse(language)
    habits = {"mrz": Part("M", 3), "maerz": Part("M", 3)} if locale.language == "de" else {}
    return _unambiguous(_shortened(locale)) | _unambiguous(_spelt(locale)) | habits


@cache
def languages() -> list[str]:
    from babel.localedata import locale_identifiers

    general = [name for name in locale_identifiers() if re.fullmatch(r"[a-z]{2,3}(_[A-Z][a-z]{3})?", name)]
    return [*sorted(general, key=lambda name: (name != ENGLISH, len(name), name)), *_REGIONS]


@cache
def _speakers() -> dict[str, list[str]]:
    """Building this takes two seconds, so English and the codes are tried first."""
    speakers = defaultdict(list)
    for language in languages():
        for word in names_in(language):
            speakers[word].append(language)
    return dict(speakers)


def _coded(word: str) -> Part | None:
    for unit, code in _CODES.items():
        if found := code.fullmatch(word):
            return Part(unit, int(found[found.lastindex or 1]))
    return Part(TOTAL, 1) if len(word) < 40 and _TOTAL.fullmatch(word) else None


def speakers(text: str) -> list[str]:
    """The languages in which this names a month or a quarter."""
    return _speakers().get(fold(text), [])


def part_named(text: str, language: str | None = None) -> Part | None:
    """What this names in `language`, or without one in the first language that has it."""
    word = fold(text)
    if language:
        return names_in(language).get(word) or _coded(word)
    if known := part_named(text, ENGLISH):
        return known
    worth_asking = word and not word.isdigit() and not (word.isascii() and len(word) < 2)
    return next((names_in(each)[word] for each in speakers(text)), None) if worth_asking else None


def is_total(text: str) -> bool:
    return _coded(fold(text)) == Part(TOTAL, 1)


@cache
def _titles(unit: str) -> set[str]:
    return {
        word for language in languages() for word in _unit_words(language, unit) if len(word) > 2 or not word.isascii()
    }


def titles_a(unit: str, text: str) -> bool:
    """Whether this is the word for a day (D), month (M), quarter (Q) or year (Y) in some language."""
    word = fold(text)
    return word in _ENGLISH_UNITS.get(unit, ("year",)) or word in _titles(unit)
