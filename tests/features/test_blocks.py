"""The blocks of features, each against its definition or an independent library."""

from itertools import pairwise

import numpy as np
import pytest
from samples import block, factor_panel, standardised
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge

from macroml.arrays import lagged
from macroml.features.blocks.dynamic_factors import DynF
from macroml.features.blocks.sparse_factors import SparseF, descend
from macroml.features.components import bai_ng, principal_axes


def test_blocks_follow_their_definitions(frame):
    x = frame["U"].diff()[2:]
    lags = np.column_stack([x.shift(lag) for lag in range(4)])
    np.testing.assert_allclose(block(frame, "X")["U"], lags[3:])
    means = np.column_stack([x.rolling(terms).mean() for terms in (1, 2, 3, 4)])
    np.testing.assert_allclose(block(frame, "MARX")["U"], means[3:])
    np.testing.assert_allclose(block(frame, "Vol")["U"], block(frame, "X")["U"] ** 2)
    levels = np.column_stack([frame["U"], np.log(frame[["P", "Y"]])])
    np.testing.assert_allclose(block(frame, "Level")[["U", "P", "Own"]], levels[5:])


def test_ridge_on_marx_sums_is_the_fused_ridge(frame):
    x = block(frame, "X")[["U", "A"]].to_numpy()
    means = block(frame, "MARX")[["U", "A"]].to_numpy()
    sums = means * np.tile([1, 2, 3, 4], 2)
    y = np.random.default_rng(0).normal(size=len(x))
    differences = np.kron(np.eye(2), np.eye(4) - np.eye(4, k=1))  # βp − βp+1, with zero after the last lag
    fused = np.linalg.solve(x.T @ x + 3 * differences.T @ differences, x.T @ y)
    ridge = Ridge(3, fit_intercept=False).fit(sums, y)
    np.testing.assert_allclose(ridge.predict(sums), x @ fused, atol=1e-10)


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


@pytest.mark.parametrize("factors", [1, 3, 5])
def test_bai_ng_finds_the_number_of_factors(factors):
    assert bai_ng(standardised(factor_panel(3, factors=factors)[0]), 10) == factors


def test_dynamic_factors_recover_the_common_component():
    random = np.random.default_rng(0)
    shocks = lagged(random.normal(size=(401, 2)), 2)[1:].reshape(400, 4)
    common = shocks @ random.normal(size=(4, 60))
    z = standardised(common + random.uniform(0.3, 4, 60) * random.normal(size=(400, 60)))

    def explained(weights):
        centred = common - common.mean(axis=0)
        squared_errors = np.linalg.lstsq(z @ weights, centred)[1]
        return 1 - squared_errors.sum() / (centred**2).sum()

    dynamic = explained(DynF(shocks=2, factors=4).weights(z))
    static = explained(principal_axes(z, 4).axes)
    assert dynamic > max(0.92, static)
    np.testing.assert_allclose(DynF(shocks=60).common_covariance(z), z.T @ z / 400, atol=1e-10)


def test_sparse_factors_descend_and_recover_planted_loadings():
    random = np.random.default_rng(0)
    planted = np.zeros((60, 2))
    planted[:25, 0] = 1.2
    planted[25:40, 1] = 1.0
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
