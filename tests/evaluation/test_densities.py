"""Quantiles that are made from past errors, and the coverage of their intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import forecast_table, noise, overlapping, volatility_of

import macroml
from macroml.data.as_of import NO_DELAYS
from macroml.data.quantiles import PERCENTS, TAUS, column_of
from macroml.evaluation.densities import BandRule, quantiles_by_race
from macroml.live.outlook.bands import intervals

COLUMNS = list(map(column_of, PERCENTS))


def two_horizons(errors):
    """A contender that always says zero, one and three steps ahead."""
    tables = [forecast_table({"AR": np.zeros(len(each))}, each, h) for h, each in zip((1, 3), errors, strict=True)]
    return pd.concat(tables, ignore_index=True).drop(columns="as_of")


def test_the_scaled_rule_follows_its_definition():
    errors = noise(2, 80) * np.linspace(1, 3, 80)
    errors[0, 30] = 90
    errors[:, 50] = np.nan
    at_origin = volatility_of(errors[0]).reindex(range(80)).ffill().shift(3)
    results = macroml.load(two_horizons(errors))

    exported = results.export(quantiles=True, horizons=3, intervals="scaled")

    quantiles = exported[COLUMNS].to_numpy()
    for date in (20, 33, 52, 79):
        ratios = (errors[1] / at_origin)[: date - 2].dropna()
        expected = np.quantile(ratios, TAUS) * at_origin[date]
        np.testing.assert_allclose(quantiles[date], expected)
    assert np.isnan(quantiles[:12]).all()


@pytest.mark.parametrize("rule", ["anchored", "scaled", "absolute"])
def test_quantiles_do_not_look_ahead_or_cross_and_ignore_the_filters(rule):
    table = two_horizons(noise(2, 60))
    noisy = table.copy()
    origin = pd.Period("1993-04")
    noisy.loc[noisy["date"] > origin, "actual"] *= 50

    ours = macroml.load(table).export(quantiles=True, intervals=rule)
    theirs = macroml.load(noisy).export(quantiles=True, intervals=rule)

    known = ours["origin"] <= origin
    pd.testing.assert_frame_equal(ours[known][COLUMNS], theirs[known][COLUMNS])
    assert (ours[~known]["q95"] != theirs[~known]["q95"]).any()
    assert (np.diff(ours[COLUMNS].dropna()) >= 0).all()
    some = macroml.load(table).export(quantiles=True, intervals=rule, horizons=3, start="1994")
    pd.testing.assert_frame_equal(some, ours.loc[some.index])


def test_both_rules_cover_and_scaling_pays_when_volatility_moves():
    volatility = np.exp(np.sin(np.arange(2000) / 25))
    results = macroml.load(two_horizons(noise(2, 2000) * volatility))

    scaled = results.analyse("calibration", intervals="scaled")
    absolute = results.analyse("calibration", intervals="absolute")

    np.testing.assert_allclose([scaled["coverage_90"], absolute["coverage_90"]], 0.9, atol=0.025)
    assert (scaled["interval_score_90"] < 0.9 * absolute["interval_score_90"]).all()


@pytest.mark.parametrize("rule", ["centred", "scaled", "absolute"])
def test_intervals_reach_their_nominal_coverage(rule):
    table = forecast_table({"AR": np.zeros(3000)}, overlapping(6, 3000), horizon=6)
    last = intervals(table, table.index[-1:], (68, 90), BandRule(rule)).iloc[0]
    assert list(last[["errors", "coverage_68", "coverage_90"]]) == pytest.approx([2994, 0.68, 0.9], abs=0.03)


def test_the_anchored_rule_follows_its_definition():
    errors = noise(2, 80) * np.linspace(1, 3, 80)
    table = two_horizons(errors).assign(as_of=NO_DELAYS)
    ranges = table.assign(origin=table["origin"].astype("int64"), anchor=5.0)
    at_origin = volatility_of(errors[0]).shift(3)
    roots = np.sqrt(np.abs(errors[1]) / at_origin)[:77].dropna()
    own = roots.mean() ** 2 * at_origin[79]
    weight = len(roots) / 3 / (len(roots) / 3 + 10)
    shape = 1.2 * stats.t.ppf(TAUS, 4)

    _, (_, anchored) = quantiles_by_race(table, BandRule("anchored", ranges=ranges), TAUS)
    _, (_, alone) = quantiles_by_race(table, BandRule("anchored"), TAUS)

    np.testing.assert_allclose(anchored[0, 0], 5 * shape, atol=1e-12)
    np.testing.assert_allclose(anchored[79, 0], own**weight * 5 ** (1 - weight) * shape, atol=1e-12)
    np.testing.assert_allclose(alone[79, 0], own * shape, atol=1e-12)
    assert np.isnan(alone[:15]).all()


def test_a_file_of_forecasts_has_no_anchor_and_its_bands_still_cover():
    results = macroml.load(two_horizons([noise(3000), overlapping(3, 3000)]))
    np.testing.assert_allclose(results.analyse("calibration")["coverage_90"], 0.9, atol=0.03)


def test_achieved_coverage_uses_only_errors_known_at_the_time():
    table = forecast_table({"AR": np.zeros(50)}, np.arange(50.0))
    assert intervals(table, table.index[-1:], [90], BandRule("absolute"))["coverage_90"].item() == 0
