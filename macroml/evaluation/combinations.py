"""Combinations of forecasts, as further contenders. Each is a weighted mean of its members.

The weights are equal (`mean`), on the middle member (`median`), in inverse proportion to the past mean squared error
(`inverse_mse`, after Bates and Granger 1969), or all on the member with the least of it (`best`).
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.errors import InputError, listing
from macroml.evaluation.oddities import is_wild
from macroml.evaluation.races import Entrant, Race, as_published, races
from macroml.spec.filters import DIRECT
from macroml.spec.lineup import CombinationPool, Lineup
from macroml.store.run import RACE


def _known_losses(race: Race, forecasts: Array) -> tuple[Array, Array]:
    """By date and member: its squared errors known at the origin, and whether it is present and has any.

    The errors are summed as if every member's record were equally long.
    """
    errors = race.first_release[:, None] - forecasts
    squares, known_dates = as_published(errors**2, race.known_from, race.origins)
    before_any = np.zeros(forecasts.shape[1])
    sums = np.vstack([before_any, np.nancumsum(squares, axis=0)])[known_dates]
    counts = np.vstack([before_any, np.cumsum(np.isfinite(squares), axis=0)])[known_dates]
    longest_record = counts.max(axis=1, keepdims=True)
    return sums * (longest_record / np.maximum(counts, 1)), np.isfinite(forecasts) & (counts > 0)


def _inverse_mse_weights(race: Race, forecasts: Array) -> Array:
    """A member with no known error gets the mean weight of the others, so the weights are equal until there is one."""
    losses, rated = _known_losses(race, forecasts)
    least = losses.min(axis=1, keepdims=True, where=rated, initial=np.inf)
    weights = np.divide(least, losses, out=np.ones_like(losses), where=losses > least)  # the best member gets 1
    rated_members = rated.sum(axis=1, keepdims=True)
    total = weights.sum(axis=1, keepdims=True, where=rated)
    mean_weight = np.divide(total, rated_members, out=np.ones_like(total), where=rated_members > 0)
    return np.where(rated, weights, mean_weight)


def _best_weights(race: Race, forecasts: Array) -> Array:
    """Members that tie share the weight, and so do all until an error is known."""
    losses, rated = _known_losses(race, forecasts)
    least = losses.min(axis=1, keepdims=True, where=rated, initial=np.inf)
    return np.where(np.isfinite(least), rated & (losses == least), 1.0)


def _median_weights(race: Race, forecasts: Array) -> Array:
    ranks = np.argsort(np.argsort(forecasts, axis=1), axis=1)  # with the absent members last
    middle = (np.isfinite(forecasts).sum(axis=1, keepdims=True) - 1) / 2
    return (np.abs(ranks - middle) < 1).astype(float)


def _equal_weights(race: Race, forecasts: Array) -> Array:
    return np.ones_like(forecasts)


_WEIGHTS = {
    "mean": _equal_weights,
    "median": _median_weights,
    "inverse_mse": _inverse_mse_weights,
    "best": _best_weights,
}
LEARNING_METHODS = ("inverse_mse", "best")  # whose weights rest on the backtest


class Blend(NamedTuple):
    """One combination under one strategy, on the dates of a race at which it has a forecast."""

    entrant: Entrant
    race: Race
    columns: list[int]  # the members' positions among the race's entrants
    weights: Array  # by date and member; they need not sum to one
    wild: Array  # by date and member, whether it was left out for a wild forecast

    @property
    def forecasts(self) -> Array:
        weighted = np.where(self.weights > 0, self.weights * self.race.forecasts[:, self.columns], 0)
        return weighted.sum(axis=1) / self.weights.sum(axis=1)

    def rows(self) -> pd.DataFrame:
        """Its forecasts as rows of the long table."""
        race = self.race
        by_date = {
            "origin": race.dates - race.horizon,
            "date": race.dates,
            "forecast": self.forecasts,
            "actual": race.actual,
            "first_release": race.first_release,
            "known_from": race.known_from,
        }
        return pd.DataFrame(race.key | self.entrant._asdict() | by_date)


@dataclass(frozen=True, eq=False)
class Combiner:
    """Makes combinations, on the dates where all their members have a forecast."""

    lineup: Lineup
    ranges: pd.DataFrame = field(default_factory=pd.DataFrame)  # by race and origin, `lowest` and `highest` so far
    of_those_present: bool = False  # whether any member with a forecast will do, as in a survey's consensus

    @cached_property
    def _ranges_by_race(self) -> dict[tuple, pd.DataFrame]:
        if self.ranges.empty:
            return {}
        newest = self.ranges.drop_duplicates([*RACE, "origin"], keep="last")
        return {key: rows.set_index("origin") for key, rows in newest.groupby(RACE)}

    def _wild(self, race: Race, forecasts: Array) -> Array:
        """The members to leave out: those far outside the range known at the origin, unless all are."""
        key = tuple(race.key.values())
        if key not in self._ranges_by_race:
            return np.zeros(forecasts.shape, dtype=bool)
        known = self._ranges_by_race[key].reindex(race.origins)
        wild = is_wild(forecasts, known[["lowest"]].to_numpy(), known[["highest"]].to_numpy())
        any_is_sound = (np.isfinite(forecasts) & ~wild).any(axis=1, keepdims=True)
        return wild & any_is_sound

    def _blend(self, pool: CombinationPool, race: Race, strategy: str, columns: list[int]) -> Blend:
        forecasts = race.forecasts[:, columns]
        weights = _WEIGHTS[pool.method](race, forecasts)
        wild = self._wild(race, forecasts) if pool.is_default_headline else np.zeros(forecasts.shape, dtype=bool)
        weights[wild | np.isnan(forecasts)] = 0
        return Blend(Entrant(strategy, *pool.label), race, columns, weights, wild)

    def blends(self, pool: CombinationPool, race: Race) -> Iterator[Blend]:
        """The combination in one race, under each strategy. A member that is listed only as direct joins each."""
        direct_only = self.lineup.direct_only
        members = [label for label in pool.members if self.lineup.enters(label, race.target)]
        if pool.takes_all:  # an outside contender need not enter every race, and is then not waited for
            entered = {entrant.label for entrant in race.entrants}
            members = [label for label in members if label in entered or label not in direct_only]
        fewest_members = 1 if self.of_those_present else max(len(members), 1)
        strategies = list(dict.fromkeys(entrant.strategy for entrant in race.entrants if entrant.label in members))
        if pool.is_default_headline:
            strategies = [self.lineup.strategy(pool.label)]
        for strategy in strategies:
            wanted = {Entrant(DIRECT if label in direct_only else strategy, *label) for label in members}
            columns = [column for column, entrant in enumerate(race.entrants) if entrant in wanted]
            has_enough = np.isfinite(race.forecasts[:, columns]).sum(axis=1) >= fewest_members
            if has_enough.any():
                yield self._blend(pool, race.on(has_enough), strategy, columns)

    def all_blends(self, forecasts: pd.DataFrame, pools: Sequence[CombinationPool]) -> Iterator[Blend]:
        """Each combination in each race. The default headline is only for the targets that have no other."""
        if not pools:
            return
        for race in races(forecasts):
            for pool in pools:
                if not pool.is_default_headline or self.lineup.headline(race.target) == pool.label:
                    yield from self.blends(pool, race)

    def with_combinations(self, forecasts: pd.DataFrame, pools: Sequence[CombinationPool]) -> pd.DataFrame:
        """The table with a contender added for each of these combinations."""
        for pool in pools:
            if pool.label in self.lineup.labels:
                raise InputError(
                    f"a contender is already named {pool.label}, and the combination would replace its forecasts",
                    "Rename the contender, or leave out that combination.",
                )
        added = [blend.rows() for blend in self.all_blends(forecasts, pools)]
        return _appended(forecasts, pd.concat(added)) if added else forecasts


def _appended(forecasts: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """The table with further rows, each after those of its race and strategy. Categorical columns stay so."""
    added = added.filter(forecasts.columns)
    dtypes = {}
    for name in forecasts.select_dtypes("category"):
        categories = dict.fromkeys([*forecasts[name].cat.categories, *added[name].unique()])
        dtypes[name] = pd.CategoricalDtype(list(categories))
    joined = pd.concat([forecasts.astype(dtypes), added.astype(dtypes)], ignore_index=True)
    return joined.sort_values([*RACE, "strategy"], kind="stable", ignore_index=True)


def left_out_notes(blends: Iterable[Blend]) -> Iterator[str]:
    """A sentence for each target whose headline leaves out a member's wild forecast."""
    dates_by_target: dict[str, dict[str, list[pd.Period]]] = {}
    for blend in blends:
        race = blend.race
        for date, member in np.argwhere(blend.wild):
            name = str(race.entrants[blend.columns[member]].label)
            dates_by_target.setdefault(race.target, {}).setdefault(name, []).append(race.dates[date])
    for target, dates_by_member in dates_by_target.items():
        clauses = [f"{name} for {listing(sorted(set(dates)), 3)}" for name, dates in dates_by_member.items()]
        yield f"the headline of {target} leaves out the wild forecasts of {'; '.join(clauses)}"
