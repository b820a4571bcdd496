"""Quantiles, their scores and their calibration."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from quantile_forest import RandomForestQuantileRegressor
from scipy import stats
from support import ROOT, forecast_table, regression, small_spec, training, write_data

import macroml
from macroml.evaluation import calibration
from macroml.models.quantile_forest import QRF
from macroml.models.quantile_regression import QR
from macroml.models.random_forest import RF
from macroml.quantiles import PERCENTS, TAUS, column_of
from macroml.spec.scoring import Scoring

COLUMNS = list(map(column_of, PERCENTS))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def two_horizons(errors):
    """A contender that always says zero, one and three steps ahead."""
    tables = [forecast_table({"AR": np.zeros(len(each))}, each, h) for h, each in zip((1, 3), errors, strict=True)]
    return pd.concat(tables, ignore_index=True)


def test_the_scaled_rule_follows_its_definition():
    errors = noise(2, 80) * np.linspace(1, 3, 80)
    errors[0, 30], errors[:, 50] = 90, np.nan
    ours = macroml.load(two_horizons(errors)).export(quantiles=True, horizons=3)[COLUMNS].to_numpy()
    sizes, capped = pd.Series(np.abs(errors[0])).dropna(), []
    for size in sizes:
        capped.append(min(size, 6 * pd.Series(capped).ewm(halflife=3).mean().iloc[-1]) if capped else size)
    volatility = pd.Series(capped, sizes.index).ewm(halflife=3).mean() ** 0.7 * sizes.expanding().median() ** 0.3
    at_origin = volatility.reindex(range(80)).ffill().shift(3)
    for date in (20, 33, 52, 79):
        ratios = (errors[1] / at_origin)[: date - 2].dropna()
        np.testing.assert_allclose(ours[date], np.quantile(ratios, TAUS) * at_origin[date])
    assert np.isnan(ours[:12]).all()


@pytest.mark.parametrize("rule", ["scaled", "absolute"])
def test_quantiles_do_not_look_ahead_or_cross_and_ignore_the_filters(rule):
    table = two_horizons(noise(2, 60))
    noisy, origin = table.copy(), pd.Period("1993-04")
    noisy.loc[noisy["date"] > origin, "actual"] *= 50
    ours, theirs = (macroml.load(each).export(quantiles=True, intervals=rule) for each in (table, noisy))
    known = ours["origin"] <= origin
    pd.testing.assert_frame_equal(ours[known][COLUMNS], theirs[known][COLUMNS])
    assert (ours[~known]["q95"] != theirs[~known]["q95"]).any()
    assert (np.diff(ours[COLUMNS].dropna()) >= 0).all()
    some = macroml.load(table).export(quantiles=True, intervals=rule, horizons=3, start="1994")
    pd.testing.assert_frame_equal(some, ours.loc[some.index])


def test_both_rules_cover_and_scaling_pays_when_volatility_moves():
    results = macroml.load(two_horizons(noise(2, 2000) * np.exp(np.sin(np.arange(2000) / 25))))
    scaled, absolute = (results.analyse("calibration", intervals=rule) for rule in ("scaled", "absolute"))
    np.testing.assert_allclose([scaled["coverage_90"], absolute["coverage_90"]], 0.9, atol=0.025)
    assert (scaled["interval_score_90"] < 0.9 * absolute["interval_score_90"]).all()


def test_scores_equal_scoringrules_and_a_file_is_scored_on_its_own_quantiles():
    actual, q = noise(50), np.sort(noise(50, 19, seed=1), axis=1)
    table = forecast_table({"AR": np.zeros(50)}, actual).assign(**dict(zip(COLUMNS, q.T, strict=True)))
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
    overlapping = np.lib.stride_tricks.sliding_window_view(noise(300, 243), 4, axis=1).sum(axis=2) / 2
    for horizon, samples in ((1, noise(300, 240)), (4, overlapping)):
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


@pytest.mark.parametrize("alpha", [0, 0.02])
def test_quantile_regression_equals_scikit_learn(alpha):
    x, y, query = regression(rows=84, columns=5, responses=1)
    ours, theirs = (
        QR(alpha=alpha, engine=e).distribution(training(x, y), query, [None]) for e in ("native", "sklearn")
    )
    np.testing.assert_allclose(ours[1], theirs[1], atol=1e-4)
    np.testing.assert_array_equal(ours[0], ours[1][:, :, 9])
    assert (np.diff(ours[1]) >= 0).all()


def test_quantile_regression_reproduces_growth_at_risk(shared):
    data = pd.read_csv(shared / "data/risk/gdp_nfci.csv", index_col=0)[:"2015-12"]
    for row in pd.read_csv(shared / "reference/growth_at_risk.csv").itertuples():
        y = data.iloc[:, 0].rolling(row.horizon).mean().shift(-row.horizon).to_numpy()
        x = data.to_numpy()[:, int(np.isnan(row.growth)) :]
        train, rows = training(x, y), np.vstack([np.zeros(x.shape[1]), np.eye(x.shape[1])])
        line = QR()._lines(train, 0)[PERCENTS.index(round(100 * row.quantile))]
        fitted = train.rescale((line[0] + train.standardise(rows) @ line[1:])[:, None])[:, 0]
        expected = [row.constant, row.growth, row.nfci]
        np.testing.assert_allclose([fitted[0], *(fitted[1:] - fitted[0])], pd.Series(expected).dropna(), atol=2e-6)


def test_growth_at_risk_draws_the_lower_tail(shared):
    results = macroml.run(ROOT / "configs/growth_at_risk.yaml", data=shared / "data/risk/gdp_nfci.csv", jobs=1)
    tail = (
        results.export(quantiles=True, horizons=1, features="conditions")
        .query("model == 'QR'")
        .set_index("date")["q05"]
    )
    assert tail.idxmin().year in (2008, 2009)
    assert "5% quantile" in results.plot("quantiles", features="conditions").legends[0].get_texts()[1].get_text()


def test_a_quantile_tree_equals_quantile_forest():
    x, y, query = regression(rows=200, columns=5, responses=1, queries=20)
    ours = QRF(trees=1, column_share=1, bootstrap=False, min_leaf=12).distribution(training(x, y), query, [None])[1]
    oracle = RandomForestQuantileRegressor(1, min_samples_leaf=12, bootstrap=False, max_samples_leaf=None)
    np.testing.assert_allclose(ours[:, 0], oracle.fit(x[:-1], y[:-1, 0]).predict(query, list(TAUS)), atol=1e-6)


@pytest.mark.parametrize("splits", ["exact", "screened"])
def test_a_quantile_forest_has_the_forests_mean_and_the_oracles_quantiles(splits):
    x, y, query = regression(rows=150, columns=200, responses=1, queries=8)
    mean, ours = QRF(trees=400, splits=splits).distribution(training(x, y), query, [None])
    np.testing.assert_array_equal(mean, RF(trees=400, splits=splits).forecast(training(x, y), query, [None]))
    oracle = RandomForestQuantileRegressor(
        400, max_features=1 / 3, min_weight_fraction_leaf=4.5 / 149, max_samples_leaf=None, random_state=0
    )
    theirs = oracle.fit(x[:-1], y[:-1, 0]).predict(query, list(TAUS))
    assert np.abs(ours[:, 0] - theirs).mean() < 0.1 * np.nanstd(y)


def test_a_models_own_quantiles_are_stored_and_give_its_bands(frame):
    write_data(frame)
    spec = small_spec(models=["AR", "QR", {"model": "ARIMA", "order": [1, 0, 0]}], features="Own", horizons=[3])
    live = macroml.forecast(
        spec | {"window": {"test_start": "2002-01"}}, data=write_data(frame[:-3], "cut.csv"), jobs=1
    )
    stored = (
        macroml.run(spec | {"window": {"test_start": "2002-01"}}, jobs=1)
        .export(quantiles=True)
        .set_index("date")
        .loc["2002-06"]
    )
    np.testing.assert_allclose(live[["lower_90", "upper_90"]], stored[["q05", "q95"]], atol=1e-9)
    assert list(stored["q05"].isna()) == [True, False, False]
