"""What the series that are known ahead do to a target, as estimated at one origin.

Like a season, an effect is an amount that is added to the target's level, or to its log. It comes from a regression
with autoregressive errors (Cochrane and Orcutt 1949). See "Known events" in docs/desk.md.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, NamedTuple, Self, get_args

import numpy as np

from macroml.arrays import Array, lagged, means_by_column, shifted
from macroml.data.codes import growth_in_logs, levels
from macroml.data.known_ahead import KnownAhead, KnownSeries
from macroml.data.panel import MONTHS_IN, PER_YEAR
from macroml.features.seasons import Offset
from macroml.features.window import Window

# What the target's level follows: the series itself, as prices follow a tax rate; its running sum, as they follow the
# changes in that rate; or, where the target is itself a rate of change, its change, or its change or sum over a year.
Form = Literal["level", "sum", "change", "yearly change", "yearly sum"]

_MOST_LAGS = 2  # the further periods over which an effect may build up
_LAGS_OF_ERRORS = {"M": 4, "Q": 4, "Y": 1}
_ROUNDS = 3  # of choosing the effects, each after the errors' autoregression is estimated anew
_FEWEST_ROWS = 12
_PRICE_OF_EFFECT = 2  # in twice the log likelihood, as in Akaike's criterion
_PRICE_OF_UNUSUAL_FORM = 5
_PRICE_OF_LAG = 8  # which is dearer, since one form with a lag can mimic another
_ROUNDING = 1e-12  # a sum of squares that is this share of another, or less, is rounding error


@dataclass(frozen=True)
class Shape:
    """How a known series becomes the regressors of its effect."""

    form: Form
    lags: int
    usual: float  # the series' median, at which it has no effect
    is_pulses: bool  # whether it is zero but for short spells
    origin: int  # at which a running sum is zero

    @classmethod
    def usual_for(cls, series: KnownSeries, freq: str, origin: int) -> Self:
        """Pulses of several sizes are taken for the changes in something that lasts, and any other series for a level.

        The period after the origin tells a first pulse from a first step. Every forecast reads that period.
        """
        values = series.through(origin + 1, freq).by_period(freq)
        usual = float(np.median(values))
        is_pulses = usual == 0 and np.count_nonzero(np.diff(values, prepend=0)) > np.count_nonzero(values)
        is_dummy = np.isin(values, (0, 1)).all()
        return cls("sum" if is_pulses and not is_dummy else "level", 0, usual, bool(is_pulses), origin)

    def _in_form(self, x: Array, first: int, per_year: int) -> Array:
        match self.form:
            case "level":
                return x
            case "sum":
                return np.cumsum(x) - x[: self.origin - first + 1].sum()
            case "change":
                return x - shifted(x, 1)
            case "yearly change":
                return x - shifted(x, per_year)
            case "yearly sum":
                return lagged(x, per_year).sum(axis=1)

    def regressors(self, series: KnownSeries, freq: str, periods: Array) -> Array:
        """By period and lag. Beyond its own dates a series stands still, and one of pulses is zero."""
        per_year = PER_YEAR[freq]
        first = min(periods.min(), self.origin) - per_year - _MOST_LAGS
        rows = np.arange(first, max(periods.max(), self.origin) + 1) - series.periods(freq).start
        values = series.by_period(freq)
        beyond = 0 if self.is_pulses else None
        x = np.interp(rows, np.arange(len(values)), values, left=beyond, right=beyond) - self.usual
        return lagged(self._in_form(x, first, per_year), self.lags + 1)[periods - first]


class KnownEffect(NamedTuple):
    """What one series does to the target."""

    shape: Shape
    sizes: Array  # for one unit of the series, by lag


@dataclass(frozen=True, eq=False)
class KnownOffset(Offset):
    """An effect, with the values that one day has of its series."""

    effect: KnownEffect
    series: KnownSeries
    freq: str  # of the target

    def amounts_in(self, months: Array | int) -> Array:
        periods = np.asarray(months) // MONTHS_IN[self.freq]
        return self.effect.shape.regressors(self.series, self.freq, periods) @ self.effect.sizes


class _Option(NamedTuple):
    """One way in which a series may enter the regression."""

    shape: Shape | None  # None leaves it out
    columns: list[int]
    price: float


_LEFT_OUT = _Option(None, [], 0)


def _options(usual: Shape, first_column: int) -> Iterator[_Option]:
    """Each form with each number of lags. The columns go by form and then by lag."""
    yield _LEFT_OUT
    for (position, form), lags in product(enumerate(get_args(Form)), range(_MOST_LAGS + 1)):
        start = first_column + position * (_MOST_LAGS + 1)
        price = _PRICE_OF_EFFECT + _PRICE_OF_UNUSUAL_FORM * (form != usual.form) + _PRICE_OF_LAG * lags
        yield _Option(replace(usual, form=form, lags=lags), list(range(start, start + lags + 1)), price)


def _less_means(table: Array, groups: Array) -> Array:
    """Each column less its mean in each group of rows. One that the groups explain wholly becomes zero."""
    centred = table.copy()
    for group in np.unique(groups):
        centred[groups == group] -= means_by_column(table[groups == group])
    varies = np.nansum(centred**2, axis=0) > _ROUNDING * np.nansum(table**2, axis=0)
    return centred * varies


def _whitened(table: Array, errors: Array, lags: int) -> Array:
    """The table under the filter that turns these errors into their shocks, without the rows that touch a gap."""
    with_lags = lagged(errors, lags + 1)
    is_whole = np.isfinite(with_lags).all(axis=1)
    slopes = np.linalg.lstsq(with_lags[is_whole, 1:], with_lags[is_whole, 0])[0]
    return lagged(table, lags + 1)[is_whole] @ np.append(1, -slopes)


class _Regression(NamedTuple):
    """The first column of a table on some of the others."""

    products: Array  # of every two columns
    rows: int

    def sizes(self, columns: list[int]) -> Array:
        return np.linalg.lstsq(self.products[np.ix_(columns, columns)], self.products[columns, 0])[0]

    def criterion(self, columns: list[int]) -> float:
        """Minus twice the log likelihood, up to a constant."""
        total = self.products[0, 0]
        unexplained = total - self.products[0, columns] @ self.sizes(columns)
        return float(self.rows * np.log(max(unexplained / total, _ROUNDING)))

    def best(self, options: list[_Option], other_columns: list[int]) -> _Option:
        return min(options, key=lambda option: self.criterion([*other_columns, *option.columns]) + option.price)


def _columns_of(chosen: Mapping[str, _Option]) -> list[int]:
    return [column for option in chosen.values() for column in option.columns]


def _chosen_effects(table: Array, options: dict[str, list[_Option]], lags_of_errors: int) -> dict[str, KnownEffect]:
    """Each series in turn takes its best option, given those of the others. The target is the table's first column."""
    chosen = dict.fromkeys(options, _LEFT_OUT)
    errors = table[:, 0]
    for _ in range(_ROUNDS):
        white = _whitened(table, errors, lags_of_errors)
        if len(white) < _FEWEST_ROWS or not white[:, 0].any():
            return {}
        regression = _Regression(white.T @ white, len(white))
        for name in options:
            chosen[name] = regression.best(options[name], _columns_of(chosen | {name: _LEFT_OUT}))
        columns = _columns_of(chosen)
        sizes = np.zeros(table.shape[1])
        sizes[columns] = regression.sizes(columns)
        errors = table[:, 0] - table @ sizes
    return {name: KnownEffect(each.shape, sizes[each.columns]) for name, each in chosen.items() if each.shape}


def has_varied(series: KnownSeries, freq: str, origin: int) -> bool:
    return len(set(series.through(origin, freq).by_period(freq))) > 1


def find_effects(window: Window, known: KnownAhead, *, is_seasonal: bool) -> dict[str, KnownEffect]:
    """By name, the effect of each of these series that shows one in the window. One that has never varied has none.

    With `is_seasonal` each period of the year has a mean of its own, so that Easter is told apart from April.
    """
    panel = window.panel
    freq = panel.freq
    level = levels(window.raw_unexcluded[:, None], [growth_in_logs(window.target.code)])
    periods = panel.last + np.arange(1 - len(level), 1)
    known = {name: series for name, series in known.items() if has_varied(series, freq, panel.last)}
    if not known:
        return {}

    table = level
    options = {}
    for name, series in known.items():
        usual = Shape.usual_for(series, freq, panel.last)
        options[name] = list(_options(usual, first_column=table.shape[1]))
        shapes = [replace(usual, form=form, lags=_MOST_LAGS) for form in get_args(Form)]
        table = np.hstack([table, *(shape.regressors(series, freq, periods) for shape in shapes)])
    table[np.isnan(level[:, 0])] = np.nan
    if window.target.differences:
        table = table - shifted(table, 1)

    # The rows before a series starts have means of their own, since what it did then is not known.
    series_started = sum(periods >= series.periods(freq).start for series in known.values())
    groups = series_started * panel.per_year + periods % (panel.per_year if is_seasonal else 1)
    return _chosen_effects(_less_means(table, groups), options, _LAGS_OF_ERRORS[freq])
