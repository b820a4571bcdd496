"""Scores of quantile forecasts (Gneiting and Raftery 2007), and whether they are calibrated."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from macroml.arrays import Array
from macroml.evaluation.confidence_set import block_length, resampling
from macroml.evaluation.races import Race
from macroml.quantiles import regridded
from macroml.spec.scoring import Scoring

LEVELS = (50, 70, 90)  # of the central intervals, in percent


def pinball(actual: Array, quantiles: Array, taus: Array) -> Array:
    """The levels are in the last axis of `quantiles`."""
    gaps = actual[..., None] - quantiles
    return gaps * (taus - (gaps < 0))


def crps(actual: Array, quantiles: Array, taus: Array) -> Array:
    """Twice the mean pinball loss. Compare it on one grid only."""
    return 2 * pinball(actual, quantiles, taus).mean(axis=-1)


def interval_score(actual: Array, lower: Array, upper: Array, level: int) -> Array:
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
    for race, quantiles in dense:
        for at, scored in enumerate(np.isfinite(quantiles.sum(axis=2) + race.errors).T):
            if scored.any():
                yield race, at, race.actual[scored], quantiles[scored, at]


def calibration(dense: Iterable[tuple[Race, Array]], taus: Array, scoring: Scoring, seed: int) -> pd.DataFrame:
    rows = []
    for race, at, actual, quantiles in _scored(dense):
        row = race.row(at) | {"n": len(actual)}
        for level in LEVELS:
            lower, upper = regridded(quantiles, taus, 0.5 + np.array([-level, level]) / 200).T
            row[f"coverage_{level}"] = np.mean((lower <= actual) & (actual <= upper))
        row[f"interval_score_{level}"] = interval_score(actual, lower, upper, level).mean()
        test = pit_test(actual[:, None] <= quantiles, taus, race.horizon, scoring, seed)
        rows.append(row | {"crps": crps(actual, quantiles, taus).mean(), "pit_stat": test[0], "pit_p": test[1]})
    return pd.DataFrame(rows)


def reliability(dense: Iterable[tuple[Race, Array]], taus: Array) -> pd.DataFrame:
    """The share of the actuals that fell below each quantile."""
    frames = [
        pd.DataFrame(race.row(at) | {"n": len(actual), "level": taus, "share": (actual[:, None] <= q).mean(axis=0)})
        for race, at, actual, q in _scored(dense)
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
