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
    actual, q = noise(50), np.sort(noise(50, 19, seed=1), axis=1)
    table = forecast_table({"AR": np.zeros(50)}, actual).assign(**dict(zip(COLUMNS, q.T, strict=True)))
    table = table.drop(columns="as_of")
    row, crps = macroml.load(table).analyse("calibration").iloc[0], scoringrules.crps_quantile(actual, q, TAUS).mean()
    assert (row["crps"], macroml.load(table).table(measure="crps")["crps"][0]) == pytest.approx((crps, crps))
    assert row["interval_score_90"] == pytest.approx(scoringrules.interval_score(actual, q[:, 0], q[:, -1], 0.1).mean())
    assert row["coverage_90"] == np.mean((q[:, 0] <= actual) & (actual <= q[:, -1]))
    np.testing.assert_allclose(
        calibration.pinball(actual, q, TAUS)[:, 1], scoringrules.quantile_score(actual, q[:, 1], 0.1)
    )


def test_the_pit_test_is_kolmogorovs_and_has_size_and_power():
    z, fine = np.random.default_rng(0).uniform(size=200), np.linspace(0, 1, 100_001)
    statistic = calibration.pit_test(z[:, None] <= fine, fine, 1, Scoring(), 0)[0]
    assert statistic == pytest.approx(np.sqrt(200) * stats.kstest(z, "uniform").statistic, abs=0.001)
    for horizon, samples in ((1, noise(300, 240)), (4, overlapping(4, 300, 240) / 2)):
        rejects = [
            np.mean(
                [
                    calibration.pit_test(y[:, None] <= width * stats.norm.ppf(TAUS), TAUS, horizon, Scoring(), 0)[1]
                    < 0.05
                    for y in samples
                ]
            )
            for width in (1, 0.4)
        ]
        assert rejects[0] < 0.1
        assert rejects[1] > 0.9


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
    below = samples[:, :, None] <= stats.norm.ppf(TAUS)

    p_values = np.array([calibration.pit_test(each, TAUS, 4, Scoring(), 0).p for each in below])

    assert np.mean(p_values < 0.05) < 0.07
