"""The bands of live forecasts, and the coverage that the same rule achieved in the backtest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macroml.arrays import Array
from macroml.evaluation.accuracy import winners
from macroml.evaluation.combinations import with_combinations
from macroml.evaluation.densities import quantiles_by_race
from macroml.evaluation.races import ENTRANT, RACE, Race
from macroml.evaluation.view import View

LEVELS = (68, 90)  # of the bands, in percent


def band_columns(levels: Sequence[int]) -> list[str]:
    return [f"{side}_{level}" for level in levels for side in ("lower", "upper")]


def _bands_of(race: Race, date: int, entrant: int, quantiles: Array, levels: Sequence[int]) -> dict[str, float]:
    """One forecast's bands. `quantiles` has the entrant's lower and upper end for each level, by date."""
    is_known = np.isfinite(race.errors[:, entrant]) & (race.known_from <= race.origins[date])
    row = {"errors": is_known.sum()}
    for position, level in enumerate(levels):
        lower = quantiles[:, 2 * position]
        upper = quantiles[:, 2 * position + 1]
        held = (lower <= race.actual) & (race.actual <= upper)
        held = held[is_known & np.isfinite(lower)]
        row[f"lower_{level}"] = lower[date]
        row[f"upper_{level}"] = upper[date]
        row[f"coverage_{level}"] = held.mean() if len(held) else np.nan
    return row


def intervals(forecasts: pd.DataFrame, live: pd.Index, levels: Sequence[int], rule: str) -> pd.DataFrame:
    """For the rows `live`: the number of earlier errors, and for each level in percent its bounds and coverage."""
    taus = 0.5 + np.outer(levels, [-1, 1]).ravel() / 200
    rows = {}
    for race, quantiles in quantiles_by_race(forecasts, rule, taus):
        for date, entrant in np.argwhere(np.isin(race.rows, live)):
            rows[race.rows[date, entrant]] = _bands_of(race, date, entrant, quantiles[:, entrant], levels)
    return pd.DataFrame.from_dict(rows, orient="index").loc[live]


def _is_among(table: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> Array:
    return pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(others[keys]))


def _after_backtest(live: pd.DataFrame, view: View) -> pd.DataFrame:
    """The backtest's forecasts and then the live ones, with the combinations of both, in order of race."""
    manifest = view.run.manifest
    models = [label.model for label in manifest.labels]
    past = view.history[view.history["model"].isin(models)]
    past = past.astype(dict.fromkeys(["target", *ENTRANT], str))
    both = pd.concat([past, live], ignore_index=True).drop_duplicates([*RACE, *ENTRANT, "origin"], keep="last")
    both = with_combinations(both, view.scoring.combinations, manifest.labels, manifest.direct_only)
    ranks = both.assign(target=both["target"].map(manifest.targets.index))
    order = ranks.sort_values([*RACE, "strategy"], kind="stable").index
    return both.loc[order].reset_index(drop=True)


def with_bands(live: pd.DataFrame, view: View, levels: Sequence[int]) -> pd.DataFrame:
    """The live forecasts and their combinations, with bands, and whether each is the backtest's `best`."""
    both = _after_backtest(live, view)
    is_live = _is_among(both, live, [*RACE, "origin"])
    table = both.loc[is_live, [*RACE, *ENTRANT, "origin", "date", "forecast"]]
    table = table.join(intervals(both, table.index, levels, view.scoring.intervals)).reset_index(drop=True)
    scores = view.table.merge(table[RACE + ENTRANT]) if len(view.table) else view.table
    return table.assign(best=_is_among(table, winners(scores), RACE + ENTRANT))


def leaders(table: pd.DataFrame) -> pd.DataFrame:
    """The backtest's best in each race, or the first contender where there is no backtest."""
    best_first = table.sort_values("best", ascending=False, kind="stable")
    return best_first.drop_duplicates(RACE).sort_index()
