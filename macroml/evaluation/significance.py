"""Tests of equal accuracy between two forecasts, and of one forecast's bias and efficiency."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from macroml.arrays import Array
from macroml.evaluation.races import duels, races
from macroml.evaluation.variance import NO_TEST, Test, lower_tail, t_statistic, wald
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring


def _lags(horizon: int, scoring: Scoring) -> int:
    return horizon - 1 if scoring.hac_lags is None else scoring.hac_lags


def diebold_mariano(d: Array, horizon: int, scoring: Scoring) -> Test:
    """Diebold and Mariano (1995). Bartlett's variance comes with Harvey, Leybourne and Newbold's (1997) correction."""
    n, (t, freedom) = len(d), t_statistic(d, horizon, scoring, _lags(horizon, scoring))
    if np.isnan(t):
        return NO_TEST
    if not scoring.cosine:
        t, freedom = t * np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n), n - 1
    return Test(float(t), lower_tail(t, freedom) if scoring.one_sided else 2 * lower_tail(-abs(t), freedom))


def clark_west(
    forecasts: pd.DataFrame, benchmark: Label, scoring: Scoring, nests: Callable[[str], bool]
) -> pd.DataFrame:
    """Clark and West (2007), for a model that `nests` the benchmark. One-sided; positive favours the contender."""
    rows = []
    for duel in duels(forecasts, benchmark):
        adjusted = (duel.errors - duel.benchmark_errors) ** 2 - duel.differential
        t, freedom = t_statistic(adjusted * duel.differential.any(), duel.horizon, scoring, duel.horizon - 1)
        test = {"cw_stat": t, "cw_p": lower_tail(-t, freedom), "known_nested": nests(str(duel.row["model"]))}
        rows.append(duel.row | {"n": len(adjusted)} | test)
    return pd.DataFrame(rows)


def giacomini_white(forecasts: pd.DataFrame, benchmark: Label, scoring: Scoring) -> pd.DataFrame:
    """Giacomini and White (2006): unconditional, and conditional on the differential known at the origin."""
    rows = []
    for duel in duels(forecasts, benchmark):
        d, h = duel.differential, duel.horizon
        known = pd.Series(d, duel.dates).reindex(duel.dates - h).to_numpy()
        plain, conditional = (
            wald(scores, scores.sum(axis=0) / max(len(scores), 1), h, scoring, h - 1)
            for scores in (d[:, None], np.column_stack([d, d * known])[np.isfinite(known)])
        )
        tests = dict(zip(("gw_stat", "gw_p", "conditional_stat", "conditional_p"), plain + conditional, strict=True))
        rows.append(duel.row | {"n": len(d), "mean_differential": d.mean()} | tests)
    return pd.DataFrame(rows)


def mincer_zarnowitz(actual: Array, forecast: Array, horizon: int, scoring: Scoring) -> tuple[float, float, float]:
    """The intercept and slope of the actual on the forecast, and the p-value of their being 0 and 1 (1969)."""
    centred, n = forecast - forecast.mean(), len(actual)
    if n < 3 or centred.std() <= 1e-10 * np.abs(forecast).max():
        return np.nan, np.nan, np.nan
    slope = centred @ actual / (centred @ centred)
    intercept, x = actual.mean() - slope * forecast.mean(), np.column_stack([np.ones(n), centred])
    residuals = actual - intercept - slope * forecast
    test = wald(x * residuals[:, None], (actual - forecast) @ x / n, horizon, scoring, _lags(horizon, scoring))
    return intercept, slope, test.p if scoring.cosine else float(special.fdtrc(2, n - 2, test.statistic / 2))


def bias(forecasts: pd.DataFrame, scoring: Scoring) -> pd.DataFrame:
    """The mean error, which is positive where forecasts were too low, and the Mincer-Zarnowitz regression."""
    rows = []
    for race in races(forecasts):
        for at, scored in enumerate(np.isfinite(race.errors).T):
            if scored.any():
                errors, h = race.errors[scored, at], race.horizon
                t, freedom = t_statistic(errors, h, scoring, _lags(h, scoring))
                fit = mincer_zarnowitz(race.actual[scored], race.forecasts[scored, at], h, scoring)
                row = race.row(at) | {
                    "n": len(errors),
                    "bias": errors.mean(),
                    "bias_p": 2 * lower_tail(-abs(t), freedom),
                }
                rows.append(row | dict(zip(("mz_intercept", "mz_slope", "mz_p"), fit, strict=True)))
    return pd.DataFrame(rows)
