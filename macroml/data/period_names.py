"""Names of months and quarters: codes that any office uses, English, and every language that Babel has.

Names are compared after `fold`, and the tables and patterns here hold folded names.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import product
from typing import Any, NamedTuple

ENGLISH = "en"
TOTAL = "T"  # the unit of an average or a total that stands among the periods

_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
ROMAN = {numeral: number for number, numeral in enumerate(_NUMERALS, 1)}

_GENERAL_LOCALE = re.compile(r"[a-z]{2,3}(_[A-Z][a-z]{3})?")  # a language, perhaps in a script, but with no region
_REGIONS = ("de_AT", "pt_PT", "es_419", "es_PE", "fr_CA", "ar_SY", "ar_DZ", "ar_MA")  # with names of their own
_BABEL_UNITS = {"M": "duration-month", "Q": "duration-quarter", "Y": "duration-year", "D": "duration-day"}

_ENGLISH_MONTHS = "january february march april may june july august september october november december"
ENGLISH_MONTHS = _ENGLISH_MONTHS.split()
_ENGLISH_ORDINALS = ("first", "second", "third", "fourth")
_ENGLISH_TITLES = {
    "D": ("day", "d", "dd"),
    "M": ("month", "mon", "mo", "mth", "m", "mm"),
    "Q": ("quarter", "qtr", "q"),
    "Y": ("year",),
}
_GERMAN_MARCH = ("mrz", "maerz")  # common spellings that Babel lacks

_SHORTEST_ABBREVIATION = 3  # letters of a month's name
_SHORTEST_TITLE = 3  # Latin letters of a foreign word for a day, month, quarter or year
_LONGEST_TOTAL = 39  # characters; the pattern of a total is not tried on longer text

_ORDINAL_ENDING = re.compile(r"(?<=\d)[.-]? ?(st|nd|rd|th|er|ere|eme|e|o|a)\b")
_LONG_WORD = re.compile(r"[^\W\d]{4,}")
_TOTAL = re.compile(
    r"m13|q05|s03|a01|(grand)?(annual(ly)?|year(ly)?|total|sum|mean|average|avg|ann|ytd|jahr(es)?|insgesamt|durchschnitt"
    r"|summe|annee|annuel(le)?|moyenne|ensemble|ano|anno|anual|annual[ei]|promedio|media|totale|totaal|jaar|gemiddelde)+"
)
_CODES = {
    "M": re.compile(r"m(0?[1-9]|1[0-2])"),  # m01
    "Q": re.compile(r"(?:[qtk]|qtr)0?([1-4])|([1-4])(?:[qt]|qtr)"),  # q1, t1, 1q
    "H": re.compile(r"(?:[hs]|half|semester)0?([12])|([12])(?:[hs]|half|semester)"),  # h1, s1, 1h
}


class Part(NamedTuple):
    """A part of a year: a month (unit M), quarter (Q) or half (H), counted from 1."""

    unit: str
    number: int


_YEAR_TOTAL = Part(TOTAL, 1)


def _without_accents(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text)  # each accent follows its letter
    return "".join(character for character in decomposed if not "\u0300" <= character <= "\u036f")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """The text without case, accents, spaces, punctuation, leading zeros and the endings of ordinals."""
    plain = _without_accents(text.casefold())
    kept = []
    for character in _ORDINAL_ENDING.sub("", plain):
        if character.isdecimal():  # in any script
            kept.append(str(unicodedata.digit(character)))
        elif unicodedata.category(character)[0] in "LMN":  # a letter, a mark or a number
            kept.append(character)
    return "".join(kept).lstrip("0")


def _unit_words(locale: Any, unit: str) -> set[str]:
    """The singular and plural of a locale's word for a day (D), month (M), quarter (Q) or year (Y)."""
    from babel.units import format_unit

    words = set()
    for count in (1, 2):
        phrase = format_unit(count, _BABEL_UNITS[unit], locale=locale)  # such as "2 Monate"
        word = re.sub(r"\d", "", fold(phrase))
        if word and not word.startswith("duration"):  # Babel repeats the unit's key where it has no word
            words.add(word)
    return words


def _official_names(locale: Any) -> Iterator[tuple[str, Part]]:
    """Each name and abbreviation that Babel has for a locale's months and quarters, with its meaning."""
    for unit, names in (("M", locale.months), ("Q", locale.quarters)):
        for context, width in product(("format", "stand-alone"), ("wide", "abbreviated")):
            for number, name in names[context][width].items():
                yield fold(name), Part(unit, number)


def _words_for_quarter(locale: Any) -> set[str]:
    """The locale's words for a quarter, including any that the names of all four quarters share."""
    words_by_quarter = []
    for name in locale.quarters["format"]["wide"].values():
        words_by_quarter.append({fold(word) for word in _LONG_WORD.findall(name)})
    return set.intersection(*words_by_quarter) | _unit_words(locale, "Q")


def _informal_names(locale: Any) -> Iterator[tuple[str, Part]]:
    """The short forms that people make up, with their meanings: janv of janvier, or 1 trim and trim I of trimestre."""
    for number, name in locale.months["format"]["wide"].items():
        month = fold(name)
        if month.isalpha():
            yield month[:3], Part("M", number)
            yield month[:4], Part("M", number)
    for word in _words_for_quarter(locale):
        stems = (word, word[:2], word[:3], word[:4])
        for number, roman in enumerate(_NUMERALS[:4], 1):
            for stem, numeral in product(stems, (number, roman)):
                yield f"{numeral}{stem}", Part("Q", number)
                yield f"{stem}{numeral}", Part("Q", number)


def _unambiguous(names: Iterable[tuple[str, Part]]) -> dict[str, Part]:
    """The names that have a single meaning, and are more than a number."""
    meanings = defaultdict(set)
    for word, part in names:
        meanings[word].add(part)
    kept = {}
    for word, parts in meanings.items():
        if len(parts) == 1 and not word.isdigit():
            kept[word] = parts.pop()
    return kept


def _english_names() -> dict[str, Part]:
    """The English names, which are spelt out here so that most files are read without importing Babel."""
    names = {}
    for number, month in enumerate(ENGLISH_MONTHS, 1):
        for length in range(_SHORTEST_ABBREVIATION, len(month) + 1):
            names[month[:length]] = Part("M", number)
    for number, ordinal in enumerate(_ENGLISH_ORDINALS, 1):
        quarter = Part("Q", number)
        names[f"{ordinal}quarter"] = quarter
        for numeral in (number, _NUMERALS[number - 1]):
            names[f"{numeral}quarter"] = quarter
            names[f"quarter{numeral}"] = quarter
            names[f"q{numeral}"] = quarter
    return names


@cache
def names_in(language: str) -> dict[str, Part]:
    """The month or quarter that each folded name means in this language. An official name beats an informal one."""
    if language == ENGLISH:
        return _english_names()
    from babel import Locale

    locale = Locale.parse(language)
    names = _unambiguous(_informal_names(locale))
    names |= _unambiguous(_official_names(locale))
    if locale.language == "de":
        names |= dict.fromkeys(_GERMAN_MARCH, Part("M", 3))
    return names


@cache
def languages() -> list[str]:
    """Every language in the order in which they are tried: English, those with two-letter codes, then the rest."""
    from babel.localedata import locale_identifiers

    general = [name for name in locale_identifiers() if _GENERAL_LOCALE.fullmatch(name)]
    general.sort(key=lambda name: (name != ENGLISH, len(name), name))
    return [*general, *_REGIONS]


@cache
def _languages_by_name() -> dict[str, list[str]]:
    """The languages that have each name. Building this takes two seconds, so English and the codes are tried first."""
    by_name = defaultdict(list)
    for language in languages():
        for word in names_in(language):
            by_name[word].append(language)
    return dict(by_name)


def _coded_part(word: str) -> Part | None:
    """What a folded word means in every language: a code such as m01, q1 or h2, or a word for a year's total."""
    for unit, code in _CODES.items():
        found = code.fullmatch(word)
        if found:
            number = found[1] or found[2]  # it stands after the letter, or before it
            return Part(unit, int(number))
    if len(word) <= _LONGEST_TOTAL and _TOTAL.fullmatch(word):
        return _YEAR_TOTAL
    return None


def speakers(text: str) -> list[str]:
    """The languages in which this names a month or a quarter."""
    return _languages_by_name().get(fold(text), [])


def _could_be_a_name(word: str) -> bool:
    """Whether a folded word is worth looking up in every language. A number or a single Latin letter is not."""
    if not word or word.isdigit():
        return False
    return len(word) > 1 or not word.isascii()


def part_named(text: str, language: str | None = None) -> Part | None:
    """The part of a year that `text` names in `language`, or without one in the first language that has the name."""
    word = fold(text)
    part = names_in(language or ENGLISH).get(word) or _coded_part(word)
    if part or language:
        return part
    if not _could_be_a_name(word):
        return None
    candidates = speakers(text)
    return names_in(candidates[0])[word] if candidates else None


def is_total(text: str) -> bool:
    """Whether this labels a year's total or average, as Annual or M13 does."""
    return _coded_part(fold(text)) == _YEAR_TOTAL


@cache
def _foreign_titles(unit: str) -> set[str]:
    """The words for a unit in every language, but for those so short that they could mean anything."""
    words = set()
    for language in languages():
        words |= _unit_words(language, unit)
    return {word for word in words if len(word) >= _SHORTEST_TITLE or not word.isascii()}


def titles_a(unit: str, text: str) -> bool:
    """Whether this is the word for a day (D), month (M), quarter (Q) or year (Y) in some language."""
    word = fold(text)
    return word in _ENGLISH_TITLES[unit] or word in _foreign_titles(unit)
