"""Combinations of stored forecasts, as further contenders: their mean, their median, or inverse-MSE weights."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.evaluation.races import Entrant, Race, as_published, races
from macroml.spec.filters import Label, named
from macroml.spec.scoring import Combination
from macroml.spec.strategies import DIRECT
from macroml.store.columns import RACE


def _known_errors(race: Race, forecasts: Array) -> tuple[Array, Array]:
    """By date and member, the sum and the number of its squared errors that were known at that date's origin."""
    errors = race.first_release[:, None] - forecasts
    squares, known_dates = as_published(errors**2, race.known_from, race.origins)
    before_any = np.zeros(forecasts.shape[1])
    running_sums = np.vstack([before_any, np.nancumsum(squares, axis=0)])
    running_counts = np.vstack([before_any, np.cumsum(np.isfinite(squares), axis=0)])
    return running_sums[known_dates], running_counts[known_dates]


def _inverse_mse(race: Race, forecasts: Array) -> Array:
    """The mean of the members present at each date, weighted by the inverse of their MSE as known at its origin.

    A member with no known error gets the mean weight of the others, so the weights are equal until there is one.
    """
    sums, counts = _known_errors(race, forecasts)
    present = np.isfinite(forecasts)
    rated = present & (counts > 0)
    longest_record = counts.max(axis=1, keepdims=True)
    losses = sums * (longest_record / np.maximum(counts, 1))  # as if every record were equally long
    least = losses.min(axis=1, keepdims=True, where=rated, initial=np.inf)
    weights = np.divide(least, losses, out=np.ones_like(losses), where=losses > least)  # the best member gets 1

    rated_members = rated.sum(axis=1, keepdims=True)
    total = weights.sum(axis=1, keepdims=True, where=rated)
    mean_weight = np.divide(total, rated_members, out=np.ones_like(total), where=rated_members > 0)
    weights = np.where(rated, weights, mean_weight)
    weights[~present] = 0
    return np.nansum(weights * forecasts, axis=1) / weights.sum(axis=1)


def _combine(method: str, race: Race, forecasts: Array) -> Array:
    """One forecast for each date of the race, from the members' `forecasts` by date and member."""
    if method == "inverse_mse":
        return _inverse_mse(race, forecasts)
    if method == "mean":
        return np.nanmean(forecasts, axis=1)
    return np.nanmedian(forecasts, axis=1)


def _as_rows(race: Race, entrant: Entrant, forecasts: Array) -> pd.DataFrame:
    """A new entrant's forecasts for the dates of a race, as rows of the long table."""
    by_date = {
        "origin": race.dates - race.horizon,
        "date": race.dates,
        "forecast": forecasts,
        "actual": race.actual,
        "first_release": race.first_release,
        "known_from": race.known_from,
    }
    return pd.DataFrame(race.key | entrant._asdict() | by_date)


def _rows_in_race(
    race: Race, combination: Combination, members: list[Label], direct_only: Collection[Label], of_those_present: bool
) -> Iterator[pd.DataFrame]:
    """The combination's rows in one race, for each strategy. A member that is listed only as direct joins each."""
    if not combination.members:  # an outside contender need not enter every race, and is then not waited for
        entered = {entrant.label for entrant in race.entrants}
        members = [label for label in members if label in entered or label not in direct_only]
    fewest_members = 1 if of_those_present else max(len(members), 1)
    strategies = dict.fromkeys(entrant.strategy for entrant in race.entrants if entrant.label in members)
    for strategy in strategies:
        wanted = {Entrant(DIRECT if label in direct_only else strategy, *label) for label in members}
        columns = [column for column, entrant in enumerate(race.entrants) if entrant in wanted]
        has_enough = np.isfinite(race.forecasts[:, columns]).sum(axis=1) >= fewest_members
        if has_enough.any():
            covered = race.on(has_enough)
            forecasts = _combine(combination.method, covered, covered.forecasts[:, columns])
            yield _as_rows(covered, Entrant(strategy, combination.label, ""), forecasts)


def _members(combination: Combination, labels: list[Label]) -> list[Label]:
    """The contenders that a combination names, or all if it names none."""
    members: set[Label] = set()
    for name in combination.members:
        members.update(named(name, labels))
    return list(members) or labels


def _appended(forecasts: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """The table with further rows, each after those of its race and strategy. Categorical columns stay so."""
    added = added.filter(forecasts.columns)
    dtypes = {}
    for name in forecasts.select_dtypes("category"):
        categories = dict.fromkeys([*forecasts[name].cat.categories, *added[name].unique()])
        dtypes[name] = pd.CategoricalDtype(list(categories))
    joined = pd.concat([forecasts.astype(dtypes), added.astype(dtypes)], ignore_index=True)
    return joined.sort_values([*RACE, "strategy"], kind="stable", ignore_index=True)


def with_combinations(
    forecasts: pd.DataFrame,
    combinations: Sequence[Combination],
    labels: list[Label],
    direct_only: Collection[Label] = (),
    of_those_present: bool = False,
) -> pd.DataFrame:
    """The table with a contender added for each combination, on the dates where all its members have a forecast.

    A combination that names no members takes all of `labels`. With `of_those_present`, it combines whichever members
    have a forecast at each date, as a survey's consensus does.
    """
    if not combinations:
        return forecasts
    for combination in combinations:
        if Label(combination.label, "") in labels:
            raise InputError(
                f"a contender is already named {combination.label}, and the combination would replace its forecasts",
                "Rename the contender, or leave out that combination.",
            )
    with_members = [(combination, _members(combination, labels)) for combination in combinations]
    added: list[pd.DataFrame] = []
    for race in races(forecasts):
        for combination, members in with_members:
            added += _rows_in_race(race, combination, members, direct_only, of_those_present)
    return _appended(forecasts, pd.concat(added)) if added else forecasts
