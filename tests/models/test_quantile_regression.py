"""Quantile regression, against scikit-learn and published coefficients."""

import numpy as np
import pandas as pd
import pytest
from support import regression, training

from macroml.data.quantiles import PERCENTS
from macroml.models.quantile_regression import QR


@pytest.mark.parametrize("repeats_a_column", [False, True])
@pytest.mark.parametrize("alpha", [0, 0.02])
def test_quantile_regression_equals_scikit_learn(alpha, repeats_a_column):
    x, y, query = regression(rows=84, columns=5, responses=1)
    if repeats_a_column:
        x[:, 4] = x[:, 0]
        query[:, 4] = query[:, 0]
    ours, theirs = (
        QR(alpha=alpha, engine=e).distribution(training(x, y), query, [None]) for e in ("native", "sklearn")
    )
    np.testing.assert_allclose(ours[1], theirs[1], atol=1e-4)
    np.testing.assert_array_equal(ours[0], ours[1][:, :, 9])
    assert (np.diff(ours[1]) >= 0).all()


def test_quantile_regression_reproduces_growth_at_risk(shared):
    data = pd.read_csv(shared / "data/risk/gdp_nfci.csv", index_col=0)[:"2015-12"]
    for row in pd.read_csv(shared / "reference/growth_at_risk.csv").itertuples():
        y = data.iloc[:, 0].rolling(row.horizon).mean().shift(-row.horizon).to_numpy()
        x = data.to_numpy()[:, int(np.isnan(row.growth)) :]
        train = training(x, y)
        rows = np.vstack([np.zeros(x.shape[1]), np.eye(x.shape[1])])
        line = QR()._coefficients(train, 0)[PERCENTS.index(round(100 * row.quantile))]
        fitted = train.rescale((line[0] + train.standardise(rows) @ line[1:])[:, None])[:, 0]
        expected = [row.constant, row.growth, row.nfci]
        np.testing.assert_allclose([fitted[0], *(fitted[1:] - fitted[0])], pd.Series(expected).dropna(), atol=2e-6)
