"""Sparse approximate factors."""

import numpy as np
import pytest
from samples import standardised

from macroml.features.blocks.sparse_factors import SparseF, descend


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
