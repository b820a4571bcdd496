import itertools

import numpy as np
import pytest
from model_support import ols_forecast
from support import predict, regression, training

from macroml.features.blocks.base import OWN, Column
from macroml.models.ols.autoregressions import FM


@pytest.mark.parametrize("common", [False, True])
def test_fm_matches_an_exhaustive_search(common):
    x, y, query = regression(columns=12, seed=5)
    y += x[:, [3]] - x[:, [7]]
    columns = [Column(OWN, OWN, lag) for lag in range(3)] + [Column("F", k, lag) for k in range(3) for lag in range(3)]
    sizes = [size for size in itertools.product([1, 2, 3], repeat=3) if not common or size[0] == size[2]]
    candidates = [[*range(p), *(3 + 3 * f + lag for f in range(k) for lag in range(q))] for p, k, q in sizes]
    ours = predict(FM(common_lags=common), training(x, y, columns=columns), query)
    for at in range(3):
        np.testing.assert_allclose(ours[:, at], ols_forecast(x, y[:, at], query, candidates))
