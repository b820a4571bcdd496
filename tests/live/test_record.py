"""The past that a fan chart continues."""

import numpy as np
import pytest

from macroml.features.target import Target


@pytest.mark.parametrize("transform", ["diff", "log_diff"])
def test_the_history_of_a_change_is_the_distance_from_the_last_level_on_both_sides_of_a_gap(transform):
    raw = np.array([4.0, 5.0, np.nan, 8.0, 10.0])
    level = np.log(raw) if transform == "log_diff" else raw
    target = Target(series="U", transform=transform, scale=100, aggregate="change")
    np.testing.assert_allclose(target.measured(raw), 100 * (level - level[-1]))
