"""Marginal effects, against a dummy regression and a planted effect."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scoring_support import BARTLETT, COSINE, noise
from support import forecast_table

from macroml.evaluation.effects import POOLED, marginal_effects
from macroml.evaluation.variance import usual_lags


def planted(dates):
    """MARX cuts the error variance from 0.5 to 0.3, where the target's is 1. Nothing else matters."""
    actual, random = noise(dates), np.random.default_rng(1)
    sets = ("F", "F-MARX", "X", "X-MARX", "X-MAF")
    names = [
        (strategy, model, features) for strategy in ("direct", "path_average") for model in "AB" for features in sets
    ]
    forecasts = {name: actual + random.normal(0, np.sqrt(0.5 - 0.2 * ("MARX" in name[2])), dates) for name in names}
    return forecast_table(forecasts, actual, horizon=3)


def test_marginal_effects_match_a_dummy_regression():
    table = planted(50)
    ours = marginal_effects(table, BARTLETT).set_index(["contrast", "model"]).loc["MARX", POOLED]
    rows = table[table["features"] != "X-MAF"].sort_values("date")
    r2, time = 1 - (rows["actual"] - rows["forecast"]) ** 2 / rows["actual"].var(ddof=0), pd.factorize(rows["date"])[0]
    x = np.column_stack([rows["features"].str.contains("MARX"), np.eye(50)[time]])
    hac = {"time": time, "maxlags": usual_lags(50, 3), "use_correction": False}
    oracle = sm.OLS(r2.to_numpy(), x).fit(cov_type="hac-groupsum", cov_kwds=hac)
    assert (ours["effect"], ours["se"]) == pytest.approx((oracle.params[0], np.sqrt(oracle.cov_params()[0, 0])))


def test_marginal_effects_recover_a_planted_effect():
    effects = marginal_effects(planted(1500), COSINE)
    assert set(effects["contrast"]) == {"MARX", "MAF, given X", "F against X", "Path average against direct"}
    np.testing.assert_array_less((effects["effect"] - 0.2 * (effects["contrast"] == "MARX")).abs(), 4 * effects["se"])
    assert effects["se"].max() < 0.03
