"""The columns of a table of forecasts that hold quantiles, or the ends of a band, under the names that people use."""

import re
from collections.abc import Sequence

from macroml.quantiles import percents_in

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


def looks_like_a_band(name: str) -> bool:
    """Whether a column such as `lower` or `std` seems to describe uncertainty."""
    return bool(_UNSTATED_BAND.search(name))
