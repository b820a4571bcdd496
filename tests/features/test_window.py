"""The target as a regressor and as a response."""

import numpy as np
from support import window_of

from macroml.features.target import step


def test_a_gap_in_the_target_is_bridged_as_a_lag_and_never_fitted(frame):
    frame.iloc[50, 0] = np.nan
    window = window_of(frame)
    np.testing.assert_allclose(window.own[48:50], np.log(frame["Y"].iloc[51] / frame["Y"].iloc[49]) / 2)
    assert list(np.flatnonzero(np.isnan(window.responses([step(1)])))) == [47, 48, len(window) - 1]
