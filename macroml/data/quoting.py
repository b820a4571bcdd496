"""How a series is usually quoted: an index or an amount by its growth, and a rate, balance or survey by its level.

A code that the file or the spec gives settles most cases. Otherwise the figures do, helped by the series' name. Where
they leave doubt about a series that could be a percentage, it is a level: an index's level is merely unusual, but the
growth of a rate would be misread.
"""

import re
from typing import NamedTuple

import numpy as np

from macroml.arrays import Array
from macroml.data.codes import DIFF, GROWTH_DIFF, LEVEL, LEVEL_CODES, LOG, LOG_DIFF, LOG_DIFF2
from macroml.data.panel import NO_CODE
from macroml.data.unit_roots import LARGEST_RATE, differences_needed, grows_steadily, has_steady_trend

_LARGEST_PERCENTAGE = 100
_YEARS_FOR_STEADY_GROWTH = 5  # a rate may well rise steadily for fewer
_YEARS_FOR_A_STEADY_MEAN = 10  # in fewer, noise can hide an amount's trend
_SLOW_AUTOCORRELATION = 0.9  # beyond it, the last value says far more than the mean does
_DUMMY_ZEROS = 0.8  # the share of zeros beyond which a series is a dummy

# These are searched for in a name's words, in lower case with a space between them.
_CURRENCY = "(usd|eur|gbp|jpy|chf|cad|aud|nzd|cny|sek|nok|dkk|pln|czk|huf|inr|krw|mxn|brl|zar)"
_EXCHANGE_RATE = re.compile(
    rf"exchange rate|\b(fx|{_CURRENCY} ?{_CURRENCY})\b"
    rf"|^{_CURRENCY} (?!cpi|ppi|gdp|ip$)[a-z]{{2,3}}$"  # a currency and a country, as in GBP_US
    r"|^d?ex(us[a-z]{2}|[a-z]{2}us)x?$"  # FRED's names
)
_SURVEY = re.compile(r"confi|sentiment|sentix|survey|climate|\b(pmi|ism|napm|esi|ifo|zew|bci|cci|cli|vix)\b")
_RATIO = re.compile(r"%|\b(ratio|percent|pct|yoy|(to|debt|credit) gdp)\b")  # which may exceed 100
_RATE = re.compile(
    r"(?<!corpo)rate\b|unemp|jobless|particip|\b(yield|spread|growth|inflation|utili[sz]ation|share(?! price))\b"
)
_COUNTED_SHARE = re.compile(
    r"unemp|jobless|arbeitslos|chomage|desempleo|particip|utili[sz]ation|delinq|vacanc|"
    r"\b(unrate|u6rate|civpart|cumfns|tcu|npl|share)\b"
)
_SIGNED = re.compile(r"\b(net|gap|change|chg|diff|growth|yoy|return|balance|deficit|surplus|account|savings?|log)\b")
_PRICE = re.compile(r"cpi|hicp|ppi(?!ng|ness)|pcepi|ctpi|price|defl")
_AMOUNT = re.compile(r"gdp|\bip|index|prod|output|sales|wage|earnings")


class Quoted(NamedTuple):
    """The figure that is forecast for a series, and the code under which it is fitted."""

    is_growth: bool  # on a year earlier; otherwise it is the level
    code: int


GROWTH = Quoted(is_growth=True, code=LOG_DIFF)


def _words(name: str) -> str:
    return re.sub(r"[^a-z0-9%]+", " ", name.lower()).strip()


def is_price(name: str) -> bool:
    """Whether the name is that of a price index, as CPI_ALL and `GDP deflator` are."""
    return bool(_PRICE.search(_words(name)))


def cannot_be_negative(name: str) -> bool:
    """Whether the name is that of unemployment or of a share. An interest rate can be, however long it has not been."""
    words = _words(name)
    return bool(_COUNTED_SHARE.search(words)) and not _SIGNED.search(words)


def is_dummy(series: Array) -> bool:
    """Whether a series only marks dates: it has two values, or is nearly always zero, like the changes in a tax."""
    values = series[np.isfinite(series)]
    return bool(len(np.unique(values)) <= 2 or np.mean(values == 0) > _DUMMY_ZEROS)


def _level(values: Array) -> Quoted:
    """A level that is fitted as it is if it soon returns to a mean, and otherwise through its changes."""
    if is_dummy(values):
        return Quoted(is_growth=False, code=LEVEL)
    keeps_to_mean = differences_needed(values, in_logs=False) == 0
    is_slow = np.var(np.diff(values)) < 2 * (1 - _SLOW_AUTOCORRELATION) * np.var(values)
    return Quoted(is_growth=False, code=LEVEL if keeps_to_mean and not is_slow else DIFF)


def _yearly_means(values: Array, per_year: int) -> Array:
    """The moving mean over a year, which has no season."""
    length = min(per_year, len(values))
    return np.convolve(values, np.full(length, 1 / length), mode="valid")


def _of_positive_series(words: str, values: Array, per_year: int) -> Quoted:
    """For a series that has no code."""
    years = len(values) / per_year
    smooth = _yearly_means(values, per_year)
    may_be_percentage = values.max() <= _LARGEST_PERCENTAGE
    if _SURVEY.search(words) or _RATIO.search(words) or (may_be_percentage and _RATE.search(words)):
        return _level(values)
    if years >= _YEARS_FOR_STEADY_GROWTH and grows_steadily(smooth):
        return GROWTH
    if max(np.median(values), smooth[-1]) <= LARGEST_RATE:
        return _level(values)
    if _PRICE.search(words) or _AMOUNT.search(words) or has_steady_trend(smooth, in_logs=not may_be_percentage):
        return GROWTH
    if may_be_percentage:
        return _level(values)
    if years >= _YEARS_FOR_A_STEADY_MEAN and differences_needed(np.log(values), in_logs=True) == 0:
        return Quoted(is_growth=False, code=LOG)  # a count with no trend, such as housing starts
    return GROWTH


def as_quoted(name: str, series: Array, code: int, per_year: int, *, has_logs: bool) -> Quoted:
    """How a series with these figures is quoted. `code` is the one that its file or the spec gives, or NO_CODE."""
    values = series[np.isfinite(series)]
    words = _words(name)
    if not has_logs and code == NO_CODE:
        return _level(values)
    if code == LOG and has_logs:
        return Quoted(is_growth=False, code=LOG)
    if has_logs and code in (NO_CODE, LOG_DIFF, LOG_DIFF2, GROWTH_DIFF):
        if _EXCHANGE_RATE.search(words):
            return Quoted(is_growth=False, code=LOG_DIFF)
        if code != NO_CODE:
            return GROWTH
        return _level(values) if is_dummy(values) else _of_positive_series(words, values, per_year)
    return Quoted(is_growth=False, code=LEVEL if code in LEVEL_CODES else DIFF)
