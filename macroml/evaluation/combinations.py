"""Combinations of stored forecasts, as further contenders."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.races import Race, race_keys, races
from macroml.spec.filters import Label, named
from macroml.spec.scoring import Combination
from macroml.spec.strategies import DIRECT


def _inverse_mse(forecasts: Array, actual: Array, dates: Array, horizon: int) -> Array:
    """Weighted by the errors dated at or before each origin, and equally until there is one."""
    sums = np.cumsum(np.nan_to_num((actual[:, None] - forecasts) ** 2), axis=0)
    known = np.vstack([np.zeros(forecasts.shape[1]), sums])[np.searchsorted(dates, dates - horizon, side="right")]
    least = known.min(axis=1, keepdims=True)
    weights = np.divide(least, known, out=np.ones_like(known), where=known > least)
    return (weights * forecasts).sum(axis=1) / weights.sum(axis=1)


def _combined(
    race: Race, combination: Combination, members: list[Label], direct_only: Collection[Label]
) -> Iterator[pd.DataFrame]:
    """A member that is listed only as direct joins the combination of each strategy."""
    if not combination.members:
        present = {entrant.label for entrant in race.entrants}
        members = [label for label in members if label in present or label not in direct_only]
    for strategy in dict.fromkeys(e.strategy for e in race.entrants if e.label in members):
        wanted = {(DIRECT if label in direct_only else strategy, *label) for label in members}
        columns = [at for at, entrant in enumerate(race.entrants) if entrant in wanted]
        whole = np.isfinite(race.forecasts[:, columns]).all(axis=1)
        if len(columns) < max(len(members), 1) or not whole.any():
            continue
        forecasts, actual, dates = race.forecasts[whole][:, columns], race.actual[whole], race.dates[whole]
        if combination.method == "inverse_mse":
            values = _inverse_mse(forecasts, actual, dates.asi8, race.horizon)
        else:
            values = (np.mean if combination.method == "mean" else np.median)(forecasts, axis=1)
        names = race.key | {"strategy": strategy, "model": combination.label, "features": ""}
        yield pd.DataFrame(
            names | {"origin": dates - race.horizon, "date": dates, "forecast": values, "actual": actual}
        )


def with_combinations(
    forecasts: pd.DataFrame,
    combinations: Sequence[Combination],
    labels: list[Label],
    direct_only: Collection[Label] = (),
) -> pd.DataFrame:
    """The table with a contender added for each combination, on the dates where all its members have a forecast.

    A combination that names no members takes all of `labels`.
    """
    members = [list({label for text in c.members for label in named(text, labels)}) or labels for c in combinations]
    pairs = list(zip(combinations, members, strict=True))
    added = [
        frame
        for race in (races(forecasts) if pairs else ())
        for pair in pairs
        for frame in _combined(race, *pair, direct_only)
    ]
    if not added:
        return forecasts
    new, kinds = pd.concat(added), {}
    for name in forecasts.select_dtypes("category"):
        kinds[name] = pd.CategoricalDtype(list(dict.fromkeys([*forecasts[name].cat.categories, *new[name].unique()])))
    joined = pd.concat([forecasts.astype(kinds), new.astype(kinds)], ignore_index=True)
    return joined.sort_values([*race_keys(joined), "strategy"], kind="stable", ignore_index=True)
