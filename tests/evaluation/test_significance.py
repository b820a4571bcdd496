"""Tests of equal accuracy, bias and efficiency, against regressions and for their size."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal, stats
from support import AR, BARTLETT, COSINE, forecast_table, noise, overlapping

from macroml.evaluation.races import duels, squared_errors
from macroml.evaluation.significance import bias, clark_west, diebold_mariano, giacomini_white
from macroml.spec.scoring import Scoring


def hac_mean(values, lags):
    return sm.OLS(values, np.ones(len(values))).fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False})


@pytest.mark.parametrize("horizon", [1, 2, 6])
def test_diebold_mariano_matches_a_hac_regression(horizon):
    d = noise(60) - 0.2
    expected = hac_mean(d, horizon - 1).tvalues[0] * np.sqrt((60 - horizon) * (61 - horizon)) / 60
    assert diebold_mariano(d, horizon, BARTLETT) == pytest.approx((expected, 2 * stats.t.sf(abs(expected), 59)))
    assert diebold_mariano(d, horizon, Scoring(hac_lags=horizon - 1, one_sided=True)).p == pytest.approx(
        stats.t.cdf(expected, 59)
    )


@pytest.mark.parametrize(("horizon", "terms"), [(1, 9), (24, 5)])
def test_the_cosine_test_follows_its_definition(horizon, terms):
    d, dates = noise(120) - 0.2, np.arange(1, 121)
    waves = [np.sqrt(2 / 120) * d @ np.cos(np.pi * j * (dates - 0.5) / 120) for j in range(1, terms + 1)]
    t = np.sqrt(120) * d.mean() / np.sqrt(np.mean(np.square(waves)))
    assert diebold_mariano(d, horizon, COSINE) == pytest.approx((t, 2 * stats.t.sf(abs(t), terms)))


@pytest.mark.parametrize("dates", [120, 456])
@pytest.mark.parametrize(("horizon", "persistence"), [(1, 0), (12, 0), (1, 0.5)])
def test_the_cosine_test_holds_its_size(dates, horizon, persistence):
    errors = overlapping(horizon, 2, 3000, dates)
    samples = signal.lfilter([1], [1, -persistence], errors[0] ** 2 - errors[1] ** 2)
    assert 0.03 < np.mean([diebold_mariano(d, horizon, COSINE).p < 0.05 for d in samples]) < 0.07
    assert np.mean([diebold_mariano(d - d.std(), horizon, COSINE).p < 0.05 for d in samples[:300]]) > 0.8


def test_bias_and_mincer_zarnowitz_match_regressions_and_hold_their_size():
    forecast, errors = noise(200, seed=1), overlapping(3, 1000, 200)
    ours = bias(forecast_table({"AR": forecast}, forecast + errors[0] + 0.3, 3), BARTLETT).iloc[0]
    mean = hac_mean(errors[0] + 0.3, 2)
    line = sm.OLS(forecast + errors[0] + 0.3, sm.add_constant(forecast)).fit(cov_type="HAC", cov_kwds={"maxlags": 2})
    expected = [mean.params[0], mean.pvalues[0], *line.params, line.f_test((np.eye(2), [0, 1])).pvalue]
    assert list(ours[-5:]) == pytest.approx(expected)
    many = forecast_table({"AR": forecast}, forecast, 3)
    sizes = bias(pd.concat(many.assign(target=at, actual=forecast + e) for at, e in enumerate(errors[:500])), COSINE)
    assert (sizes[["bias_p", "mz_p"]] < 0.05).mean().between(0.025, 0.08).all()


def test_clark_west_and_giacomini_white_match_regressions():
    actual, small, large = noise(3, 120)
    table = forecast_table({"AR": small, "RF": large}, actual, horizon=2)
    d = (actual - large) ** 2 - (actual - small) ** 2
    assert clark_west(table, AR, BARTLETT, bool)["cw_stat"][0] == pytest.approx(
        hac_mean((small - large) ** 2 - d, 1).tvalues[0]
    )
    ours, plain = giacomini_white(duels(squared_errors(table), AR), BARTLETT).iloc[0], hac_mean(d, 1)
    assert (ours["gw_stat"], ours["gw_p"]) == pytest.approx((plain.tvalues[0] ** 2, plain.pvalues[0]))
    z = np.column_stack([d[2:], d[2:] * d[:-2]])
    variance = sm.stats.sandwich_covariance.S_hac_simple(z - z.mean(axis=0), 1)
    assert ours["conditional_stat"] == pytest.approx(z.sum(axis=0) @ np.linalg.solve(variance, z.sum(axis=0)))


def test_bias_and_mincer_zarnowitz_hold_their_size_a_year_ahead_on_five_years():
    forecasts, errors = overlapping(12, 2, 600, 60)
    races = [
        forecast_table({"AR": forecast}, forecast + error, 12, target=f"T{number}")
        for number, (forecast, error) in enumerate(zip(forecasts, errors, strict=True))
    ]

    tests = bias(pd.concat(races), COSINE)

    sizes = (tests[["bias_p", "mz_p"]] < 0.05).mean()
    assert sizes.between(0.015, 0.075).all()
