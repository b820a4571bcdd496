"""Quantiles that are made from past errors."""

import numpy as np
import pandas as pd
import pytest
from support import forecast_table, noise

import macroml
from macroml.data.quantiles import PERCENTS, TAUS, column_of

COLUMNS = list(map(column_of, PERCENTS))


def two_horizons(errors):
    """A contender that always says zero, one and three steps ahead."""
    tables = [forecast_table({"AR": np.zeros(len(each))}, each, h) for h, each in zip((1, 3), errors, strict=True)]
    return pd.concat(tables, ignore_index=True).drop(columns="as_of")


def test_the_scaled_rule_follows_its_definition():
    errors = noise(2, 80) * np.linspace(1, 3, 80)
    errors[0, 30], errors[:, 50] = 90, np.nan
    ours = macroml.load(two_horizons(errors)).export(quantiles=True, horizons=3, intervals="scaled")[COLUMNS].to_numpy()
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
