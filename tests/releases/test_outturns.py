"""Which release of an outcome is its k-th."""

import numpy as np
import pytest

from macroml.releases.outturns import numbered_release

NAN = np.nan
BY_RELEASE = np.array(
    [
        [10, NAN, NAN, NAN],
        [11, 20, NAN, NAN],
        [12, NAN, NAN, NAN],
        [NAN, 21, 30, NAN],
    ]
)


@pytest.mark.parametrize(
    ("number", "values", "releases"),
    [
        (1, [10, 20, 30, NAN], [0, 1, 3, 4]),
        (2, [11, 21, NAN, NAN], [1, 3, 4, 4]),
        (None, [12, 21, 30, NAN], [2, 3, 3, 4]),
    ],
)
def test_only_the_releases_that_have_an_outcome_are_counted(number, values, releases):
    outcomes = numbered_release(BY_RELEASE, number)

    np.testing.assert_array_equal(outcomes.values, values)
    np.testing.assert_array_equal(outcomes.releases, releases)
