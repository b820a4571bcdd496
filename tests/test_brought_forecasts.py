"""Forecasts that a user brings are scored as they stand, and whatever is left out gets a notice."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, cli, forecast_table

import macroml
from macroml.evaluation.combinations import with_combinations
from macroml.models.outside import Outside
from macroml.spec.filters import Label
from macroml.spec.scoring import Combination
from macroml.study.outside import read_outside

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
    table = forecast_table(forecasts, np.zeros(4)).dropna().drop(columns="as_of")
    labels = [Label(name, "") for name in forecasts]
    rows = with_combinations(table, [Combination(method="inverse_mse", name="Pool")], labels, of_those_present=True)
    with_newcomer = np.average([1, 2, 5], weights=[1, 1 / 4, (1 + 1 / 4) / 2])
    expected = [1, 1.5, np.average([1, 2], weights=[1, 1 / 4]), with_newcomer]
    assert rows.query("model == 'Pool'")["forecast"].tolist() == pytest.approx(expected)


def test_a_combination_never_replaces_a_contender_of_its_name():
    with pytest.raises(macroml.errors.InputError, match="already named Comb-mean"):
        macroml.load(pd.concat([desk(), desk("Comb-mean")])).table(combine="mean")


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


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (desk("Other", lower=-1, upper=1), "lower, upper, whose level is not known"),
        (desk("Other", forecast_2=1), "ignored the columns forecast_2"),
        (desk("Other", forecast=np.nan), "no forecast at all: Other"),
        (desk("Other", horizon=2, actual=np.nan), "no actual at all: Other"),
        (desk("Other")[5:], "cover different dates"),
        (desk("Other", q05=-1, q95=1), "no quantiles are given for Desk"),
        (desk("Other", q05=1, q95=-1), "60 rows cross"),
        (desk("Other", q05=-1, q95=np.nan), "only some quantiles are given for Other"),
    ],
)
def test_what_is_not_scored_as_it_stands_gets_a_notice(other, words, caplog):
    macroml.load(pd.concat([desk(), other]).assign(horizon=lambda rows: rows.get("horizon", 1)).fillna({"horizon": 1}))
    assert words in caplog.text


def test_a_complete_table_gets_no_notice(caplog):
    macroml.load(pd.concat([desk(q05=-1, q95=1), desk("Other", q05=-2, q95=2)]))
    assert not caplog.text


def test_fiscal_quarters_of_forecasts_are_dated_by_their_end():
    fiscal = desk(date=pd.period_range("2001Q1", periods=len(ACTUAL), freq="Q-MAR"))
    assert str(macroml.load(fiscal).forecasts["date"][0]) == "2000Q2"


def test_a_rotating_panel_lists_everyone_and_has_no_confidence_set():
    path = ROOT / "tests/fixtures/files/rotating_panel.csv"
    table = macroml.load(path).table(combine="mean").set_index("model")
    assert table["n"].to_dict() == {"Ash": 24, "Birch": 14, "Cedar": 26, "Dogwood": 10, "Comb-mean": 36}
    assert table["rmse"]["Comb-mean"] == pytest.approx(0.6764, abs=5e-5)
    assert table["mcs_p"].isna().all()
    assert table["relative_rmse"].isna().tolist() == [False, False, False, True, False]
    assert "no confidence set" in cli("table", path).stderr


def test_the_report_draws_a_files_own_band():
    page = macroml.load(desk(q025=-0.5, q975=0.5)).report(out="report")
    assert "quantiles-target-Desk" in page.read_text(encoding="utf-8")


def test_an_outside_contender_says_what_it_leaves_in_its_file(caplog):
    desk(horizon=1, q05=-1, q95=1, target="Y", remark="none").to_csv("desk.csv", index=False)
    assert list(read_outside(Outside(source="desk.csv"), ["Y", "U"], "M")) == ["Y"]
    for words in ("quantiles are not used", "ignored the columns remark", "no forecast of U"):
        assert words in caplog.text
