"""Scores of quantiles, and their calibration."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats
from support import desk, forecast_table, noise, overlapping, share_within

import macroml
from macroml.data.quantiles import PERCENTS, TAUS, column_of
from macroml.evaluation import calibration
from macroml.spec.scoring import Scoring

COLUMNS = list(map(column_of, PERCENTS))


def test_scores_equal_scoringrules_and_a_file_is_scored_on_its_own_quantiles():
    actual = noise(50)
    quantiles = np.sort(noise(50, 19, seed=1), axis=1)
    lower = quantiles[:, 0]
    upper = quantiles[:, -1]
    table = forecast_table({"AR": np.zeros(50)}, actual).drop(columns="as_of")
    table[COLUMNS] = quantiles
    crps = scoringrules.crps_quantile(actual, quantiles, TAUS).mean()
    interval_score = scoringrules.interval_score(actual, lower, upper, 0.1).mean()
    pinball_at_10 = scoringrules.quantile_score(actual, quantiles[:, 1], 0.1)
    results = macroml.load(table)

    analysed = results.analyse("calibration").iloc[0]
    scored = results.table(measure="crps").iloc[0]
    pinball = calibration.pinball(actual, quantiles, TAUS)

    assert (analysed["crps"], scored["crps"]) == pytest.approx((crps, crps))
    assert analysed["interval_score_90"] == pytest.approx(interval_score)
    assert analysed["coverage_90"] == np.mean((lower <= actual) & (actual <= upper))
    np.testing.assert_allclose(pinball[:, 1], pinball_at_10)


def test_the_pit_statistic_is_kolmogorovs():
    pits = np.random.default_rng(0).uniform(size=200)
    levels = np.linspace(0, 1, 100_001)
    expected = np.sqrt(200) * stats.kstest(pits, "uniform").statistic

    found = calibration.pit_test(pits[:, None] <= levels, levels, 1, Scoring(), 0)

    assert found.statistic == pytest.approx(expected, abs=0.001)


def share_rejected(samples, horizon, width):
    """How often the PIT test rejects normal quantiles with this standard deviation."""
    below = samples[:, :, None] <= width * stats.norm.ppf(TAUS)
    p_values = np.array([calibration.pit_test(each, TAUS, horizon, Scoring(), 0).p for each in below])
    return np.mean(p_values < 0.05)


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_pit_test_has_size_and_power(horizon):
    samples = overlapping(horizon, 300, 240) / np.sqrt(horizon)

    assert share_rejected(samples, horizon, width=1) < 0.1
    assert share_rejected(samples, horizon, width=0.4) > 0.9


def test_a_partly_filled_band_is_scored_as_it_stands():
    wide = desk("Wide", q05=-1.6, q25=-0.7, q50=0.0, q75=0.7, q95=1.6)
    results = macroml.load(pd.concat([wide, desk("Narrow", q05=-0.4, q95=0.4)]))
    scores = results.analyse("calibration").set_index("model")
    assert scores["coverage_90"].to_dict() == {"Wide": share_within(1.6), "Narrow": share_within(0.4)}
    assert scores.loc["Narrow", ["coverage_50", "coverage_70", "crps", "pit_p"]].isna().all()
    assert scores.loc["Wide"].notna().all()
    exported = results.export(quantiles=True).query("model == 'Narrow'")
    assert (exported["q05"] == -0.4).all()
    assert exported["q50"].isna().all()


def test_no_band_is_made_up_beyond_the_outermost_quantiles():
    scores = macroml.load(desk(q10=-0.5, q50=0.0, q90=0.5)).analyse("calibration").iloc[0]
    assert scores["coverage_80"] == share_within(0.5)
    assert np.isnan(scores["coverage_90"])


def test_the_pit_test_holds_its_size_on_few_overlapping_dates():
    samples = overlapping(4, 400, 24) / 2

    assert share_rejected(samples, horizon=4, width=1) < 0.07
