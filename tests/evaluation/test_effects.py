"""Marginal effects, against a dummy regression and a planted effect."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from support import AR, BARTLETT, COSINE, cli, forecast_table, leave_out_figures, noise

import macroml
from macroml.evaluation.effects import POOLED, marginal_effects
from macroml.evaluation.variance import usual_lags


def planted(dates):
    """MARX cuts the error variance from 0.5 to 0.3, where the target's is 1. Nothing else matters."""
    actual = noise(dates)
    random = np.random.default_rng(1)
    sets = ("F", "F-MARX", "X", "X-MARX", "X-MAF")
    forecasts = {}
    for strategy, model, features in product(("direct", "path_average"), "AB", sets):
        variance = 0.3 if "MARX" in features else 0.5
        forecasts[strategy, model, features] = actual + random.normal(0, np.sqrt(variance), dates)
    return forecast_table(forecasts, actual, horizon=3)


def test_marginal_effects_match_a_dummy_regression():
    table = planted(50)
    rows = table[table["features"] != "X-MAF"].sort_values("date")
    r2 = 1 - (rows["actual"] - rows["forecast"]) ** 2 / rows["actual"].var(ddof=0)
    time, _ = pd.factorize(rows["date"])
    dummies = np.column_stack([rows["features"].str.contains("MARX"), np.eye(50)[time]])
    hac = {"time": time, "maxlags": usual_lags(50, 3), "use_correction": False}
    oracle = sm.OLS(r2.to_numpy(), dummies).fit(cov_type="hac-groupsum", cov_kwds=hac)
    standard_error = np.sqrt(oracle.cov_params()[0, 0])

    effects = marginal_effects(table, AR, BARTLETT, "plain").table

    found = effects.set_index(["contrast", "model"]).loc["MARX", POOLED]
    assert (found["effect"], found["se"]) == pytest.approx((oracle.params[0], standard_error))


def test_marginal_effects_recover_a_planted_effect():
    effects = marginal_effects(planted(1500), AR, COSINE).table
    assert set(effects["contrast"]) == {"MARX", "MAF, given X", "F against X", "Path average against direct"}
    truth = np.where(effects["contrast"] == "MARX", 0.2, 0)
    np.testing.assert_array_less(abs(effects["effect"] - truth), 4 * effects["se"])
    assert effects["se"].max() < 0.03


def race_of_pairs(without_x, with_x, seed=0):
    """A model for each of these sizes of error, on F and on F-X. The benchmark's is 1, and the target's deviation 2."""
    random = np.random.default_rng(seed)
    actual = random.normal(0, 2, 200)
    forecasts = {"AR": random.normal(actual, 1)}
    for number, (lacking, having) in enumerate(zip(without_x, with_x, strict=True)):
        forecasts["direct", f"M{number}", "F"] = random.normal(actual, lacking)
        forecasts["direct", f"M{number}", "F-X"] = random.normal(actual, having)
    return forecast_table(forecasts, actual, target=f"T{seed}").drop(columns="as_of")


def pooled(forecasts, **options):
    effects = macroml.load(forecasts).analyse("effects", **options)
    return effects[effects["model"] == POOLED]


@pytest.mark.parametrize("without_x", [[1, 10], [1, 1, 2], [1, 8, 1, 12], [1, 1, 1, 1, 1.45]])
def test_a_contender_that_has_blown_up_makes_no_finding(without_x):
    forecasts = race_of_pairs(without_x, np.ones(len(without_x)))

    robust = pooled(forecasts).iloc[0]
    plain = pooled(forecasts, effects="plain").iloc[0]

    assert robust["lower"] < 0 < robust["upper"]
    assert plain["lower"] > 0


def test_a_large_true_gain_is_not_taken_for_a_blow_up():
    forecasts = race_of_pairs([1, 1, 1], [0.1, 0.1, 0.1])

    found = pooled(forecasts).iloc[0]

    assert found["blown_up"] == 0
    assert found["lower"] > 0.2


def test_the_robust_effect_is_the_trimmed_mean_of_the_models_effects():
    forecasts = race_of_pairs(np.linspace(0.8, 1.2, 10), np.ones(10))
    plain = macroml.load(forecasts).analyse("effects", effects="plain")
    expected = stats.trim_mean(plain["effect"][plain["model"] != POOLED], 0.2)

    assert pooled(forecasts)["effect"].iloc[0] == pytest.approx(expected)


def test_the_robust_bands_hold_their_size_beside_a_blow_up():
    races = pd.concat([race_of_pairs([1, 1, 5], [1, 1, 1], seed) for seed in range(150)])

    found = pooled(races)

    is_significant = (found["lower"] > 0) | (found["upper"] < 0)
    assert is_significant.mean() < 0.09


def test_the_commands_name_what_is_left_out_and_offer_the_plain_regression(tmp_path, monkeypatch):
    leave_out_figures(monkeypatch)
    path = tmp_path / "race.csv"
    race_of_pairs([1, 10], [1, 1]).to_csv(path, index=False)

    printed = cli("analyse", path, "effects")
    cli("report", path, "--out", tmp_path / "robust")
    cli("report", path, "--out", tmp_path / "plain", "--effects", "plain")

    assert "leave out M1/F " in printed.stderr
    assert "significantly better" not in (tmp_path / "robust/report.html").read_text(encoding="utf-8")
    assert "X: significantly better" in (tmp_path / "plain/report.html").read_text(encoding="utf-8")
