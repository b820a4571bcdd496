"""Forecasts that a user brings are scored as they stand, and whatever is left out gets a notice."""

import numpy as np
import pandas as pd
import pytest
from support import forecast_table

import macroml
from macroml.evaluation.combinations import with_combinations
from macroml.spec.filters import Label
from macroml.spec.scoring import Combination

ACTUAL = np.random.default_rng(0).normal(size=60)


def desk(name="Desk", **columns):
    """One forecaster who always says zero."""
    dates = pd.period_range("2010-01", periods=len(ACTUAL), freq="M")
    return pd.DataFrame({"model": name, "date": dates, "forecast": 0.0, "actual": ACTUAL} | columns)


def share_within(width):
    return np.mean(np.abs(ACTUAL) <= width)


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


def test_inverse_mse_weights_of_members_who_come_and_go():
    forecasts = {"A": [1, 1, 1, 1], "B": [np.nan, 2, 2, 2], "C": [np.nan, np.nan, np.nan, 5]}
    table = forecast_table(forecasts, np.zeros(4)).dropna()
    labels = [Label(name, "") for name in forecasts]
    rows = with_combinations(table, [Combination(method="inverse_mse", name="Pool")], labels, of_those_present=True)
    with_newcomer = np.average([1, 2, 5], weights=[1, 1 / 4, (1 + 1 / 4) / 2])
    expected = [1, 1.5, np.average([1, 2], weights=[1, 1 / 4]), with_newcomer]
    assert rows.query("model == 'Pool'")["forecast"].tolist() == pytest.approx(expected)


def test_a_combination_never_replaces_a_contender_of_its_name():
    with pytest.raises(macroml.errors.InputError, match="already named Comb-mean"):
        macroml.load(pd.concat([desk(), desk("Comb-mean")])).table(combine="mean")
