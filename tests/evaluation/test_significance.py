"""Tests of equal accuracy, bias and efficiency, against regressions and for their size."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, signal, stats
from support import AR, BARTLETT, COSINE, forecast_table, noise, overlapping

from macroml.evaluation.races import duels, squared_errors
from macroml.evaluation.significance import bias, clark_west, diebold_mariano, giacomini_white
from macroml.spec.scoring import Scoring


def hac_mean(values, lags):
    regression = sm.OLS(values, np.ones(len(values)))
    return regression.fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False})


def share_rejected(differentials, horizon):
    p_values = np.array([diebold_mariano(each, horizon, COSINE).p for each in differentials])
    return np.mean(p_values < 0.05)


@pytest.mark.parametrize("horizon", [1, 2, 6])
def test_diebold_mariano_matches_a_hac_regression(horizon):
    differential = noise(60) - 0.2
    correction = np.sqrt((60 - horizon) * (61 - horizon)) / 60
    t = hac_mean(differential, horizon - 1).tvalues[0] * correction

    two_sided = diebold_mariano(differential, horizon, BARTLETT)
    one_sided = diebold_mariano(differential, horizon, Scoring(hac_lags=horizon - 1, one_sided=True))

    assert two_sided == pytest.approx((t, 2 * stats.t.sf(abs(t), 59)))
    assert one_sided.p == pytest.approx(stats.t.cdf(t, 59))


@pytest.mark.parametrize(("horizon", "terms"), [(1, 9), (24, 5)])
def test_the_cosine_test_follows_its_definition(horizon, terms):
    differential = noise(120) - 0.2
    angles = np.pi * (np.arange(1, 121) - 0.5) / 120
    cosines = np.cos(np.outer(angles, np.arange(1, terms + 1)))
    waves = np.sqrt(2 / 120) * differential @ cosines
    t = np.sqrt(120) * differential.mean() / np.sqrt(np.mean(waves**2))

    found = diebold_mariano(differential, horizon, COSINE)

    assert found == pytest.approx((t, 2 * stats.t.sf(abs(t), terms)))


@pytest.mark.parametrize("dates", [120, 456])
@pytest.mark.parametrize(("horizon", "persistence"), [(1, 0), (12, 0), (1, 0.5)])
def test_the_cosine_test_holds_its_size(dates, horizon, persistence):
    errors = overlapping(horizon, 2, 3000, dates)
    samples = signal.lfilter([1], [1, -persistence], errors[0] ** 2 - errors[1] ** 2)
    shifted = [sample - sample.std() for sample in samples[:300]]

    size = share_rejected(samples, horizon)
    power = share_rejected(shifted, horizon)

    assert 0.03 < size < 0.07
    assert power > 0.8


def test_bias_and_mincer_zarnowitz_match_regressions():
    forecast = noise(200, seed=1)
    errors = overlapping(3, 200) + 0.3
    actual = forecast + errors
    mean = hac_mean(errors, 2)
    line = sm.OLS(actual, sm.add_constant(forecast)).fit(cov_type="HAC", cov_kwds={"maxlags": 2})
    efficiency = line.f_test((np.eye(2), [0, 1]))
    expected = [mean.params[0], mean.pvalues[0], *line.params, efficiency.pvalue]

    found = bias(forecast_table({"AR": forecast}, actual, 3), BARTLETT).iloc[0]

    assert list(found[["bias", "bias_p", "mz_intercept", "mz_slope", "mz_p"]]) == pytest.approx(expected)


def test_bias_and_mincer_zarnowitz_hold_their_size():
    forecast = noise(200, seed=1)
    table = forecast_table({"AR": forecast}, forecast, 3)
    samples = overlapping(3, 500, 200)
    races = [table.assign(target=number, actual=forecast + errors) for number, errors in enumerate(samples)]

    tests = bias(pd.concat(races), COSINE)

    sizes = (tests[["bias_p", "mz_p"]] < 0.05).mean()
    assert sizes.between(0.025, 0.08).all()


def test_clark_west_matches_a_regression():
    actual, small, large = noise(3, 120)
    table = forecast_table({"AR": small, "RF": large}, actual, horizon=2)
    differential = (actual - large) ** 2 - (actual - small) ** 2
    oracle = hac_mean((small - large) ** 2 - differential, 1)

    found = clark_west(table, AR, BARTLETT, nests=bool).iloc[0]

    assert found["cw_stat"] == pytest.approx(oracle.tvalues[0])


def test_giacomini_white_matches_regressions():
    actual, small, large = noise(3, 120)
    table = forecast_table({"AR": small, "RF": large}, actual, horizon=2)
    differential = (actual - large) ** 2 - (actual - small) ** 2
    unconditional = hac_mean(differential, 1)
    moments = np.column_stack([differential[2:], differential[2:] * differential[:-2]])
    variance = sm.stats.sandwich_covariance.S_hac_simple(moments - moments.mean(axis=0), 1)
    sums = moments.sum(axis=0)
    conditional = sums @ np.linalg.solve(variance, sums)

    found = giacomini_white(duels(squared_errors(table), AR), BARTLETT).iloc[0]

    expected = (unconditional.tvalues[0] ** 2, unconditional.pvalues[0])
    assert (found["gw_stat"], found["gw_p"]) == pytest.approx(expected)
    assert found["conditional_stat"] == pytest.approx(conditional)


def test_bias_and_mincer_zarnowitz_hold_their_size_a_year_ahead_on_five_years():
    forecasts, errors = overlapping(12, 2, 600, 60)
    races = [
        forecast_table({"AR": forecast}, forecast + error, 12, target=f"T{number}")
        for number, (forecast, error) in enumerate(zip(forecasts, errors, strict=True))
    ]

    tests = bias(pd.concat(races), COSINE)

    sizes = (tests[["bias_p", "mz_p"]] < 0.05).mean()
    assert sizes.between(0.015, 0.075).all()


def mincer_zarnowitz_rejections(actuals, forecasts, horizon):
    races = [
        forecast_table({"AR": forecast}, actual, horizon, target=f"T{number}")
        for number, (forecast, actual) in enumerate(zip(forecasts, actuals, strict=True))
    ]
    return (bias(pd.concat(races), COSINE)["mz_p"] < 0.05).mean()


def test_mincer_zarnowitz_rejects_a_forecast_that_is_noise():
    series = overlapping(4, 100, 64)

    assert mincer_zarnowitz_rejections(series[:, 4:], series[:, :-4], horizon=4) > 0.78


def test_mincer_zarnowitz_holds_its_size_for_the_best_forecast_of_a_persistent_series():
    series = signal.lfilter([1], [1, -0.9], noise(400, 200))[:, -121:]

    assert mincer_zarnowitz_rejections(series[:, 1:], 0.9 * series[:, :-1], horizon=1) < 0.08


def test_mincer_zarnowitz_with_cosines_matches_the_matrices_written_out():
    dates, horizon, terms = 60, 4, 6
    forecast, errors = overlapping(horizon, 2, dates)
    regressors = sm.add_constant(forecast - forecast.mean())
    line = sm.OLS(errors, regressors).fit()
    frequencies = np.pi * np.arange(1, terms + 1) / dates
    angles = np.outer(frequencies, np.arange(dates) + 0.5)
    waves = np.sqrt(2 / dates) * np.cos(angles)
    overlap = linalg.toeplitz(np.maximum(horizon - np.arange(dates), 0))
    to_residuals = np.eye(dates) - regressors @ np.linalg.pinv(regressors)
    projections = []
    freedoms = []
    for regressor in regressors.T:
        weights = waves @ np.diag(regressor) @ to_residuals
        roots = np.linalg.eigvalsh(weights @ overlap @ weights.T)
        share = roots.mean() * dates / (regressor @ overlap @ regressor)
        projections.append(waves @ (regressor * line.resid) / np.sqrt(share))
        freedoms.append(roots.sum() ** 2 / np.sum(roots**2))
    variance = np.inner(projections, projections) / terms
    sums = errors @ regressors
    hotelling = sums @ np.linalg.solve(variance, sums) / dates
    freedom = np.mean(freedoms)
    expected = stats.f.sf(hotelling * (freedom - 1) / (2 * freedom), 2, freedom - 1)

    found = bias(forecast_table({"AR": forecast}, forecast + errors, horizon), COSINE)

    assert found["mz_p"].item() == pytest.approx(expected)
