"""Tests of equal accuracy between two forecasts, and of one forecast's bias and efficiency."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from macroml.arrays import Array
from macroml.evaluation.races import Duel, duels, races, squared_errors
from macroml.evaluation.variance import (
    NO_TEST,
    Test,
    TStatistic,
    cosine_share,
    deviation,
    joint_test,
    regression_long_run,
    t_statistic,
    wald,
)
from macroml.spec.filters import Label
from macroml.spec.scoring import Scoring
from macroml.store.manifest import Manifest

_LINE_COEFFICIENTS = 2  # an intercept and a slope
_LEAST_SPREAD = 1e-10  # as a share of the largest forecast, below which the forecasts are constant
# A linear model with the target's own lags contains the simple benchmarks.
_WITH_OWN_LAGS = {"FM", "TargetedFM", "SAF", "ADL", "Ridge", "Lasso", "EN", "AL", "CSR", "Bagging", "LB"}
_NESTED_IN = {
    "AR": _WITH_OWN_LAGS,
    "Mean": {"AR", *_WITH_OWN_LAGS},
    "RW": {"AR", *_WITH_OWN_LAGS},
}


def _bartlett_lags(horizon: int, scoring: Scoring) -> int:
    """The lags that `scoring` gives, or else the overlap of the forecasts."""
    return horizon - 1 if scoring.hac_lags is None else scoring.hac_lags


def diebold_mariano(differential: Array, horizon: int, scoring: Scoring) -> Test:
    """Diebold and Mariano's (1995) test that a loss differential has a mean of zero. Negative favours the contender.

    Bartlett's variance comes with Harvey, Leybourne and Newbold's (1997) correction for small samples.
    """
    t = t_statistic(differential, horizon, scoring, _bartlett_lags(horizon, scoring))
    if np.isnan(t.value):
        return NO_TEST
    if not scoring.cosine:
        n = len(differential)
        correction = np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
        t = TStatistic(t.value * correction, n - 1)
    return Test(float(t.value), t.lower_tail if scoring.one_sided else t.both_tails)


def _t_of_errors(errors: Array, horizon: int, scoring: Scoring, lags: int) -> TStatistic:
    """The t statistic of values that are linear in the errors. These overlap more than their squares do."""
    t = t_statistic(errors, horizon, scoring, lags)
    if not scoring.cosine or np.isnan(t.value):
        return t
    return t._replace(value=t.value * np.sqrt(cosine_share(len(errors), horizon)))


def nests(manifest: Manifest, benchmark: str, model: str) -> bool:
    """Whether `model` is known to have `benchmark` as a special case. Both are given by their names in the results."""
    kind_of = {entry["name"]: entry["model"] for entry in manifest.spec.get("models", ())}
    larger_kinds = _NESTED_IN.get(kind_of.get(benchmark, ""), ())
    return kind_of.get(model) in larger_kinds


def clark_west(
    forecasts: pd.DataFrame, benchmark: Label, scoring: Scoring, nests: Callable[[str], bool]
) -> pd.DataFrame:
    """Clark and West's (2007) test that a model which `nests` the benchmark adds nothing to it, for each entrant.

    Estimating needless coefficients adds noise to the larger model's forecasts, so the squared gap between the two
    forecasts is taken off its squared error. The test is one-sided, and positive favours the contender.
    """
    rows = []
    for duel in duels(squared_errors(forecasts), benchmark):
        differential = duel.differential
        if differential.any():
            adjusted = (duel.errors - duel.benchmark_errors) ** 2 - differential
        else:
            adjusted = np.zeros(len(differential))
        t = _t_of_errors(adjusted, duel.overlap, scoring, lags=duel.overlap - 1)
        test = {
            "n": len(adjusted),
            "cw_stat": t.value,
            "cw_p": t.upper_tail,
            "known_nested": nests(str(duel.names["model"])),
        }
        rows.append(duel.names | test)
    return pd.DataFrame(rows)


def _moments_are_zero(moments: Array, horizon: int, scoring: Scoring) -> Test:
    """The Wald test that each column has a mean of zero."""
    if not len(moments):
        return NO_TEST
    return wald(moments, moments.mean(axis=0), horizon, scoring, lags=horizon - 1)


def giacomini_white(contests: Iterable[Duel], scoring: Scoring) -> pd.DataFrame:
    """Giacomini and White's (2006) tests of equal predictive ability, for each entrant against the benchmark.

    The unconditional null is that the loss differential has a mean of zero. The conditional null is that it cannot be
    predicted from a constant and from the differential that was known at the origin.
    """
    rows = []
    for duel in contests:
        differential = duel.differential
        at_origin = pd.Series(differential, duel.dates).reindex(duel.dates - duel.overlap * duel.step).to_numpy()
        instrumented = np.column_stack([differential, differential * at_origin])[np.isfinite(at_origin)]
        unconditional = _moments_are_zero(differential[:, None], duel.overlap, scoring)
        conditional = _moments_are_zero(instrumented, duel.overlap, scoring)
        tests = {
            "n": len(differential),
            "mean_differential": differential.mean(),
            "gw_stat": unconditional.statistic,
            "gw_p": unconditional.p,
            "conditional_stat": conditional.statistic,
            "conditional_p": conditional.p,
        }
        rows.append(duel.names | tests)
    return pd.DataFrame(rows)


class MincerZarnowitz(NamedTuple):
    intercept: float
    slope: float
    p: float  # of the null that the intercept is 0 and the slope is 1


def _mincer_zarnowitz(actual: Array, forecast: Array, horizon: int, scoring: Scoring) -> MincerZarnowitz:
    """Mincer and Zarnowitz's (1969) regression of the actual on the forecast. It is NaN for a constant forecast."""
    n = len(actual)
    centred = forecast - forecast.mean()
    if n <= _LINE_COEFFICIENTS or centred.std() <= _LEAST_SPREAD * np.abs(forecast).max():
        return MincerZarnowitz(np.nan, np.nan, np.nan)
    slope = centred @ actual / (centred @ centred)
    intercept = actual.mean() - slope * forecast.mean()

    # Under the null, the forecast errors have a mean of zero and are uncorrelated with the forecast.
    regressors = np.column_stack([np.ones(n), centred / centred.std()])
    errors = actual - forecast
    moments = errors @ regressors / n
    residuals = actual - intercept - slope * forecast
    if n <= horizon + _LINE_COEFFICIENTS or np.isnan(deviation(residuals.var(), actual)):
        return MincerZarnowitz(intercept, slope, np.nan)
    if scoring.cosine:
        estimate = regression_long_run(regressors, residuals / residuals.std(), horizon)
        return MincerZarnowitz(intercept, slope, joint_test(moments / residuals.std(), n, estimate).p)
    test = wald(regressors * residuals[:, None], moments, horizon, scoring, _bartlett_lags(horizon, scoring))
    f_statistic = test.statistic / _LINE_COEFFICIENTS
    p = float(special.fdtrc(_LINE_COEFFICIENTS, n - _LINE_COEFFICIENTS, f_statistic))
    return MincerZarnowitz(intercept, slope, p)


def bias(forecasts: pd.DataFrame, scoring: Scoring) -> pd.DataFrame:
    """Each entrant's mean error, positive where forecasts were too low, and its Mincer-Zarnowitz regression."""
    rows = []
    for race in races(forecasts):
        for column, scored in enumerate(np.isfinite(race.errors).T):
            if not scored.any():
                continue
            errors = race.errors[scored, column]
            t = _t_of_errors(errors, race.overlap, scoring, _bartlett_lags(race.overlap, scoring))
            line = _mincer_zarnowitz(race.actual[scored], race.forecasts[scored, column], race.overlap, scoring)
            tests = {
                "n": len(errors),
                "bias": errors.mean(),
                "bias_p": t.both_tails,
                "mz_intercept": line.intercept,
                "mz_slope": line.slope,
                "mz_p": line.p,
            }
            rows.append(race.names(column) | tests)
    return pd.DataFrame(rows)
