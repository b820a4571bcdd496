import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from scipy import signal, stats
from support import forecast_table

from macroml.errors import InputError
from macroml.evaluation import accuracy, stability
from macroml.evaluation.combinations import with_combinations
from macroml.evaluation.confidence_set import mcs_p_values
from macroml.evaluation.effects import POOLED, marginal_effects
from macroml.evaluation.intervals import intervals
from macroml.evaluation.periods import within
from macroml.evaluation.published import beside, gaps
from macroml.evaluation.significance import bias, clark_west, diebold_mariano, giacomini_white
from macroml.evaluation.variance import usual_lags
from macroml.spec.filters import Label
from macroml.spec.scoring import Combination, Scoring

AR = Label("AR", "")
COSINE, BARTLETT = Scoring(), Scoring(dm_variance="bartlett")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def hac_mean(values, lags):
    return sm.OLS(values, np.ones(len(values))).fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False})


def scores(table):
    return accuracy.score_table(accuracy.squared_errors(table), AR, Scoring(), 0).set_index("model")


@pytest.mark.parametrize("horizon", [1, 2, 6])
def test_diebold_mariano_matches_a_hac_regression(horizon):
    d = noise(60) - 0.2
    expected = hac_mean(d, horizon - 1).tvalues[0] * np.sqrt((60 - horizon) * (61 - horizon)) / 60
    assert diebold_mariano(d, horizon, BARTLETT) == pytest.approx((expected, 2 * stats.t.sf(abs(expected), 59)))
    assert diebold_mariano(d, horizon, Scoring(hac_lags=horizon - 1, one_sided=True)).p == pytest.approx(
        stats.t.cdf(expected, 59)
    )


@pytest.mark.parametrize(("horizon", "terms"), [(1, 9), (24, 5)])
def test_the_cosine_test_follows_its_definition(horizon, terms):
    d, dates = noise(120) - 0.2, np.arange(1, 121)
    waves = [np.sqrt(2 / 120) * d @ np.cos(np.pi * j * (dates - 0.5) / 120) for j in range(1, terms + 1)]
    t = np.sqrt(120) * d.mean() / np.sqrt(np.mean(np.square(waves)))
    assert diebold_mariano(d, horizon, COSINE) == pytest.approx((t, 2 * stats.t.sf(abs(t), terms)))


def overlapping(horizon, *shape, seed=0):
    shocks = noise(*shape[:-1], shape[-1] + horizon - 1, seed=seed)
    return np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=-1).sum(axis=-1)


@pytest.mark.parametrize("dates", [120, 456])
@pytest.mark.parametrize(("horizon", "persistence"), [(1, 0), (12, 0), (1, 0.5)])
def test_the_cosine_test_holds_its_size(dates, horizon, persistence):
    errors = overlapping(horizon, 2, 3000, dates)
    samples = signal.lfilter([1], [1, -persistence], errors[0] ** 2 - errors[1] ** 2)
    assert 0.03 < np.mean([diebold_mariano(d, horizon, COSINE).p < 0.05 for d in samples]) < 0.07
    assert np.mean([diebold_mariano(d - d.std(), horizon, COSINE).p < 0.05 for d in samples[:300]]) > 0.8


def test_bias_and_mincer_zarnowitz_match_regressions_and_hold_their_size():
    forecast, errors = noise(200, seed=1), overlapping(3, 1000, 200)
    ours = bias(forecast_table({"AR": forecast}, forecast + errors[0] + 0.3, 3), BARTLETT).iloc[0]
    mean = hac_mean(errors[0] + 0.3, 2)
    line = sm.OLS(forecast + errors[0] + 0.3, sm.add_constant(forecast)).fit(cov_type="HAC", cov_kwds={"maxlags": 2})
    expected = [mean.params[0], mean.pvalues[0], *line.params, line.f_test((np.eye(2), [0, 1])).pvalue]
    assert list(ours[-5:]) == pytest.approx(expected)
    many = forecast_table({"AR": forecast}, forecast, 3)
    sizes = bias(pd.concat(many.assign(target=at, actual=forecast + e) for at, e in enumerate(errors[:500])), COSINE)
    assert (sizes[["bias_p", "mz_p"]] < 0.05).mean().between(0.025, 0.08).all()


def test_awkward_samples():
    alternating = diebold_mariano(np.array([1.0, 0, 1, 0, 1, 0]), 2, BARTLETT)
    assert alternating.statistic == pytest.approx(0.5 / np.sqrt((0.25 - 5 / 24) / 6) * np.sqrt(20 / 36))
    assert np.isnan([diebold_mariano(np.full(30, 0.1), 1, COSINE).p, diebold_mariano(noise(3), 12, COSINE).p]).all()
    short = scores(forecast_table({"AR": noise(3), "RF": noise(3, seed=1)}, np.zeros(3)))
    assert list(short["mcs_p"]) == [1, 1]
    assert 0 < short["dm_p"]["RF"] < 1
    twins = scores(forecast_table({"AR": noise(50), "Twin": noise(50) + 1e-15, "Bad": noise(50) + 3}, np.zeros(50)))
    assert list(twins["mcs_p"]) == [1, 1, 0]
    assert np.isnan(twins["dm_stat"]["Twin"])
    assert list(scores(forecast_table({"AR": np.ones(50), "B": np.ones(50)}, np.ones(50)))["relative_rmse"]) == [1, 1]


def test_scores_use_the_dates_shared_with_the_benchmark():
    actual, own = noise(40), noise(40, seed=1)
    row = scores(forecast_table({"AR": np.zeros(40), "RF": own}, actual)[:-10]).loc["RF"]
    errors, actual = (actual - own)[:30], actual[:30]
    expected = [
        30,
        np.linalg.norm(errors) / np.linalg.norm(actual),
        np.abs(errors).mean(),
        1 - np.mean(errors**2) / actual.var(),
    ]
    assert list(row[["n", "relative_rmse", "mae", "r2"]]) == pytest.approx(expected)


@pytest.mark.parametrize(("ours", "theirs"), [("max", "max"), ("range", "R")])
def test_the_confidence_set_matches_arch(ours, theirs):
    losses = (noise(300, 1) + noise(300, 6, seed=1) * np.linspace(1, 1.25, 6)) ** 2
    oracle = MCS(losses, 0.1, reps=6000, block_size=5, method=theirs, bootstrap="circular", seed=3)
    oracle.compute()
    expected = oracle.pvalues.sort_index().to_numpy()[:, 0]
    assert ((expected > 0.02) & (expected < 0.9)).any()
    np.testing.assert_allclose(mcs_p_values(losses, 5, 6000, ours, 0), expected, atol=0.025)


def test_clark_west_and_giacomini_white_match_regressions():
    actual, small, large = noise(3, 120)
    table = forecast_table({"AR": small, "RF": large}, actual, horizon=2)
    d = (actual - large) ** 2 - (actual - small) ** 2
    assert clark_west(table, AR, BARTLETT, bool)["cw_stat"][0] == pytest.approx(
        hac_mean((small - large) ** 2 - d, 1).tvalues[0]
    )
    ours, plain = giacomini_white(table, AR, BARTLETT).iloc[0], hac_mean(d, 1)
    assert (ours["gw_stat"], ours["gw_p"]) == pytest.approx((plain.tvalues[0] ** 2, plain.pvalues[0]))
    z = np.column_stack([d[2:], d[2:] * d[:-2]])
    variance = sm.stats.sandwich_covariance.S_hac_simple(z - z.mean(axis=0), 1)
    assert ours["conditional_stat"] == pytest.approx(z.sum(axis=0) @ np.linalg.solve(variance, z.sum(axis=0)))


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


def test_the_fluctuation_test_has_about_its_size_and_finds_a_break():
    errors = noise(600, 300)  # a common benchmark would make the trials dependent, so the benchmark's loss is fixed
    table = forecast_table(
        {"AR": np.full(300, 3.0)} | {f"m{at}": np.sqrt(9 + e) for at, e in enumerate(errors)}, np.zeros(300)
    )
    assert 0.02 < stability.fluctuation(table, AR)["rejects"].mean() < 0.08
    broken = forecast_table(
        {"AR": noise(300), "RF": noise(300, seed=1) * np.repeat([1.2, 0.3], [200, 100])}, np.zeros(300)
    )
    found = stability.fluctuation(broken, AR).iloc[0]
    assert found["rejects"]
    assert found["statistic"] < 0
    assert found["date"] > pd.Period("2013-06")
    assert scores(broken)["dm_p"]["RF"] > 0.05
    with pytest.raises(InputError, match="critical values"):
        stability.fluctuation(broken, AR, 0.25)


def test_periods_episodes_and_cumulative_errors():
    table = forecast_table({"AR": np.full(72, 2.0), "RF": np.ones(72)}, np.zeros(72), start="2006-01")
    crisis, calm = (within(table, None, None, name, {})["date"].unique() for name in ("crisis", "CALM"))
    assert (str(crisis.min()), str(crisis.max()), len(calm)) == ("2007-09", "2008-12", 56)
    first = pd.Period("2006-01").ordinal
    assert (
        len(within(table, "2006-02", "2010", "own", {"own": [(first, first + 2), (first + 58, first + 70)]})) == 2 * 4
    )
    assert stability.episodes(table, AR)[["peak", "n", "relative_rmse"]].to_numpy().tolist() == [["2007-12", 28, 0.5]]
    assert list(stability.cumulative(table, AR).iloc[-1][["squared_error", "gain"]]) == [72, 0.75]


def test_win_counts_and_group_means():
    cells = [
        (t, h, "direct", "SB", "", r, r**2, r / 10)
        for t, rs in {"a": (0.9, 0.8), "b": (1.1, 0.9), "c": (2, 2)}.items()
        for h, r in enumerate(rs)
    ]
    table = pd.DataFrame(
        cells, columns=["target", "horizon", "strategy", "model", "features", "relative_rmse", "relative_mse", "r2"]
    )
    assert list(accuracy.win_counts(table).loc[0, ["targets", "wins_all_horizons", "loses_all_horizons"]]) == [3, 1, 1]
    means = accuracy.by_group(table, {"a": "Prices", "b": "Prices", "c": "Other"}).set_index(["group", "horizon"])
    assert means.loc[("Prices", 0), "r2"] == pytest.approx(0.1)


def combined(table, method):
    rows = with_combinations(table, [Combination(method=method, name="C")], [Label(name, "") for name in "ABD"])
    return rows["forecast"][rows["model"] == "C"].to_numpy()


def test_combinations_follow_their_definitions():
    actual, forecasts = noise(30), noise(3, 30, seed=1)
    table = forecast_table(dict(zip("ABD", forecasts, strict=True)), actual, horizon=3)
    np.testing.assert_allclose(combined(table, "mean"), forecasts.mean(axis=0))
    np.testing.assert_allclose(combined(table, "median"), np.median(forecasts, axis=0))
    weights = 1 / ((actual - forecasts)[:, :18] ** 2).mean(axis=1)
    expected = [forecasts[:, 2].mean(), np.average(forecasts[:, 20], weights=weights)]
    np.testing.assert_allclose(combined(table, "inverse_mse")[[2, 20]], expected)


@pytest.mark.parametrize("method", ["mean", "median", "inverse_mse"])
def test_combinations_do_not_look_ahead(method):
    table = forecast_table(dict(zip("ABD", noise(3, 30), strict=True)), noise(30, seed=1), horizon=3)
    noisy, origin = table.copy(), table["origin"][15]
    noisy.loc[noisy["date"] > origin, "actual"] = 99
    noisy.loc[noisy["origin"] > origin, "forecast"] = -99
    np.testing.assert_array_equal(combined(table, method)[:16], combined(noisy, method)[:16])


@pytest.mark.parametrize("rule", ["scaled", "absolute"])
def test_intervals_reach_their_nominal_coverage(rule):
    table = forecast_table({"AR": np.zeros(3000)}, overlapping(6, 3000), horizon=6)
    last = intervals(table, table.index[-1:], (68, 90), rule).iloc[0]
    assert list(last[["errors", "coverage_68", "coverage_90"]]) == pytest.approx([2994, 0.68, 0.9], abs=0.03)


def test_achieved_coverage_uses_only_errors_known_at_the_time():
    table = forecast_table({"AR": np.zeros(50)}, np.arange(50.0))
    assert intervals(table, table.index[-1:], [90], "absolute")["coverage_90"].item() == 0


def test_published_figures_by_horizon_and_by_mean():
    table = pd.DataFrame({"target": "CPI", "horizon": [1, 1, 3], "strategy": "direct", "model": ["AR", "RF", "RF"]})
    table = table.assign(features=["", "F", "F"], relative_rmse=[1, 0.9, 1.1])
    published = table.assign(target="cpi", published=[1, 0.95, 0.9]).drop(columns="relative_rmse")
    summary = gaps(beside(table, published, AR, "")).iloc[0]
    assert list(summary[["cells", "median_gap", "signed_median", "same_side"]]) == pytest.approx([2, 0.125, 0.075, 0.5])
    means = published[1:].drop(columns="horizon").assign(period=["1990-2015", "2016-2022"])
    assert beside(table, means, AR, "2016-2022")["gap"].tolist() == pytest.approx([0.1])
