"""Responses, and the levels that they imply."""

import numpy as np
import pandas as pd
import pytest

from macroml.features.target import Target, response_values


@pytest.mark.parametrize("code", range(1, 7))
def test_change_is_kauppi_and_virtanens_and_implies_the_level(frame, code):
    raw, target = frame["Y"].to_numpy(), Target(transform=code, aggregate="change", scale=100)
    y = pd.Series(np.log(raw) if code > 3 else raw)
    expected = [y.shift(-5), y.shift(-5) - y, y.shift(-5) - y - 5 * y.diff()][(code - 1) % 3]
    response = response_values(target.g(raw), target.response(5))
    np.testing.assert_allclose(response[1:], 100 * expected[1:], atol=1e-8)
    assert target.implied_level(raw[:51], 5, response[50]) == pytest.approx(raw[55])


def test_mean_and_point_responses(frame):
    raw, mean, point = frame["Y"].to_numpy(), Target(transform=5), Target(transform=5, aggregate="point")
    assert response_values(mean.g(raw), mean.response(3))[10] == pytest.approx(np.log(raw[13] / raw[10]) / 3)
    assert response_values(point.g(raw), point.response(3))[10] == pytest.approx(np.log(raw[13] / raw[12]))
    assert mean.implied_level(raw[:11], 3, np.log(raw[13] / raw[10]) / 3) == pytest.approx(raw[13])
    assert np.isnan(point.implied_level(raw[:11], 3, 0.01))
