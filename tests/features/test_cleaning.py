"""Missing values and outliers in the predictors."""

import numpy as np
import pytest
from samples import block, factor_panel

from macroml.features.cleaning import Imputer


def test_missing_policies(frame):
    frame.iloc[40, 1], frame.iloc[:60, 3] = np.nan, np.nan
    assert set(frame.columns) - set(block(frame, "X", missing="drop")) == {"U", "A"}
    assert set(frame.columns) - set(block(frame, "X", missing="impute")) == {"A"}


def test_em_recovers_the_common_component():
    x, common = factor_panel(1, noise=0.3)
    gaps = np.random.default_rng(2).random(x.shape) < 0.08
    filled = Imputer.fit(np.where(gaps, np.nan, x)).fill(np.where(gaps, np.nan, x))
    np.testing.assert_array_equal(filled[~gaps], x[~gaps])
    assert np.sqrt(np.mean((filled - common)[gaps] ** 2)) < 0.15


def test_outliers_are_imputed_or_replaced_by_the_past_average(frame):
    frame.iloc[50, 4] = 1000
    assert abs(block(frame, "X", 1, outliers=10)["B"][48]) < 10
    averaged = block(frame, "X", 1, outliers=10, outlier_fill="moving_average")["B"][48]
    assert averaged == pytest.approx(frame["B"][43:50].mean())
    assert block(frame, "X", 1)["B"][48] == 1000
