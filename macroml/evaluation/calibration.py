"""Scores of quantile forecasts (Gneiting and Raftery 2007), and whether they are calibrated.

`taus` are the levels of the quantiles, as shares. The level of an interval is in percent.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from macroml.arrays import Array
from macroml.data.quantiles import PERCENTS, regridded
from macroml.evaluation.bootstrap import Bootstrap
from macroml.evaluation.densities import RaceQuantiles
from macroml.evaluation.races import stacked
from macroml.evaluation.variance import FEWEST_TO_JUDGE, Test
from macroml.spec.scoring import Scoring

LEVELS = (50, 70, 90)  # of the central intervals whose coverage is always given
_SCORED_LEVEL = 90  # of the one among them that also gets an interval score
_MOST_OWN_LEVELS = 5  # of an entrant's own intervals that get columns; if it has more, only the customary ones do
_CUSTOMARY_LEVELS = (68, 80, 95, 99)
_FEWEST_TO_INTERPOLATE = 3  # quantiles; the two ends of one interval say nothing about any other
_TAU_TOLERANCE = 1e-9  # levels this close are the same
_PERCENT_DECIMALS = 6  # to which a level in percent is rounded, before levels are compared
_LEAST_SPREAD = 0.5  # of the gaps in the PIT test: that of independent outcomes at the median


class _Scored(NamedTuple):
    """One entrant, on the dates where it has an error and at least one quantile."""

    names: dict[str, object]
    overlap: int
    actual: Array
    quantiles: Array  # by date and level


class _IntervalScores(NamedTuple):
    coverage: float
    score: float


def pinball(actual: Array, quantiles: Array, taus: Array) -> Array:
    """The pinball loss u(τ − 1[u < 0]), where u is the actual less the quantile. The levels are in the last axis."""
    gaps = actual[..., None] - quantiles
    slopes = np.where(gaps < 0, taus - 1, taus)
    return gaps * slopes


def crps(actual: Array, quantiles: Array, taus: Array) -> Array:
    """The continuous ranked probability score, as twice the mean pinball loss. Compare it on one grid only."""
    return 2 * pinball(actual, quantiles, taus).mean(axis=-1)


def interval_score(actual: Array, lower: Array, upper: Array, level: float) -> Array:
    """The interval's width, plus 2/α times the distance by which it misses the actual. It should cover 1 − α."""
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    penalty = 200 / (100 - level)
    return upper - lower + penalty * miss


def pit_test(below: Array, taus: Array, horizon: int, scoring: Scoring, seed: int) -> Test:
    """Rossi and Sekhposyan's (2019) test, whose null is that a share τ of the actuals fall below the τ quantile.

    `below` says, by date and level, whether the actual did. The statistic is √n times the largest gap between a share
    and its level. It has Kolmogorov's distribution at horizon 1, and beyond that its p-value is from a block bootstrap.
    """
    n = len(below)
    shares = below.mean(axis=0)
    statistic = float(np.sqrt(n) * np.abs(shares - taus).max())
    if n < FEWEST_TO_JUDGE:
        return Test(statistic, np.nan)
    if horizon == 1:
        return Test(statistic, float(special.kolmogorov(statistic)))
    bootstrap = Bootstrap.of(n, horizon, block=scoring.mcs_block, draws=scoring.mcs_draws, seed=seed)
    if not bootstrap.has_enough_dates:
        return Test(statistic, np.nan)
    drawn_gaps = np.sqrt(n) * (bootstrap.weights @ below - shares)
    spread = max(drawn_gaps.std(axis=0).max(), _LEAST_SPREAD)
    drawn_statistics = np.abs(drawn_gaps).max(axis=1) / spread
    return Test(statistic, float(np.mean(drawn_statistics >= bootstrap.normal_score(statistic / spread))))


def _scored_entrants(races: Iterable[RaceQuantiles]) -> Iterator[_Scored]:
    for race, quantiles in races:
        usable = np.isfinite(quantiles).any(axis=2) & np.isfinite(race.errors)
        for column, dates in enumerate(usable.T):
            if dates.any():
                yield _Scored(race.names(column), race.overlap, race.actual[dates], quantiles[dates, column])


def _can_give(given_taus: Array, ends: Array) -> bool:
    """Whether quantiles at these levels give the interval between the levels `ends`, without extrapolating."""
    if len(given_taus) < _FEWEST_TO_INTERPOLATE:
        return len(given_taus) == len(ends) and np.allclose(given_taus, ends)
    lower, upper = ends
    return given_taus[0] - _TAU_TOLERANCE <= lower and upper <= given_taus[-1] + _TAU_TOLERANCE


def _central_interval(quantiles: Array, taus: Array, level: float) -> Array:
    """The two ends of the central interval at each date. They are NaN where that date's quantiles cannot give them."""
    ends = 0.5 + np.array([-level, level]) / 200
    bounds = np.full((len(quantiles), 2), np.nan)
    given = np.isfinite(quantiles)
    patterns = given[:1] if given.all() else np.unique(given, axis=0)  # the sets of levels that some date has
    for pattern in patterns:
        if _can_give(taus[pattern], ends):
            dates = (given == pattern).all(axis=1)
            bounds[dates] = regridded(quantiles[dates][:, pattern], taus[pattern], ends)
    return bounds


def _interval_scores(entrant: _Scored, taus: Array, level: float) -> _IntervalScores:
    """The coverage and the mean interval score of the central interval at this level."""
    bounds = _central_interval(entrant.quantiles, taus, level)
    dates = np.isfinite(bounds).all(axis=1)
    if not dates.any():
        return _IntervalScores(np.nan, np.nan)
    lower, upper = bounds[dates].T
    actual = entrant.actual[dates]
    inside = (lower <= actual) & (actual <= upper)
    return _IntervalScores(inside.mean(), interval_score(actual, lower, upper, level).mean())


def _own_levels(quantiles: Array, taus: Array) -> list[float]:
    """The central intervals beyond `LEVELS` that an entrant states, such as 95 for q2.5 and q97.5."""
    stated = np.isfinite(quantiles).any(axis=0)
    percents = np.round(100 * taus[stated], _PERCENT_DECIMALS).tolist()
    if percents == list(PERCENTS):
        return []
    stated_levels = set()
    for lower in percents:
        upper = round(100 - lower, _PERCENT_DECIMALS)
        if lower < upper and upper in percents:
            stated_levels.add(round(100 - 2 * lower, _PERCENT_DECIMALS))
    levels = sorted(stated_levels - set(LEVELS))
    if len(levels) > _MOST_OWN_LEVELS:
        return [level for level in levels if level in _CUSTOMARY_LEVELS]
    return levels


def _grid_scores(entrant: _Scored, taus: Array, scoring: Scoring, seed: int) -> dict[str, float]:
    """The CRPS and the PIT test, on the dates that have every quantile of the grid."""
    complete = np.isfinite(entrant.quantiles).all(axis=1)
    if not complete.any():
        return {"crps": np.nan, "pit_stat": np.nan, "pit_p": np.nan}
    actual = entrant.actual[complete]
    quantiles = entrant.quantiles[complete]
    test = pit_test(actual[:, None] <= quantiles, taus, entrant.overlap, scoring, seed)
    return {"crps": crps(actual, quantiles, taus).mean(), "pit_stat": test.statistic, "pit_p": test.p}


def calibration(races: Iterable[RaceQuantiles], taus: Array, scoring: Scoring, seed: int) -> pd.DataFrame:
    """Coverage, the interval score, the CRPS and the PIT test, for each entrant that has quantiles.

    A score that its quantiles cannot give is empty.
    """
    rows = []
    for entrant in _scored_entrants(races):
        row = entrant.names | {"n": len(entrant.actual)}
        by_level = {level: _interval_scores(entrant, taus, level) for level in LEVELS}
        for level, scores in by_level.items():
            row[f"coverage_{level}"] = scores.coverage
        row[f"interval_score_{_SCORED_LEVEL}"] = by_level[_SCORED_LEVEL].score
        row |= _grid_scores(entrant, taus, scoring, seed)
        for own_level in _own_levels(entrant.quantiles, taus):
            scores = _interval_scores(entrant, taus, own_level)
            row[f"coverage_{own_level:g}"] = scores.coverage
            row[f"interval_score_{own_level:g}"] = scores.score
        rows.append(row)
    return pd.DataFrame(rows)


def reliability(races: Iterable[RaceQuantiles], taus: Array) -> pd.DataFrame:
    """The share of the actuals that fell below each quantile that an entrant has."""
    frames = []
    for entrant in _scored_entrants(races):
        counts = np.isfinite(entrant.quantiles).sum(axis=0)
        below = (entrant.actual[:, None] <= entrant.quantiles).sum(axis=0)
        stated = counts > 0
        columns = {"n": counts[stated], "level": taus[stated], "share": below[stated] / counts[stated]}
        frames.append(pd.DataFrame(entrant.names | columns))
    return stacked(frames)
