"""The methods that make a panel stationary."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from support import simulated_frame, window_of

from macroml.features.cleaning import Cleaning
from macroml.features.preparation import prepare
from macroml.features.stationary import Hamilton, Screened


def test_hamilton_residuals_match_statsmodels(frame):
    window = window_of(frame)
    ours, log = prepare(window, Hamilton(), Cleaning()).clean(window, len(window)).x[:, 0], np.log(frame["Y"])
    x = sm.add_constant(pd.concat([log.shift(lag) for lag in range(24, 36)], axis=1).to_numpy())[35:]
    np.testing.assert_allclose(ours, sm.OLS(log[35:].to_numpy(), x).fit().resid, atol=1e-9)
    fixed = prepare(window, Hamilton(through="1998-04"), Cleaning()).clean(window, len(window)).x[:, 0]
    np.testing.assert_allclose(fixed, log[35:] - sm.OLS(log[35:100].to_numpy(), x[:65]).fit().predict(x), atol=1e-9)


def test_screening_keeps_the_stationary_versions():
    window = window_of(simulated_frame(400, seed=1))
    frame = prepare(window, Screened(), Cleaning()).clean(window, 1)
    kept = pd.Series(frame.codes).groupby(np.array(frame.names)).agg(set)
    assert (kept["Y"], kept["B"]) == ({2, 3, 5, 6, 7}, {1, 2, 3, 7})
