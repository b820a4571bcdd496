"""The header of a table of forecasts: which row it is, and what its columns are called once they are renamed.

Quantiles and the ends of a band are known by the names that people give them.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from macroml.data.quantiles import column_of, percents_in
from macroml.errors import InputError, listing, unknown
from macroml.reading.cells.grid import Grid, Row
from macroml.reading.cells.numbers import is_text
from macroml.reading.keys import single_spaced

_LEVEL_DECIMALS = 4  # to which a percent is rounded, so that two names for one level agree

_NUMBER = r"(?P<number>\d{1,3}(?:[.,_]\d+)?)"
_GAP = r"[ _.\-]?"
_LOWER = "lower|low|lwr|lo|lb"
_UPPER = "upper|high|upr|up|hi|ub"
_SIDE = rf"(?:(?P<lower>{_LOWER})|{_UPPER})(?:{_GAP}(?:bound|ci|pi))?"
_BAND_ENDS = (
    re.compile(rf"(?:(?:ci|pi|band|forecast){_GAP})?{_SIDE}{_GAP}{_NUMBER} ?%?"),  # lower_90, Lo 80, hi-95
    re.compile(rf"(?:(?:ci|pi|band){_GAP})?{_NUMBER} ?%?{_GAP}{_SIDE}"),  # 90%_lower, ci95_high
)
_QUANTILES = (
    re.compile(rf"(?:q|p|quantile|percentile|pct){_GAP}{_NUMBER} ?%?"),  # q2.5, p10, quantile_0.9
    re.compile(rf"{_NUMBER}(?: ?%|(?:st|nd|rd|th){_GAP}percentile)"),  # 97.5%, 5th percentile
    re.compile(r"(?P<number>0\.\d+)"),  # 0.025
)
_UNSTATED_BAND = re.compile(rf"(?:^|[^a-z])(?:{_LOWER}|{_UPPER}|quantile|percentile|std|sd|se)(?:$|[^a-z])|^[qp]\d")

LABELS = ("target", "strategy", "model", "features")
COUNTS = ("horizon", "as_of")
_DATES = ("origin", "date", "made")
_VALUES = ("forecast", "actual")
_KNOWN = (*LABELS, *COUNTS, *_DATES, *_VALUES)
PLACE_TITLE = re.compile(
    r"((ref[ _])?area|country|economy|region|state|province|geo|location|iso\d?)([ _]?(code|name|id))?"
)
_HORIZON_COLUMN = re.compile(r"h(-?\d{1,4})")  # h0, h1 or h-1
_HEADER_ROWS = 30  # the first rows, in which the header is looked for
_MOST_SHOWN = 12  # columns that a message names


def _matches(names: Sequence[str], patterns: Sequence[re.Pattern[str]]) -> dict[str, re.Match[str]]:
    """The names that one of the patterns fits, each with its match."""
    matches = {}
    for name in names:
        for pattern in patterns:
            found = pattern.fullmatch(name)
            if found:
                matches[name] = found
    return matches


def _digits(found: re.Match[str]) -> str:
    """The number in a name, with a point for its decimal mark."""
    return re.sub("[,_]", ".", found["number"])


def _band_ends(names: Sequence[str]) -> dict[str, float]:
    """The level in percent of each end of a central band. lower_90 and lower_0.9 are both the quantile at 5%."""
    percents = {}
    for name, found in _matches(names, _BAND_ENDS).items():
        coverage = float(_digits(found))
        if coverage < 1:
            coverage *= 100
        tail = (100 - coverage) / 2
        percents[name] = tail if found["lower"] else 100 - tail
    return percents


def _quantiles(names: Sequence[str]) -> dict[str, float]:
    """The level in percent of each name such as q05 or p10.

    The names are read together, since q025 is 2.5% beside q975 but 25% beside q075.
    """
    written = {name: _digits(found) for name, found in _matches(names, _QUANTILES).items()}
    if all(len(digits) == 1 for digits in written.values()):  # q1 to q4 may be quarters, or quartiles
        return {}
    in_fractions = all(float(digits) < 1 for digits in written.values() if "." in digits)
    in_thousandths = any(float(digits) > 100 for digits in written.values())
    percents = {}
    for name, digits in written.items():
        level = float(digits)
        if "." in digits:
            percents[name] = level * 100 if in_fractions else level
        elif len(digits) == 3 and in_thousandths:
            percents[name] = level / 10
        else:
            percents[name] = level
    return percents


def quantile_columns(names: Sequence[str]) -> dict[str, float]:
    """For each of these lower-case names that states a quantile, its level in percent."""
    stated = _quantiles(names) | _band_ends(names)
    percents = {name: round(percent, _LEVEL_DECIMALS) for name, percent in stated.items() if 0 < percent < 100}
    if len(percents) == 1 and not percents_in(percents):  # a lone p10 may be anything
        return {}
    return percents


def _looks_like_a_band(name: str) -> bool:
    """Whether a column such as `lower` or `std` seems to describe uncertainty."""
    return bool(_UNSTATED_BAND.search(name))


class Expected(NamedTuple):
    """What a table must have, and what the user calls its columns."""

    needed: Sequence[str]  # `origin` or `made` may serve for `date`
    rename: Mapping[str, str]  # from the file's names to ours
    advice: str  # on how to supply a column that is lacking; {old} and {new} stand for an example
    may_be_wide: bool = False  # whether columns such as h0 and h1 may stand for `forecast` and `horizon`


class Header(NamedTuple):
    """The names of a table's columns in lower case, and those among them that are read."""

    row: Row
    names: list[str]
    figures: list[str]
    texts: list[str]
    quantiles: dict[str, float]  # the level in percent of each of `figures` that is a quantile
    horizons: dict[str, int]  # in a wide table, the horizon of each of `figures` that holds forecasts
    date_parts: list[str]  # where no column has the whole date, those of its year and of its quarter or month


def folded(name: str) -> str:
    """A column's name as it is compared: in lower case, and on one line."""
    return single_spaced(name).casefold()


def is_known_column(name: str) -> bool:
    """Whether a table of forecasts gives this name a meaning."""
    name = folded(name)
    return name in _KNOWN or bool(_HORIZON_COLUMN.fullmatch(name) or quantile_columns([name]))


def _names_in(row: Row, rename: Mapping[str, str]) -> list[str]:
    """The row's cells as names. A column that is renamed displaces one that had the new name already."""
    new_names = {folded(old): folded(new) for old, new in rename.items()}
    written = [folded(text) for text in row.texts(len(row.cells))]
    taken = {new_names[name] for name in written if name in new_names}
    names = []
    for name in written:
        if name in new_names:
            names.append(new_names[name])
        elif name in taken:
            names.append(f"{name} (the file's own)")
        else:
            names.append(name)
    return names


def _header_row(grid: Grid, rename: Mapping[str, str]) -> Row:
    """The first row near the top with the most names of ours, among those with `forecast` if there are any."""

    def likeness(row: Row) -> tuple[bool, int]:
        names = set(_names_in(row, rename))
        return "forecast" in names, len(names.intersection(_KNOWN))

    return max(grid.sample[:_HEADER_ROWS], key=likeness, default=Row(0, []))


def check_renamed(rename: Mapping[str, str], written: Sequence[str]) -> None:
    """Refuse to rename a column that is not among those `written`."""
    present = {folded(name) for name in written}
    for old in rename:
        if folded(old) not in present:
            raise unknown("column to rename", old, filter(None, written))


def _horizon_columns(names: list[str]) -> dict[str, int]:
    if "forecast" in names:
        return {}
    return {name: int(found[1]) for name in names if (found := _HORIZON_COLUMN.fullmatch(name))}


def _date_parts(names: list[str]) -> list[str]:
    if "date" in names or "origin" in names or "year" not in names:
        return []
    return ["year", *[name for name in ("month", "quarter") if name in names][:1]]


def unread_columns(header: Header) -> list[int]:
    """The positions of the named columns that are not read."""
    read = header.figures + header.texts
    return [position for position, name in enumerate(header.names) if name and name not in read]


def _may_name_models(header: Header, grid: Grid) -> bool:
    """Whether a column that is not read has words in it. If none has, the rows are all one forecaster's."""
    rows = [row for row in grid.sample[: 2 * _HEADER_ROWS] if row.number > header.row.number]
    positions = [at for at in unread_columns(header) if not PLACE_TITLE.fullmatch(header.names[at])]
    return any(is_text(row.text(position)) for row in rows for position in positions)


def _refuse_lacking(header: Header, grid: Grid, expected: Expected) -> None:
    present = {*header.figures, *header.texts}
    if header.horizons:
        present |= {"forecast", "horizon"}
    if "origin" in present or {"made", "horizon"} <= present or header.date_parts:
        present.add("date")
    if not _may_name_models(header, grid):
        present.add("model")
    lacking = [name for name in expected.needed if name not in present]
    if not lacking:
        return
    cause = f"it lacks the column{'s' if len(lacking) > 1 else ''} {listing(lacking)}"
    cure = expected.advice.format(old="NAME", new=lacking[0])
    if "actual" in lacking:
        cure += " The outcomes may also come from --actuals FILE."
    if unread := [header.row.text(position) for position in unread_columns(header)]:
        cure += f" Not read: {listing(unread, _MOST_SHOWN)}."
    raise InputError(cause, cure)


def read_header(grid: Grid, expected: Expected) -> Header:
    """The header, which must have each column that is needed."""
    row = _header_row(grid, expected.rename)
    check_renamed(expected.rename, row.texts(row.width))
    names = _names_in(row, expected.rename)
    horizons = _horizon_columns(names) if expected.may_be_wide else {}
    quantiles = {} if horizons else quantile_columns(names)
    readable = ["as_of", *horizons] if horizons else [*COUNTS, *_VALUES, *quantiles]
    date_parts = _date_parts(names)
    figures = [name for name in readable if name in names]
    texts = [name for name in (*LABELS, *_DATES, *date_parts) if name in names]
    header = Header(row, names, figures, texts, quantiles, horizons, date_parts)
    _refuse_lacking(header, grid, expected)
    for name in figures + texts:
        if names.count(name) > 1:
            raise InputError(f"{names.count(name)} columns are named {name}", "Keep one.")
    return header


def column_notes(header: Header, in_target: Sequence[str]) -> list[str]:
    """Notes on the columns that were read under another name, and on those that were not read."""
    notes = []
    renamed = [f"{name} as {percent:g}%" for name, percent in header.quantiles.items() if name != column_of(percent)]
    if renamed:
        notes.append(f"read these columns as quantiles: {listing(renamed)}")
    if in_target:
        notes.append(f"each {' and '.join(in_target)} has targets of its own")
    ignored = [header.names[at] for at in unread_columns(header) if header.names[at] not in in_target]
    bands = [name for name in ignored if _looks_like_a_band(name)]
    if bands:
        notes.append(
            f"ignored the columns {listing(bands)}, whose level is not known; to have a band scored, name its ends "
            "like lower_90 and upper_90, or q05 and q95"
        )
    others = [name for name in ignored if name not in bands]
    if others:
        notes.append(f"ignored the columns {listing(others)}")
    return notes
