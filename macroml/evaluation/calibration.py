"""Scores of quantile forecasts (Gneiting and Raftery 2007), and whether they are calibrated."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from macroml.arrays import Array
from macroml.evaluation.confidence_set import block_length, resampling
from macroml.evaluation.races import Race
from macroml.quantiles import PERCENTS, regridded
from macroml.spec.scoring import Scoring

LEVELS = (50, 70, 90)  # of the central intervals, in percent
_MOST_OWN_LEVELS = 5  # of an entrant's own intervals that get columns; if it has more, only the customary ones do
_CUSTOMARY_LEVELS = (68, 80, 95, 99)
_FEWEST_TO_INTERPOLATE = 3  # quantiles; the two ends of one interval say nothing about any other


def pinball(actual: Array, quantiles: Array, taus: Array) -> Array:
    """The levels are in the last axis of `quantiles`."""
    gaps = actual[..., None] - quantiles
    return gaps * (taus - (gaps < 0))


def crps(actual: Array, quantiles: Array, taus: Array) -> Array:
    """Twice the mean pinball loss. Compare it on one grid only."""
    return 2 * pinball(actual, quantiles, taus).mean(axis=-1)


def interval_score(actual: Array, lower: Array, upper: Array, level: float) -> Array:
    return upper - lower + 200 / (100 - level) * (np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0))


def pit_test(below: Array, taus: Array, horizon: int, scoring: Scoring, seed: int) -> tuple[float, float]:
    """Rossi and Sekhposyan (2019), on whether each actual was `below` each quantile. Past h = 1, by bootstrap."""
    n, shares = len(below), below.mean(axis=0)
    statistic = float(np.sqrt(n) * np.abs(shares - taus).max())
    if horizon == 1:
        return statistic, float(special.kolmogorov(statistic))
    if n < 2 * (block := block_length(n, 3 * horizon, scoring.mcs_block)):
        return statistic, np.nan
    scale = n / np.sqrt(n - block)  # blocks are centred on the sample's own shares, which shrinks their spread
    draws = scale * np.abs(resampling(n, block, scoring.mcs_draws, seed) @ below - shares).max(axis=1)
    return statistic, float(np.mean(draws >= statistic))


def _scored(dense: Iterable[tuple[Race, Array]]) -> Iterable[tuple[Race, int, Array, Array]]:
    """Each entrant's actuals and quantiles, on the dates where it has an error and at least one quantile."""
    for race, quantiles in dense:
        usable = np.isfinite(quantiles).any(axis=2) & np.isfinite(race.errors)
        for at, scored in enumerate(usable.T):
            if scored.any():
                yield race, at, race.actual[scored], quantiles[scored, at]


def _interval(quantiles: Array, taus: Array, level: float) -> Array:
    """The two ends of the central interval at each date. They are NaN where that date's quantiles cannot give them."""
    ends = 0.5 + np.array([-level, level]) / 200
    bounds = np.full((len(quantiles), 2), np.nan)
    given = np.isfinite(quantiles)
    patterns = given[:1] if given.all() else np.unique(given, axis=0)
    for pattern in patterns:
        own = taus[pattern]
        if len(own) >= _FEWEST_TO_INTERPOLATE:
            possible = own[0] - 1e-9 <= ends[0] and ends[1] <= own[-1] + 1e-9
        else:
            possible = len(own) == 2 and np.allclose(own, ends)
        if possible:
            dates = (given == pattern).all(axis=1)
            bounds[dates] = regridded(quantiles[dates][:, pattern], own, ends)
    return bounds


def _interval_scores(actual: Array, quantiles: Array, taus: Array, level: float) -> tuple[float, float]:
    """The coverage and the mean interval score of the central interval at `level` percent."""
    bounds = _interval(quantiles, taus, level)
    dates = np.isfinite(bounds).all(axis=1)
    if not dates.any():
        return np.nan, np.nan
    lower, upper = bounds[dates].T
    outcome = actual[dates]
    inside = (lower <= outcome) & (outcome <= upper)
    return inside.mean(), interval_score(outcome, lower, upper, level).mean()


def _own_levels(quantiles: Array, taus: Array) -> list[float]:
    """The central intervals beyond `LEVELS` that an entrant states, such as 95 for q2.5 and q97.5."""
    stated = np.isfinite(quantiles).any(axis=0)
    percents = np.round(100 * taus[stated], 6).tolist()
    if percents == list(PERCENTS):
        return []
    lower_ends = [percent for percent in percents if percent < 50 and round(100 - percent, 6) in percents]
    levels = sorted({round(100 - 2 * percent, 6) for percent in lower_ends} - set(LEVELS))
    if len(levels) > _MOST_OWN_LEVELS:
        return [level for level in levels if level in _CUSTOMARY_LEVELS]
    return levels


def _grid_scores(
    actual: Array, quantiles: Array, taus: Array, horizon: int, scoring: Scoring, seed: int
) -> dict[str, float]:
    """The CRPS and the PIT test, on the dates that have every quantile of the grid."""
    whole = np.isfinite(quantiles).all(axis=1)
    if not whole.any():
        return {"crps": np.nan, "pit_stat": np.nan, "pit_p": np.nan}
    actual = actual[whole]
    quantiles = quantiles[whole]
    statistic, p = pit_test(actual[:, None] <= quantiles, taus, horizon, scoring, seed)
    return {"crps": crps(actual, quantiles, taus).mean(), "pit_stat": statistic, "pit_p": p}


def calibration(dense: Iterable[tuple[Race, Array]], taus: Array, scoring: Scoring, seed: int) -> pd.DataFrame:
    """A row for each entrant that has quantiles. A score that they cannot give is empty."""
    rows = []
    for race, at, actual, quantiles in _scored(dense):
        row = race.row(at) | {"n": len(actual)}
        for level in LEVELS:
            row[f"coverage_{level}"], score = _interval_scores(actual, quantiles, taus, level)
        row[f"interval_score_{LEVELS[-1]}"] = score
        row |= _grid_scores(actual, quantiles, taus, race.horizon, scoring, seed)
        for own in _own_levels(quantiles, taus):
            coverage, score = _interval_scores(actual, quantiles, taus, own)
            row[f"coverage_{own:g}"] = coverage
            row[f"interval_score_{own:g}"] = score
        rows.append(row)
    return pd.DataFrame(rows)


def reliability(dense: Iterable[tuple[Race, Array]], taus: Array) -> pd.DataFrame:
    """The share of the actuals that fell below each quantile that an entrant has."""
    frames = []
    for race, at, actual, quantiles in _scored(dense):
        counts = np.isfinite(quantiles).sum(axis=0)
        below = (actual[:, None] <= quantiles).sum(axis=0)
        stated = counts > 0
        columns = {"n": counts[stated], "level": taus[stated], "share": below[stated] / counts[stated]}
        frames.append(pd.DataFrame(race.row(at) | columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
