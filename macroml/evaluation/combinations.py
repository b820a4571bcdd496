"""Combinations of stored forecasts, as further contenders."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.errors import InputError
from macroml.evaluation.races import RACE, Race, as_published, races
from macroml.spec.filters import Label, named
from macroml.spec.scoring import Combination
from macroml.spec.strategies import DIRECT


def _inverse_mse(race: Race, forecasts: Array) -> Array:
    """The members present at each date, weighted by their errors that were known at its origin.

    A member with no such error gets the mean weight of the others, so the weights are equal until there is one.
    """
    errors = race.first_release[:, None] - forecasts
    squares, known_dates = as_published(errors**2, race.known_from, race.origins)
    nothing = np.zeros(forecasts.shape[1])
    sums = np.vstack([nothing, np.nancumsum(squares, axis=0)])[known_dates]
    counts = np.vstack([nothing, np.cumsum(np.isfinite(squares), axis=0)])[known_dates]

    present = np.isfinite(forecasts)
    rated = present & (counts > 0)
    longest_record = counts.max(axis=1, keepdims=True)
    losses = sums * (longest_record / np.maximum(counts, 1))  # as if every record were equally long
    least = losses.min(axis=1, keepdims=True, where=rated, initial=np.inf)
    weights = np.divide(least, losses, out=np.ones_like(losses), where=losses > least)

    rated_members = rated.sum(axis=1, keepdims=True)
    total = weights.sum(axis=1, keepdims=True, where=rated)
    usual = np.divide(total, rated_members, out=np.ones_like(total), where=rated_members > 0)
    weights = np.where(rated, weights, usual) * present
    return np.nansum(weights * forecasts, axis=1) / weights.sum(axis=1)


def _combined(
    race: Race, combination: Combination, members: list[Label], direct_only: Collection[Label], of_those_present: bool
) -> Iterator[pd.DataFrame]:
    """The combination's rows in one race. A member that is listed only as direct joins that of each strategy."""
    if not combination.members:
        entered = {entrant.label for entrant in race.entrants}
        members = [label for label in members if label in entered or label not in direct_only]
    fewest_members = 1 if of_those_present else max(len(members), 1)
    for strategy in dict.fromkeys(e.strategy for e in race.entrants if e.label in members):
        wanted = {(DIRECT if label in direct_only else strategy, *label) for label in members}
        columns = [at for at, entrant in enumerate(race.entrants) if entrant in wanted]
        enough = np.isfinite(race.forecasts[:, columns]).sum(axis=1) >= fewest_members
        if not enough.any():
            continue
        forecasts = race.forecasts[enough][:, columns]
        actual = race.actual[enough]
        dates = race.dates[enough]
        if combination.method == "inverse_mse":
            values = _inverse_mse(race.on(enough), forecasts)
        elif combination.method == "mean":
            values = np.nanmean(forecasts, axis=1)
        else:
            values = np.nanmedian(forecasts, axis=1)
        names = race.key | {"strategy": strategy, "model": combination.label, "features": ""}
        published = {"first_release": race.first_release[enough], "known_from": race.known_from[enough]}
        yield pd.DataFrame(
            names | {"origin": dates - race.horizon, "date": dates, "forecast": values, "actual": actual} | published
        )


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
    for combination in combinations:
        if Label(combination.label, "") in labels:
            raise InputError(
                f"a contender is already named {combination.label}, and the combination would replace its forecasts. "
                "Rename the contender, or leave out that combination."
            )
    members = [list({label for text in c.members for label in named(text, labels)}) or labels for c in combinations]
    pairs = list(zip(combinations, members, strict=True))
    added = [
        frame
        for race in (races(forecasts) if pairs else ())
        for pair in pairs
        for frame in _combined(race, *pair, direct_only, of_those_present)
    ]
    if not added:
        return forecasts
    new, kinds = pd.concat(added).filter(forecasts.columns), {}
    for name in forecasts.select_dtypes("category"):
        kinds[name] = pd.CategoricalDtype(list(dict.fromkeys([*forecasts[name].cat.categories, *new[name].unique()])))
    joined = pd.concat([forecasts.astype(kinds), new.astype(kinds)], ignore_index=True)
    return joined.sort_values([*RACE, "strategy"], kind="stable", ignore_index=True)
