"""A target as a weighted sum of its parts. They are called terms here, since `explain` and `news` have parts too.

With weights w and a remainder R that the terms leave, the target Y is one of

    in levels    Y = Σ wᵢXᵢ + R
    in growth    Δ ln Y = Σ wᵢ Δ ln Xᵢ + ΔR

Either way Y or its log, the *total*, is a sum of one *stake* for each term. The forecasts and the contributions are
worked out from those.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macroml.arrays import Array, shifted
from macroml.data.codes import LEVEL, LOG, LOG_CODES, growth_in_logs, in_own_units, levels, without_log
from macroml.data.panel import MONTHS_IN, Panel
from macroml.errors import InputError
from macroml.features.target import Target, Weight

Figures = Callable[[Target, Array], Array]  # some figures of a target, from the values of its series

ROUNDING = 1e-10  # of a series' size; what is smaller is an error of arithmetic
_WHOLES = (100, 1000, 10_000)  # in which offices publish weights
_COVERED = (0.5, 1.1)  # the least and the most of such a whole that the weights come to


def series_in(weights: Mapping[str, Weight]) -> list[str]:
    """The terms' series, and then those that are weights."""
    named = [weight for weight in weights.values() if isinstance(weight, str)]
    return list(dict.fromkeys([*weights, *named]))


def spelt_as_in(panel: Panel, weights: Mapping[str, Weight]) -> dict[str, Weight]:
    """The weights, with every series under the panel's spelling of its name."""
    spelt: dict[str, Weight] = {}
    for given, weight in weights.items():
        series = panel.names[panel.column(given)]
        if series in spelt:
            raise InputError(f"{series} is listed twice", "Keep one.")
        spelt[series] = panel.names[panel.column(weight)] if isinstance(weight, str) else weight
    return spelt


def periods_late(panel: Panel, series: str) -> int:
    """How far a series' last row is behind the origin, under publication delays. It is negative if it is ahead."""
    if not panel.timing:
        return 0
    return panel.last - int(panel.timing.months[-1, panel.names.index(series)]) // MONTHS_IN[panel.freq]


def by_period(panel: Panel, series: str) -> Array:
    """A series' values at their own dates, from the panel's first period to its last. An old vintage may have none."""
    if series not in panel.names:
        return np.full(len(panel.values), np.nan)
    return shifted(panel.values_of(series), -periods_late(panel, series))


def without_gaps(target: Target, raw: Array) -> Array:
    """The series with its gaps bridged. Where it is missing at the end, a level stays put and any other drifts on."""
    level = levels(target.bridged(raw)[:, None], [target.code])[:, 0]
    seen = np.flatnonzero(np.isfinite(level))
    if not len(seen):
        return raw
    first, last = seen[[0, -1]]
    drift = (level[last] - level[first]) / max(last - first, 1) if target.differences else 0.0
    level[last:] = level[last] + drift * np.arange(len(level) - last)
    return in_own_units(level, target.code)


@dataclass(frozen=True)
class WeightedSum:
    target: Target
    weights: dict[str, Weight]  # by series
    in_growth: bool
    has_own_series: bool  # without one, the terms leave no remainder
    are_fractions: bool = True  # whether the weights stand as they are; others are divided by their `whole`

    def additive(self, values: Array) -> Array:
        """Values of the target or of terms as they are added up: in logs if the weights apply to growth."""
        return np.log(np.where(values > 0, values, np.nan)) if self.in_growth else values

    def of_total(self, total: Array) -> Array:
        """The inverse of `additive`."""
        return in_own_units(total, LOG if self.in_growth else LEVEL)

    def _as_given(self, panel: Panel) -> Array:
        """By period and term. A weight holds until the next is published, and the first also serves before its date."""
        table = np.empty((len(panel.values), len(self.weights)))
        for column, weight in enumerate(self.weights.values()):
            table[:, column] = by_period(panel, weight) if isinstance(weight, str) else weight
        return pd.DataFrame(table).ffill().bfill().to_numpy() if np.isnan(table).any() else table

    def whole(self, panel: Panel) -> int | None:
        """The weight of the whole target, such as 1000. None stands for each period's sum, as with amounts of money."""
        if self.are_fractions:
            return 1
        sums = np.nansum(self._as_given(panel), axis=1)
        least, most = _COVERED
        return next((whole for whole in _WHOLES if least * whole <= sums.min() and sums.max() <= most * whole), None)

    def weights_in(self, panel: Panel, terms: list[str]) -> Array:
        """By period, the weights of these terms as fractions."""
        table = self._as_given(panel)
        whole = self.whole(panel) or np.nansum(table, axis=1, keepdims=True)
        position = {series: column for column, series in enumerate(self.weights)}
        return table[:, [position[series] for series in terms]] / whole

    def stakes(self, values: Array, weights: Array) -> Array:
        """By period and term, its stake in the total, from its `additive` values. In growth it starts from zero."""
        if not self.in_growth:
            return weights * values
        bridged = pd.DataFrame(values).interpolate(limit_area="inside").to_numpy()
        stakes = np.nancumsum(weights * (bridged - shifted(bridged, 1)), axis=0)
        return np.where(np.isnan(values), np.nan, stakes)

    def remainder(self, panel: Panel, terms: list[str]) -> Array:
        """By period, what these terms leave of the total. It is missing wherever one of them is."""
        total = self.additive(by_period(panel, self.target.series))
        values = np.array([by_period(panel, series) for series in terms]).reshape(len(terms), len(total)).T
        remainder = total - self.stakes(self.additive(values), self.weights_in(panel, terms)).sum(axis=1)
        return np.where(np.abs(remainder) < ROUNDING * np.abs(total), 0.0, remainder)

    def contributions(self, measure: Figures, stakes: Array, total: Array, move: Array) -> Array:
        """By figure and column of `stakes`, its share in the `move` that the stakes together make in a measure.

        `total` is the target's at each figure's date. Without logs or percentages, a contribution is the measure of the
        stake itself. With them, the move is shared in proportion to those. A change in growth may be near zero when
        its terms are not, so there each is taken relative to the total, and they add up only nearly.
        """
        target = self.target
        code = growth_in_logs(target.code)
        linear = target.replace(transform=without_log(code), percent=False)
        of_stakes = np.column_stack([measure(linear, stake) for stake in stakes.T])
        is_relative = code in LOG_CODES and not self.in_growth
        slope = 1 / total if is_relative else np.ones(len(total))
        if linear.differences < 2 or target.aggregate == "level":
            of_all = of_stakes.sum(axis=1)
            has_moved = np.abs(of_all) > ROUNDING * target.scale * np.abs(total)
            slope = np.divide(move, of_all, out=slope, where=has_moved)
        return slope[:, None] * of_stakes
