"""The target as a response and as a regressor, and the levels that its forecasts imply."""

import numpy as np
import pandas as pd
import pytest
from support import window_of

from macroml.features.implied import ImpliedLevels
from macroml.features.target import Target, response_values, step


@pytest.mark.parametrize("code", range(1, 7))
def test_change_is_kauppi_and_virtanens_and_implies_the_level(frame, code):
    raw = frame["Y"].to_numpy()
    target = Target(transform=code, aggregate="change", scale=100)
    y = pd.Series(np.log(raw) if code > 3 else raw)
    ahead = y.shift(-5)
    by_differences = [ahead, ahead - y, ahead - y - 5 * y.diff()]
    expected = by_differences[(code - 1) % 3]
    response = response_values(target.g(raw), target.response(5))
    np.testing.assert_allclose(response[1:], 100 * expected[1:], atol=1e-8)
    assert target.implied_level(raw[:51], 5, response[50]) == pytest.approx(raw[55])


def test_mean_and_point_responses(frame):
    raw = frame["Y"].to_numpy()
    mean = Target(transform=5)
    point = Target(transform=5, aggregate="point")
    mean_growth = np.log(raw[13] / raw[10]) / 3
    last_growth = np.log(raw[13] / raw[12])

    means = response_values(mean.g(raw), mean.response(3))
    points = response_values(point.g(raw), point.response(3))

    assert means[10] == pytest.approx(mean_growth)
    assert points[10] == pytest.approx(last_growth)
    assert mean.implied_level(raw[:11], 3, mean_growth) == pytest.approx(raw[13])
    assert np.isnan(point.implied_level(raw[:11], 3, 0.01))


@pytest.mark.parametrize("code", range(1, 8))
def test_a_step_is_determined_only_if_it_gets_a_level(code):
    implied = ImpliedLevels(Target(transform=code), [1, 3])
    levels = implied.after(np.array([100.0, 101, 103]), np.array([0.01, 0.02]))
    assert [implied.determines(step) for step in (1, 2, 3)] == list(np.isfinite(levels))


def test_a_gap_in_the_target_is_bridged_as_a_lag_and_never_fitted(frame):
    frame.iloc[50, 0] = np.nan
    window = window_of(frame)
    growth_over_gap = np.log(frame["Y"].iloc[51] / frame["Y"].iloc[49])
    np.testing.assert_allclose(window.own[48:50], growth_over_gap / 2)
    unknown = np.isnan(window.responses([step(1)]))
    assert list(np.flatnonzero(unknown)) == [47, 48, len(window) - 1]
