"""Dates, units, names and numbers as they are written for readers who do not use macroml."""

import calendar
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

import numpy as np
import pandas as pd

from macroml.live.outlook.fan import Fan
from macroml.live.summary import ByCalendar
from macroml.report.outlook import Rounding, level_rounding_of, rounding_by_band, rounding_of
from macroml.study.study import Study

PERIOD_NAMES = {"M": "month", "Q": "quarter", "Y": "year"}
_DATE = re.compile(r"(?<![\w/\\-])\d{4}(-(0[1-9]|1[0-2])|Q[1-4])(?![\w-]|\.\w)")  # but none in a file's name
_LONG_NUMBER = re.compile(r"(?<![\d.])\d{5,}")
_WHAT_IS_TYPED = re.compile(r"(`[^`]*`)")
_PLAINER = {  # for the terms in macroml's own sentences
    r" \(horizon \d+\)": "",
    r"at horizon 1\b": "one {period} ahead",
    r"at horizon (\d+)": r"\1 {period}s ahead",
    r"at (\w+ of )?(\d+) horizons": r"for \1\2 dates ahead",
    r"\bRMSE\b": "typical error",
    r"\b(the|this) origin\b": "the last figure",
    r"In \S+, (?=\S+ is then)": "",
    r"\bon vintage\b": "on the data of",
}
_LEAST_REACH = 0.15  # percentage points, which gives growth two decimals
_MOST_DECIMALS = 2  # of a part, unless the forecast itself has more


def plain_date(date: pd.Period) -> str:
    """Such as Nov 2019, 2019 Q4 or 2019."""
    if date.freqstr[0] == "M":
        return f"{calendar.month_abbr[date.month]} {date.year}"
    return str(date).replace("Q", " Q")


def plain_units(fan: Fan) -> str:
    last = plain_date(fan.past_dates[-1])
    units = fan.units.replace("from the origin", f"since {last}")
    units = units.replace("mean over the horizon", f"on average after {last}")
    return units.replace("within the horizon", "by then").replace("up to the horizon", "until then")


def calendar_units(*, is_growth: bool) -> str:
    return "% change on a year earlier" if is_growth else "average"


def without_code(title: str, series: str) -> str:
    return title.removesuffix(f" ({series})")


@dataclass(frozen=True)
class Wording:
    """Rewrites macroml's own sentences. A user's text is never given to it."""

    names: Mapping[str, str]  # by code, for the series and targets that have one
    period: str  # month, quarter or year

    @classmethod
    def of(cls, study: Study) -> Self:
        labels = {name: target.label for name, target in study.targets.items() if target.label}
        of_series = {study.targets[name].series: label for name, label in labels.items()}
        of_fred = {series: without_code(name, series) for series, name in study.plain_names.items()}
        return cls(labels | of_series | of_fred, PERIOD_NAMES[study.freq])

    def name(self, code: str) -> str:
        return self.names.get(code, code)

    def ahead(self, horizon: int) -> str:
        return f"{horizon} {self.period}{'' if horizon == 1 else 's'}"

    def _prose(self, text: str) -> str:
        for term, plainer in _PLAINER.items():
            text = re.sub(term, plainer.format(period=self.period), text)
        text = _DATE.sub(lambda date: plain_date(pd.Period(date[0])), text)
        return re.sub(r"(?<![\w/])\w+(?![\w/])", lambda word: self.name(word[0]), text)

    def phrase(self, text: str) -> str:
        """What is to be typed stays as it is."""
        return "".join(piece if piece.startswith("`") else self._prose(piece) for piece in _WHAT_IS_TYPED.split(text))

    def sentence(self, text: str) -> str:
        plain = self.phrase(text.removesuffix("."))
        return f"{plain[0].upper()}{plain[1:]}."


def typeset(written: Rounding) -> Rounding:
    """With a true minus sign, and with commas in a long number."""
    return lambda value: _LONG_NUMBER.sub(lambda digits: f"{int(digits[0]):,}", written(value)).replace("-", "−")


def calendar_rounding(fan: Fan, calendar: ByCalendar) -> Rounding:
    """A period that is nearly over has a very narrow band, which is no reason for more decimals."""
    if not calendar.is_growth:
        return level_rounding_of(fan)
    means = calendar.figures["mean"]
    return rounding_by_band(means, calendar.figures["upper"].clip(lower=means + _LEAST_REACH))


@dataclass(frozen=True)
class Decimals:
    """How one target's figures are written, and the moves between them."""

    figure: Rounding
    places: int  # of a move
    in_points: bool = False  # of probability

    @classmethod
    def of(cls, fan: Fan, *, in_levels: bool = False) -> Self:
        if fan.event:
            return cls(rounding_of(fan), 0, in_points=True)
        written = level_rounding_of(fan) if in_levels else rounding_of(fan)
        largest = np.nanmax(np.abs(fan.columns["level" if in_levels else "forecast"]))
        places = max(-int(Decimal(written(largest)).as_tuple().exponent), 0)
        return cls(typeset(written), max(places, _MOST_DECIMALS) if places else 0)

    def finer(self, value: float) -> str:
        """A figure with the decimals of the moves, so that those can be seen to lead to it."""
        if self.in_points:
            return self.figure(value)
        return typeset(lambda number: f"{number:z.{self.places}f}")(value)

    def shows(self, move: float) -> bool:
        return bool(round(100 * move if self.in_points else move, self.places))

    def move(self, value: float) -> str:
        size = f"{abs(value) * 100:.0f} pts" if self.in_points else self.finer(abs(value))
        return f"{'+' if value > 0 else '−'}{size}" if self.shows(value) else size
