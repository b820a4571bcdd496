from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.unitroot import PhillipsPerron
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge, lasso_path
from statsmodels.tsa.stattools import adfuller
from support import regression, simulated_frame, window_of

from macroml.arrays import lagged
from macroml.data.codes import transformed
from macroml.data.unit_roots import adf, critical_value, phillips_perron, propose_code
from macroml.features.blocks.dynamic_factors import DynF
from macroml.features.blocks.sparse_factors import SparseF, descend
from macroml.features.cleaning import Cleaning, Imputer
from macroml.features.components import bai_ng, principal_axes
from macroml.features.design import designs
from macroml.features.frame import prepare
from macroml.features.selection import Selection
from macroml.features.sets import FeatureSet
from macroml.features.stationary import Hamilton, Screened
from macroml.features.target import Target, response_values, step


def block(frame, name, lags=4, **cleaning):
    """One block's columns, by source."""
    features = FeatureSet(blocks=name, lags=lags)
    ((design, _),) = designs(features, Cleaning(**cleaning), window_of(frame), [step(1)])
    return pd.DataFrame(design.x[:, lags:], columns=[column.source for column in design.columns[lags:]])


def standardised(x):
    return (x - x.mean(axis=0)) / x.std(axis=0)


def factor_panel(seed, rows=300, series=60, factors=3, noise=1.0):
    random = np.random.default_rng(seed)
    common = random.normal(size=(rows, factors)) @ random.normal(size=(factors, series))
    return common + noise * random.normal(size=(rows, series)), common


def test_the_seven_codes(frame):
    s, log = frame["Y"], np.log(frame["Y"])
    expected = [s, s.diff(), s.diff().diff(), log, log.diff(), log.diff().diff(), s.pct_change().diff()]
    np.testing.assert_allclose(transformed(np.tile(s.to_numpy()[:, None], 7), range(1, 8)), np.column_stack(expected))


@pytest.mark.parametrize("code", range(1, 7))
def test_change_is_kauppi_and_virtanens_and_implies_the_level(frame, code):
    raw, target = frame["Y"].to_numpy(), Target(transform=code, aggregate="change", scale=100)
    y = pd.Series(np.log(raw) if code > 3 else raw)
    expected = [y.shift(-5), y.shift(-5) - y, y.shift(-5) - y - 5 * y.diff()][(code - 1) % 3]
    response = response_values(target.g(raw), target.response(5))
    np.testing.assert_allclose(response[1:], 100 * expected[1:], atol=1e-8)
    assert target.implied_level(raw[:51], 5, response[50]) == pytest.approx(raw[55])


def test_mean_and_point_responses(frame):
    raw, mean, point = frame["Y"].to_numpy(), Target(transform=5), Target(transform=5, aggregate="point")
    assert response_values(mean.g(raw), mean.response(3))[10] == pytest.approx(np.log(raw[13] / raw[10]) / 3)
    assert response_values(point.g(raw), point.response(3))[10] == pytest.approx(np.log(raw[13] / raw[12]))
    assert mean.implied_level(raw[:11], 3, np.log(raw[13] / raw[10]) / 3) == pytest.approx(raw[13])
    assert np.isnan(point.implied_level(raw[:11], 3, 0.01))


def test_blocks_follow_their_definitions(frame):
    x = frame["U"].diff()[2:]
    np.testing.assert_allclose(block(frame, "X")["U"], np.column_stack([x.shift(lag) for lag in range(4)])[3:])
    np.testing.assert_allclose(
        block(frame, "MARX")["U"], np.column_stack([x.rolling(n).mean() for n in (1, 2, 3, 4)])[3:]
    )
    np.testing.assert_allclose(block(frame, "Vol")["U"], block(frame, "X")["U"] ** 2)
    levels = np.column_stack([frame["U"], np.log(frame[["P", "Y"]])])
    np.testing.assert_allclose(block(frame, "Level")[["U", "P", "Own"]], levels[5:])


def test_factors_match_scikit_learn(frame):
    def same_up_to_sign(ours, x):
        theirs = PCA(ours.shape[1]).fit_transform(x)
        np.testing.assert_allclose(np.abs(ours - ours.mean(axis=0)), np.abs(theirs), atol=1e-8)

    same_up_to_sign(block(frame, "F", 1).to_numpy(), standardised(block(frame, "X", 1).to_numpy()))
    same_up_to_sign(block(frame, "MAF")["U"].to_numpy(), block(frame, "X")["U"].to_numpy())
    integrated = block(frame, "Level", 1)[["Y", "U", "P", "A", "D", "E"]].to_numpy()
    same_up_to_sign(block(frame, "LevelF", 1).to_numpy(), standardised(integrated))
    wide = standardised(factor_panel(0, rows=30)[0])
    same_up_to_sign(wide @ principal_axes(wide, 3)[1], wide)


def test_the_leading_factor_keeps_its_sign_between_origins(frame):
    firsts = [block(frame[:rows], "F", 1)[0][:80] for rows in range(100, 150, 5)]
    assert all(a.corr(b) > 0.99 for a, b in pairwise(firsts))


def test_ridge_on_marx_sums_is_the_fused_ridge(frame):
    x, sums = (
        block(frame, "X")[["U", "A"]].to_numpy(),
        block(frame, "MARX")[["U", "A"]].to_numpy() * np.tile([1, 2, 3, 4], 2),
    )
    y = np.random.default_rng(0).normal(size=len(x))
    differences = np.kron(np.eye(2), np.eye(4) - np.eye(4, k=1))  # βp − βp+1, with zero after the last lag
    fused = np.linalg.solve(x.T @ x + 3 * differences.T @ differences, x.T @ y)
    np.testing.assert_allclose(Ridge(3, fit_intercept=False).fit(sums, y).predict(sums), x @ fused, atol=1e-10)


def test_missing_policies(frame):
    frame.iloc[40, 1], frame.iloc[:60, 3] = np.nan, np.nan
    assert set(frame.columns) - set(block(frame, "X", missing="drop")) == {"U", "A"}
    assert set(frame.columns) - set(block(frame, "X", missing="impute")) == {"A"}


def test_em_recovers_the_common_component():
    x, common = factor_panel(1, noise=0.3)
    gaps = np.random.default_rng(2).random(x.shape) < 0.08
    filled = Imputer.fit(np.where(gaps, np.nan, x))(np.where(gaps, np.nan, x))
    np.testing.assert_array_equal(filled[~gaps], x[~gaps])
    assert np.sqrt(np.mean((filled - common)[gaps] ** 2)) < 0.15


def test_outliers_are_imputed_or_replaced_by_the_past_average(frame):
    frame.iloc[50, 4] = 1000
    assert abs(block(frame, "X", 1, outliers=10)["B"][48]) < 10
    averaged = block(frame, "X", 1, outliers=10, outlier_fill="moving_average")["B"][48]
    assert averaged == pytest.approx(frame["B"][43:50].mean())
    assert block(frame, "X", 1)["B"][48] == 1000


def test_a_gap_in_the_target_is_bridged_as_a_lag_and_never_fitted(frame):
    frame.iloc[50, 0] = np.nan
    window = window_of(frame)
    np.testing.assert_allclose(window.own[48:50], np.log(frame["Y"].iloc[51] / frame["Y"].iloc[49]) / 2)
    assert list(np.flatnonzero(np.isnan(window.responses([step(1)])))) == [47, 48, len(window) - 1]


def test_hamilton_residuals_match_statsmodels(frame):
    window = window_of(frame)
    ours, log = prepare(window, Hamilton(), Cleaning())(window, len(window)).x[:, 0], np.log(frame["Y"])
    x = sm.add_constant(pd.concat([log.shift(lag) for lag in range(24, 36)], axis=1).to_numpy())[35:]
    np.testing.assert_allclose(ours, sm.OLS(log[35:].to_numpy(), x).fit().resid, atol=1e-9)
    fixed = prepare(window, Hamilton(through="1998-04"), Cleaning())(window, len(window)).x[:, 0]
    np.testing.assert_allclose(fixed, log[35:] - sm.OLS(log[35:100].to_numpy(), x[:65]).fit().predict(x), atol=1e-9)


@pytest.mark.parametrize("rows", [40, 384])
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_unit_root_tests_match_statsmodels_and_arch(rows):
    x = simulated_frame(rows).to_numpy()
    x = np.hstack([x[1:], np.diff(x, axis=0)])
    np.testing.assert_allclose(adf(x), [adfuller(column, autolag="BIC")[0] for column in x.T], rtol=1e-4)
    lags = int(4 * (len(x) / 100) ** 0.25)
    np.testing.assert_allclose(phillips_perron(x), [PhillipsPerron(column, lags).stat for column in x.T], rtol=1e-6)
    assert critical_value(0.05) == pytest.approx(-2.86, abs=0.01)


def test_screening_keeps_the_stationary_versions():
    window = window_of(simulated_frame(400, seed=1))
    frame = prepare(window, Screened(), Cleaning())(window, 1)
    kept = pd.Series(frame.codes).groupby(np.array(frame.names)).agg(set)
    assert (kept["Y"], kept["B"]) == ({2, 3, 5, 6, 7}, {1, 2, 3, 7})


def test_proposed_codes():
    noise = np.random.default_rng(0).normal(size=400)
    series = noise, noise.cumsum(), noise.cumsum().cumsum(), 100 * np.exp(0.01 * noise.cumsum()), np.ones(400)
    assert [propose_code(values) for values in series] == [1, 2, 3, 5, 1]


def test_lasso_selection_keeps_a_support_on_the_lasso_path():
    x, y, _ = regression(rows=120, columns=60, responses=1)
    x, y = standardised(x[:-1]), standardised(y[:-1, 0])
    supports = {tuple(np.flatnonzero(beta)) for beta in lasso_path(x, y, alphas=3000, eps=0.01, tol=1e-10)[1].T}
    kept = Selection(method="lasso", keep=10).choose(x, x[:, :0], y)
    assert len(kept) == 10
    assert tuple(kept) in supports
    assert len(Selection(method="lasso", keep=10).choose(np.hstack([x, x]), x[:, :0], y)) == 10


@pytest.mark.parametrize("factors", [1, 3, 5])
def test_bai_ng_finds_the_number_of_factors(factors):
    assert bai_ng(standardised(factor_panel(3, factors=factors)[0]), 10) == factors


def test_dynamic_factors_recover_the_common_component():
    random = np.random.default_rng(0)
    common = lagged(random.normal(size=(401, 2)), 2)[1:].reshape(400, 4) @ random.normal(size=(4, 60))
    z = standardised(common + random.uniform(0.3, 4, 60) * random.normal(size=(400, 60)))

    def explained(weights):
        return 1 - np.linalg.lstsq(z @ weights, common - common.mean(axis=0))[1].sum() / common.var(axis=0).sum() / 400

    assert explained(DynF(shocks=2, factors=4).weights(z)) > max(0.92, explained(principal_axes(z, 4)[1]))
    np.testing.assert_allclose(DynF(shocks=60).common_covariance(z), z.T @ z / 400, atol=1e-10)


def test_sparse_factors_descend_and_recover_planted_loadings():
    random, planted = np.random.default_rng(0), np.zeros((60, 2))
    planted[:25, 0], planted[25:40, 1] = 1.2, 1.0
    z = standardised(random.normal(size=(400, 2)) @ planted.T + random.normal(size=(400, 60)))
    model = SparseF(factors=2)
    for penalty in (0.01, 0.1, 1.0):
        path = [model.start(z), *descend(z, model.start(z), penalty)]
        assert np.diff([estimate.objective(penalty) for estimate in path]).max() <= 1e-10
        sigma = path[-1].loadings @ path[-1].loadings.T + np.diag(path[-1].noise)
        direct = np.linalg.slogdet(sigma)[1] + np.trace(np.linalg.solve(sigma, z.T @ z / 400))
        assert path[-1].objective(0) == pytest.approx(direct)
    found = model.estimate(z).loadings != 0
    assert found[planted != 0].all()
    assert found[planted == 0].mean() < 0.1
