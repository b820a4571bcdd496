"""The intervals of live forecasts, and the coverage that the same rule achieved in the backtest."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from macroml.evaluation.accuracy import winners
from macroml.evaluation.combinations import with_combinations
from macroml.evaluation.densities import dense_races
from macroml.evaluation.races import ENTRANT, RACE
from macroml.evaluation.view import View
from macroml.spec.filters import Label

LEVELS = (68, 90)  # of the intervals, in percent


def intervals(forecasts: pd.DataFrame, live: pd.Index, levels: Sequence[int], rule: str) -> pd.DataFrame:
    """For the rows `live`: the number of earlier errors, and for each level in percent its bounds and coverage."""
    taus, rows = 0.5 + np.outer(levels, [-1, 1]).ravel() / 200, {}
    for race, quantiles in dense_races(forecasts, rule, taus):
        for date, at in np.argwhere(np.isin(race.rows, live)):
            past = np.isfinite(race.errors[:, at]) & (race.known_from <= race.origins[date])
            row = rows[race.rows[date, at]] = {"errors": past.sum()}
            for level, (lower, upper) in zip(levels, quantiles[:, at].T.reshape(len(levels), 2, -1), strict=True):
                hits = ((lower <= race.actual) & (race.actual <= upper))[past & np.isfinite(lower)]
                row[f"lower_{level}"], row[f"upper_{level}"] = lower[date], upper[date]
                row[f"coverage_{level}"] = hits.mean() if len(hits) else np.nan
    return pd.DataFrame.from_dict(rows, orient="index").loc[live]


def _among(table: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> pd.Series:
    return pd.Series(pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(others[keys])), table.index)


def with_bands(
    live: pd.DataFrame, view: View, labels: list[Label], direct_only: Collection[Label], levels: Sequence[int]
) -> pd.DataFrame:
    """The live forecasts and their combinations, with intervals, and whether each is the backtest's `best`."""
    race, names = RACE, dict.fromkeys(("target", *ENTRANT), str)
    past = view.history[view.history["model"].isin([label.model for label in labels])].astype(names)
    both = pd.concat([past, live], ignore_index=True).drop_duplicates([*race, *ENTRANT, "origin"], keep="last")
    both = with_combinations(both, view.scoring.combinations, labels, direct_only)
    place = {name: at for at, name in enumerate(view.run.manifest.groups)}
    order = both.assign(target=both["target"].map(place)).sort_values([*race, "strategy"], kind="stable")
    both = both.loc[order.index].reset_index(drop=True)
    table = both.loc[_among(both, live, [*race, "origin"]), [*race, *ENTRANT, "origin", "date", "forecast"]]
    table = table.join(intervals(both, table.index, levels, view.scoring.intervals)).reset_index(drop=True)
    scores = view.table.merge(table[race + ENTRANT]) if len(view.table) else view.table
    return table.assign(best=_among(table, winners(scores), race + ENTRANT))


def leaders(table: pd.DataFrame) -> pd.DataFrame:
    """The backtest's best in each race, or the first contender where there is no backtest."""
    return table.sort_values("best", ascending=False, kind="stable").drop_duplicates(RACE).sort_index()
