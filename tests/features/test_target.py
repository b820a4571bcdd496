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


@pytest.mark.parametrize("code", range(1, 7))
def test_a_level_is_the_known_part_plus_the_change(frame, code):
    raw = frame["Y"].to_numpy()
    target = Target(transform=code, aggregate="level", scale=100)
    g = target.g(raw)
    forecast = target.known(raw[:51], g[:51], 5) + response_values(g, target.response(5))[50]
    assert forecast == pytest.approx(target.actuals(raw, 5)[50])
    assert target.reported(forecast) == pytest.approx(raw[55] if code > 3 else 100 * raw[55])
    assert target.in_models_units(target.reported(forecast)) == pytest.approx(forecast)
    assert target.implied_level(raw[:51], 5, forecast) == pytest.approx(raw[55])
    assert ImpliedLevels(target, [5]).after(raw[:51], np.array([forecast]))[4] == pytest.approx(raw[55])


@pytest.mark.parametrize("code", [2, 3, 5, 6])
def test_a_level_that_is_missing_at_the_origin_follows_the_guess_of_g(frame, code):
    raw = frame["Y"].to_numpy()
    target = Target(transform=code, aggregate="level")
    g = target.g(raw)
    with_gap = np.append(raw[:-3], [np.nan] * 3)
    assert target.known(with_gap, g, 4) == pytest.approx(target.known(raw, g, 4))
