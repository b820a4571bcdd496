"""Generalised dynamic factors."""

import numpy as np
from samples import standardised

from macroml.arrays import lagged
from macroml.features.blocks.dynamic_factors import DynF
from macroml.features.components import principal_axes


def test_dynamic_factors_recover_the_common_component():
    random = np.random.default_rng(0)
    common = lagged(random.normal(size=(401, 2)), 2)[1:].reshape(400, 4) @ random.normal(size=(4, 60))
    z = standardised(common + random.uniform(0.3, 4, 60) * random.normal(size=(400, 60)))

    def explained(weights):
        return 1 - np.linalg.lstsq(z @ weights, common - common.mean(axis=0))[1].sum() / common.var(axis=0).sum() / 400

    assert explained(DynF(shocks=2, factors=4).weights(z)) > max(0.92, explained(principal_axes(z, 4)[1]))
    np.testing.assert_allclose(DynF(shocks=60).common_covariance(z), z.T @ z / 400, atol=1e-10)
