"""Combinations of forecasts."""

import numpy as np
import pandas as pd
import pytest
from support import cli, desk, forecast_table, noise, write_data, write_spec

import macroml
from macroml.evaluation.combinations import Combiner
from macroml.spec.filters import Label
from macroml.spec.lineup import Lineup
from macroml.spec.scoring import Combination


def combined(table, method, of_those_present=False):
    labels = [Label(name, "") for name in table["model"].unique()]
    lineup = Lineup(labels, [], [], ["direct"], [Combination(method=method, name="CombinationPool")], None)
    rows = Combiner(lineup, of_those_present=of_those_present).with_combinations(table, lineup.pools)
    return rows["forecast"][rows["model"] == "CombinationPool"].to_numpy()


def test_combinations_follow_their_definitions():
    actual = noise(30)
    forecasts = noise(3, 30, seed=1)
    table = forecast_table(dict(zip("ABD", forecasts, strict=True)), actual, horizon=3)
    np.testing.assert_allclose(combined(table, "mean"), forecasts.mean(axis=0))
    np.testing.assert_allclose(combined(table, "median"), np.median(forecasts, axis=0))
    weights = 1 / ((actual - forecasts)[:, :18] ** 2).mean(axis=1)
    expected = [forecasts[:, 2].mean(), np.average(forecasts[:, 20], weights=weights)]
    np.testing.assert_allclose(combined(table, "inverse_mse")[[2, 20]], expected)


def test_best_follows_the_member_with_the_least_error_known_at_the_origin():
    actual = noise(30)
    forecasts = noise(3, 30, seed=1)
    table = forecast_table(dict(zip("ABD", forecasts, strict=True)), actual, horizon=3)
    losses = np.cumsum((actual - forecasts) ** 2, axis=1)
    winners = losses[:, :-3].argmin(axis=0)
    assert len(set(winners)) > 1
    np.testing.assert_allclose(combined(table, "best")[3:], forecasts[winners, np.arange(3, 30)])
    np.testing.assert_allclose(combined(table, "best")[:3], forecasts[:, :3].mean(axis=0))


@pytest.mark.parametrize("method", ["mean", "median", "inverse_mse", "best"])
def test_combinations_do_not_look_ahead(method):
    table = forecast_table(dict(zip("ABD", noise(3, 30), strict=True)), noise(30, seed=1), horizon=3)
    noisy = table.copy()
    origin = table["origin"][15]
    noisy.loc[noisy["date"] > origin, "actual"] = 99
    noisy.loc[noisy["origin"] > origin, "forecast"] = -99
    np.testing.assert_array_equal(combined(table, method)[:16], combined(noisy, method)[:16])


def test_inverse_mse_weights_of_members_who_come_and_go():
    forecasts = {"A": [1, 1, 1, 1], "B": [np.nan, 2, 2, 2], "C": [np.nan, np.nan, np.nan, 5]}
    table = forecast_table(forecasts, np.zeros(4)).dropna()
    with_newcomer = np.average([1, 2, 5], weights=[1, 1 / 4, (1 + 1 / 4) / 2])
    expected = [1, 1.5, np.average([1, 2], weights=[1, 1 / 4]), with_newcomer]
    assert combined(table, "inverse_mse", of_those_present=True).tolist() == pytest.approx(expected)


def test_a_combination_never_replaces_a_contender_of_its_name():
    with pytest.raises(macroml.errors.InputError, match="already named Comb-mean"):
        macroml.load(pd.concat([desk(), desk("Comb-mean")])).table(combine="mean")


def test_a_combination_whose_members_have_not_all_run_is_named_in_a_notice(frame):
    write_data(frame)
    cli("run", write_spec(models=["AR", "RW", "Mean"], horizons=[1]), "--model", "RW")
    assert "no row for Comb-mean" in cli("table", "results", "--combine", "mean").stderr
    cli("run", "spec.yaml")
    assert "no row for" not in cli("table", "results", "--combine", "mean", "--model", "RW").stderr
