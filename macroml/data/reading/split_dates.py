"""Dates that are written in pieces: a year in one cell, perhaps only once, and its month or quarter in another."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.data.dates import YEAR, quarter_spanned, tidied
from macroml.data.period_names import ENGLISH, ROMAN, Part, part_named, speakers, titles_a
from macroml.data.reading.grid import Column
from macroml.data.reading.numbers import is_number, is_text
from macroml.data.reading.spellings import is_date

_MOST_LABELS = 500  # in a column that writes each year once


def is_year(text: str) -> bool:
    return bool(re.fullmatch(rf"{YEAR}([年년]|\.0)?", tidied(text)))


def part_in(text: str, language: str | None = None) -> Part | None:
    """A part of a year. A bare number has the unit N, since it may count months or quarters."""
    if re.fullmatch(r"\d\d?(\.0*)?", text) or text.lower() in ROMAN:
        number = ROMAN.get(text.lower()) or int(float(text))
        return Part("N", number) if 1 <= number <= 13 else None
    if len(text) <= 30 and (quarter := quarter_spanned(tidied(text))):
        return quarter
    if len(text) > 30 or is_number(text) or is_date(text):
        return None
    if (named := part_named(text, language)) or "-" not in text:
        return named
    ends = [part_named(each, language) for each in text.split("-")]
    return Part("Q", ends[-1].number // 3) if ends[-1] and all(end and end.unit == "M" for end in ends) else None


def parts_in(labels: Collection[str]) -> dict[str, Part]:
    """The labels that are parts of a year, in the one language that knows the most of them."""

    def known(language: str) -> dict[str, Part]:
        return {label: part for label in labels if (part := part_in(label, language))}

    english = known(ENGLISH)
    foreign = [label for label in labels if label not in english and part_in(label)] if len(labels) >= 4 else []
    votes = Counter(language for label in foreign for language in speakers(label))
    return max([english, *(known(language) for language, _ in votes.most_common(20))], key=len)


def joined(pieces: Sequence[str], quarters: bool = False) -> str:
    """One date from its pieces, with the year first. A year without a period is that year's total."""
    if not (years := [piece for piece in pieces if is_year(piece)]):
        return " ".join(filter(None, pieces))
    rest = [piece for piece in pieces if piece and piece != years[0]] or ["total"]
    if (part := part_in(rest[0])) and part.unit == "N" and (quarters or part.number == 13):
        rest[0] = f"{'Q' if quarters else 'M'}{part.number}"
    return " ".join([tidied(years[0])[:4], *(piece.removesuffix(".0") for piece in rest)])


def _carried(codes: Array, usable: Sequence[bool]) -> Array:
    """For each row, the code of the last row up to it whose text is usable, or -1."""
    last = np.maximum.accumulate(np.where(np.array(usable)[codes], np.arange(len(codes)), -1))
    return np.where(last >= 0, codes[last], -1)


def combined(codes: Sequence[Array], texts: Sequence[list[str]]) -> tuple[Array, list[tuple[str, ...]]]:
    """The distinct combinations of several columns' texts, and each row's position among them."""
    merged, pieces = codes[0], [(text,) for text in texts[0]]
    for more, own in zip(codes[1:], texts[1:], strict=True):
        merged, found = pd.factorize(merged.astype(np.int64) * len(own) + more)
        pieces = [(*pieces[key // len(own)], own[key % len(own)]) for key in found]
    return merged, list(pieces)


def _with_years(codes: Array, texts: list[str]) -> tuple[Array, list[str]]:
    """In 2018 Jan, Feb, Mar, each month has the last year that was written."""
    if len(texts) > _MOST_LABELS:
        return codes, texts
    known = np.array([is_date(text) for text in texts], dtype=bool)
    words, dated = (
        ~known & np.array([not text[-1:].isdigit() or len(text) < 4 for text in texts], dtype=bool),
        known[codes],
    )
    words &= np.array([word and is_text(text) for word, text in zip(words, texts, strict=True)], dtype=bool)
    words |= np.array([bool(quarter_spanned(tidied(text))) for text in texts], dtype=bool)
    if not dated.any() or words[codes[dated.argmax() :]].mean() <= 0.5 or not 3 <= words.sum() <= 60:
        return codes, texts
    bare = [bool(part and part.unit in "MQ") for part in map(part_in, texts)]
    years = [found[0] if (found := re.search(YEAR, text)) else "" for text in texts]
    year = np.where(np.array(bare)[codes], _carried(codes, list(map(bool, years))), -1) % (len(texts) + 1)
    merged, pairs = combined([year, codes], [[*years, ""], texts])
    return merged, [" ".join(filter(None, pair)) for pair in pairs]


def dates_of(columns: Sequence[Column], titles: Sequence[str] = ()) -> tuple[Array, list[str]]:
    """The distinct dates that these columns spell together, as text, and each row's position among them."""
    codes, texts = map(list, zip(*(column.distinct() for column in columns), strict=True))
    if len(columns) == 1:
        return _with_years(codes[0], texts[0])
    written = np.any([np.array(list(map(bool, each)))[code] for code, each in zip(codes, texts, strict=True)], axis=0)
    for at, each in enumerate(texts):
        if "" in each and any(map(is_year, each)):
            codes[at] = np.where(written, _carried(codes[at], list(map(bool, each))), -1)
            codes[at][codes[at] < 0] = each.index("")
    merged, pieces = combined(codes, texts)
    quarters = any(title and not titles_a("M", title) and titles_a("Q", title) for title in titles[1:])
    again, found = pd.factorize(np.array([joined(each, quarters) for each in pieces], dtype=object))
    return again[merged], list(found)


def column_of(texts: Sequence[str]) -> Column:
    return Column(np.array([*texts, ""], dtype=object)[:-1])
