"""Preselecting series."""

import numpy as np
from samples import standardised
from sklearn.linear_model import lasso_path
from support import regression

from macroml.features.selection import Selection


def test_lasso_selection_keeps_a_support_on_the_lasso_path():
    x, y, _ = regression(rows=120, columns=60, responses=1)
    x = standardised(x[:-1])
    y = standardised(y[:-1, 0])
    path = lasso_path(x, y, alphas=3000, eps=0.01, tol=1e-10)[1]
    supports = {tuple(np.flatnonzero(beta)) for beta in path.T}
    kept = Selection(method="lasso", keep=10).choose(x, x[:, :0], y)
    assert len(kept) == 10
    assert tuple(kept) in supports
    assert len(Selection(method="lasso", keep=10).choose(np.hstack([x, x]), x[:, :0], y)) == 10
