"""What makes a score misleading: a forecast that is absurd, or a comparison that rests on a date or two."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.errors import listing
from macroml.evaluation.races import ROUNDING_SHARE, Entrant, Race
from macroml.evaluation.variance import FEWEST_TO_JUDGE
from macroml.features.target import Target
from macroml.spec.filters import Label
from macroml.store.run import Extremes

_WILD_WIDTHS = 1  # a forecast is wild if it is outside its target's range by more than this many times that range
_FEWEST_OUTCOMES = 12  # for their range to say what a target can do
_MOST_NAMED = 3  # dates, in the note on a target's other lopsided comparisons
_DOMINANT_SHARE = 0.5  # of a comparison, above which one or two dates decide it
_MINOR_SHARE = 0.1  # below which a second date is not worth naming
_DOMINANT_RATIO = 15  # how many times a usual date the two largest must weigh, so that chance alone seldom suffices


class WildForecast(NamedTuple):
    """A forecast far outside the range of its target's outcomes."""

    target: str
    entrant: Entrant
    horizon: int
    date: pd.Period
    value: float
    extremes: Extremes
    is_from_start: bool  # whether those are what past moves would give from the level at its origin

    @property
    def excess(self) -> float:
        """How far it lies outside the extremes, as a share of the distance between them."""
        distance = max(self.extremes.lowest - self.value, self.value - self.extremes.highest)
        return distance / (self.extremes.highest - self.extremes.lowest)


def is_wild(forecasts: Array, lowest: Array | float, highest: Array | float) -> Array:
    """Which forecasts are far outside the range of their target. A target that has never moved has no range."""
    margin = _WILD_WIDTHS * np.subtract(highest, lowest)
    outside = (forecasts < lowest - margin) | (forecasts > highest + margin)
    return outside & (margin > 0)


def extremes_of(outcomes: Array, earlier: Extremes | None = None) -> Extremes | None:
    """The range of these outcomes and of the `earlier` ones, if there are enough to tell."""
    seen = outcomes[np.isfinite(outcomes)]
    if earlier is not None and np.isfinite(earlier).all():
        seen = np.append(seen, earlier)
    elif len(seen) < _FEWEST_OUTCOMES:
        return None
    return Extremes(float(seen.min()), float(seen.max()))


def wild_forecasts(race: Race, target: Target, starts: Array, moves: Extremes | None) -> Iterator[WildForecast]:
    """The race's forecasts that are far outside the range of `moves` from their `starts`, if that is known.

    The race is as it is reported. The starts, by date, and the moves are in the models' units.
    """
    if moves is None:
        return
    lowest = target.reported(starts + moves.lowest)
    highest = target.reported(starts + moves.highest)
    for date, column in np.argwhere(is_wild(race.forecasts, lowest[:, None], highest[:, None])):
        entrant = race.entrants[column]
        value = float(race.forecasts[date, column])
        extremes = Extremes(float(lowest[date]), float(highest[date]))
        yield WildForecast(
            race.target, entrant, race.horizon, race.dates[date], value, extremes, target.adds_last_level
        )


def wild_notes(wild: Iterable[WildForecast]) -> Iterator[str]:
    """A sentence for each target, on the worst forecast of each contender that has a wild one."""
    by_target: dict[str, list[WildForecast]] = {}
    for forecast in sorted(wild, key=lambda forecast: -forecast.excess):
        by_target.setdefault(forecast.target, []).append(forecast)
    for target, forecasts in by_target.items():
        worst_of: dict[Label, WildForecast] = {}
        for forecast in forecasts:
            worst_of.setdefault(forecast.entrant.label, forecast)
        worst, *others = worst_of.values()
        record = "its past moves would give" if worst.is_from_start else "it has done"
        lowest, highest = worst.extremes
        text = f"{worst.entrant} forecasts {worst.value:,.4g} for {target} in {worst.date} (horizon {worst.horizon})"
        text += f", far outside anything that {record} ({lowest:,.3g} to {highest:,.3g})"
        if others:
            text += "; so does " + listing(f"{other.entrant} for {other.date}" for other in others)
        if len(forecasts) > len(worst_of):
            text += f"; there are {len(forecasts):,} such forecasts in all"
        yield text + ". Look for an outlier in the data, and see data.outliers and window.exclude"


class Lopsided(NamedTuple):
    """A comparison with the benchmark that one or two dates decide."""

    target: str
    entrant: Entrant
    horizon: int
    dates: tuple[pd.Period, ...]
    share: float  # of the absolute differences between the two contenders' squared errors


def lopsided_comparisons(race: Race, benchmark: Label) -> Iterator[Lopsided]:
    """The entrants whose difference from the benchmark comes mostly from one or two dates.

    A date's weight is the absolute difference between the two squared errors.
    """
    base = race.position(benchmark)
    if base is None:
        return
    squares = race.errors**2
    weights = np.abs(squares - squares[:, [base]])
    counts = np.isfinite(weights).sum(axis=0)
    weights = np.nan_to_num(weights)
    totals = weights.sum(axis=0)
    differs = totals > ROUNDING_SHARE * np.nansum(squares[:, base])
    for column in np.flatnonzero(differs & (counts >= FEWEST_TO_JUDGE)):
        heaviest_two = np.argpartition(-weights[:, column], 1)[:2]
        shares = weights[heaviest_two, column] / totals[column]
        usual_share = (1 - shares.sum()) / (counts[column] - 2)
        if shares.sum() > _DOMINANT_SHARE and shares.mean() > _DOMINANT_RATIO * usual_share:
            largest, second = shares
            named = 1 if largest > _DOMINANT_SHARE and second < _MINOR_SHARE else 2
            dates = tuple(sorted(race.dates[heaviest_two[:named]]))
            yield Lopsided(race.target, race.entrants[column], race.horizon, dates, float(shares[:named].sum()))


def lopsided_notes(comparisons: Iterable[Lopsided], benchmark: Label) -> Iterator[str]:
    """A sentence for each target, on its most lopsided comparison and on how many there are."""
    by_target: dict[str, list[Lopsided]] = {}
    for comparison in comparisons:
        by_target.setdefault(comparison.target, []).append(comparison)
    for target, found in by_target.items():
        worst = max(found, key=lambda comparison: comparison.share)
        dates = " and ".join(map(str, worst.dates))
        verb = "makes" if len(worst.dates) == 1 else "make"
        text = (
            f"{dates} alone {verb} up {worst.share:.0%} of the comparison of {worst.entrant} with {benchmark} for "
            f"{target} at horizon {worst.horizon}"
        )
        if len(found) > 1:
            commonest = Counter(date for comparison in found for date in comparison.dates).most_common(_MOST_NAMED)
            named = listing(sorted(date for date, _ in commonest))
            text += f", and one or two dates (mainly {named}) make up most of {len(found) - 1} more"
        yield text + ". To score without them, use --from, --to or window.exclude"
