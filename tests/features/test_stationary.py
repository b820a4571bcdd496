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
    log = np.log(frame["Y"])
    lags = pd.concat([log.shift(lag) for lag in range(24, 36)], axis=1)
    x = sm.add_constant(lags.to_numpy())[35:]
    on_all_rows = sm.OLS(log[35:].to_numpy(), x).fit()
    on_early_rows = sm.OLS(log[35:100].to_numpy(), x[:65]).fit()

    def residuals(method):
        prepared = prepare(window, method, Cleaning(clip=None))
        return prepared.clean(window, len(window)).x[:, 0]

    np.testing.assert_allclose(residuals(Hamilton()), on_all_rows.resid, atol=1e-9)
    fixed = residuals(Hamilton(through="1998-04"))
    np.testing.assert_allclose(fixed, log[35:] - on_early_rows.predict(x), atol=1e-9)


def test_screening_keeps_the_stationary_versions():
    window = window_of(simulated_frame(400, seed=1))
    frame = prepare(window, Screened(), Cleaning()).clean(window, 1)
    kept = pd.Series(frame.codes).groupby(np.array(frame.names)).agg(set)
    assert (kept["Y"], kept["B"]) == ({2, 3, 5, 6, 7}, {1, 2, 3, 7})
