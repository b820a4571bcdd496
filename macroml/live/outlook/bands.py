"""The bands of live forecasts, the coverage that the same rule achieved in the backtest, and probabilities."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from macroml.arrays import Array
from macroml.data.quantiles import TAUS, as_columns
from macroml.errors import InputError
from macroml.evaluation.densities import BandRule, quantiles_by_race
from macroml.evaluation.races import Race
from macroml.live.record import Observed

LEVELS = (68, 90)  # of the bands, in percent


def band_levels(given: Sequence[object]) -> list[int]:
    """The levels that a user gave, in order."""
    levels = [level for level in given if isinstance(level, int) and 0 < level < 100]
    if not given or len(levels) < len(given):
        raise InputError(f"intervals is {given}", "Give whole percentages from 1 to 99, such as [68, 90].")
    return sorted(set(levels))


def band_columns(levels: Sequence[int]) -> list[str]:
    return [f"{side}_{level}" for level in levels for side in ("lower", "upper")]


def band_taus(levels: Sequence[int]) -> Array:
    """The levels of the quantiles under `band_columns`."""
    return 0.5 + np.outer(levels, [-1, 1]).ravel() / 200


def probability_column(threshold: float) -> str:
    return f"p_above_{threshold:.12g}"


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


def intervals(forecasts: pd.DataFrame, live: pd.Index, levels: Sequence[int], rule: BandRule) -> pd.DataFrame:
    """For the rows `live`: the number of earlier errors, and for each level in percent its bounds and coverage."""
    rows = {}
    for race, quantiles in quantiles_by_race(forecasts, rule, band_taus(levels)):
        for date, entrant in np.argwhere(np.isin(race.rows, live)):
            rows[race.rows[date, entrant]] = _bands_of(race, date, entrant, quantiles[:, entrant], levels)
    return pd.DataFrame.from_dict(rows, orient="index").loc[live]


def live_quantiles(forecasts: pd.DataFrame, live: pd.Index, rule: BandRule) -> pd.DataFrame:
    """For the rows `live`, the quantiles at the levels `TAUS`, under their usual columns."""
    rows = {}
    for race, quantiles in quantiles_by_race(forecasts, rule, TAUS):
        for date, entrant in np.argwhere(np.isin(race.rows, live)):
            rows[race.rows[date, entrant]] = quantiles[date, entrant]
    return pd.DataFrame(as_columns([rows[row] for row in live]), live)


def probability_above(threshold: float, quantiles: Array) -> float:
    """From the quantiles at the levels `TAUS`, by straight lines in normal scores. That is exact for a normal.

    Beyond the outermost quantiles the last line is carried on, which is no more than a guess.
    """
    if np.isnan(quantiles).any():
        return np.nan
    scores = special.ndtri(TAUS)
    upper = int(np.clip(np.searchsorted(quantiles, threshold, side="right"), 1, len(quantiles) - 1))
    lower = upper - 1
    if quantiles[upper] == quantiles[lower]:
        return float(threshold < quantiles[lower])
    share = (threshold - quantiles[lower]) / (quantiles[upper] - quantiles[lower])
    score = scores[lower] + share * (scores[upper] - scores[lower])
    return float(special.ndtr(-score))


def probabilities(quantiles: pd.DataFrame, targets: pd.Series, observed: Mapping[str, Observed]) -> pd.DataFrame:
    """For each row of `live_quantiles`, the probability of being above each threshold of its own target."""
    every_threshold = sorted({value for past in observed.values() for value in past.target.thresholds})
    table = pd.DataFrame(np.nan, quantiles.index, [probability_column(value) for value in every_threshold])
    for row, own in zip(quantiles.index, quantiles.to_numpy(), strict=True):
        past = observed[targets[row]]
        for shown, threshold in zip(past.target.thresholds, past.thresholds, strict=True):
            lower, upper = past.target.shown_limits
            is_in_doubt = lower <= shown < upper
            probability = probability_above(threshold, own) if is_in_doubt else float(shown < lower)
            table.loc[row, probability_column(shown)] = probability
    return table
