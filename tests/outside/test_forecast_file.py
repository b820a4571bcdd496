"""Forecasts that a user brings are read as they stand."""

import pandas as pd
import pytest
from support import ACTUAL, desk, share_within

import macroml


@pytest.mark.parametrize(
    ("lower", "upper", "level"),
    [
        ("q025", "q975", 95),
        ("q2.5", "q97.5", 95),
        ("q0.025", "q0.975", 95),
        ("2.5%", "97.5%", 95),
        ("lower_90", "upper_90", 90),
        ("Lo 80", "Hi 80", 80),
        ("p16", "p84", 68),
        ("q5", "q95", 90),
        ("q025", "q075", 50),
    ],
)
def test_a_band_is_known_by_any_of_its_names(lower, upper, level):
    results = macroml.load(desk(**{lower: -0.5, upper: 0.5}))
    coverage = results.analyse("calibration").filter(like="coverage").iloc[0].dropna()
    assert coverage.to_dict() == {f"coverage_{level}": share_within(0.5)}


def test_two_columns_for_one_quantile_must_agree():
    with pytest.raises(macroml.errors.InputError, match="q05, lower_90"):
        macroml.load(desk(q05=-1, q95=1, lower_90=-2, upper_90=2))


def test_fiscal_quarters_of_forecasts_are_dated_by_their_end():
    fiscal = desk(date=pd.period_range("2001Q1", periods=len(ACTUAL), freq="Q-MAR"))
    assert str(macroml.load(fiscal).forecasts["date"][0]) == "2000Q2"
