"""The notice that outside forecasts may be in other units."""

import numpy as np
import pytest

from macroml.study.outside_checks import in_other_units

CALM = 2.15 + 0.03 * np.random.default_rng(0).normal(size=12)
LIVELY = np.random.default_rng(1).normal(size=60)


@pytest.mark.parametrize(
    ("forecasts", "actuals", "expected"),
    [
        (CALM + 0.19, CALM, False),  # a biased survey of a series that hardly moves
        (0.3 * LIVELY, LIVELY, False),  # forecasts that stay near the mean
        (4 * CALM, CALM, True),  # an annual rate for a quarterly one
        (CALM / 100, CALM, True),
        (100 * LIVELY, LIVELY, True),
        (LIVELY / 100, LIVELY, True),
        (1.6 * CALM, CALM, True),  # an index with another base year
        (-CALM, CALM, True),
    ],
)
def test_only_a_difference_in_size_suggests_other_units(forecasts, actuals, expected):
    assert in_other_units(forecasts, actuals) is expected
