"""A target's figures on another base."""

import numpy as np
import pytest

from macroml.features.target import Target, YearOnYear
from macroml.outside.bases import rebased


@pytest.mark.parametrize("code", range(1, 8))
@pytest.mark.parametrize("aggregate", ["mean", "point", "change", "yoy", "level"])
def test_rebased_outcomes_are_those_of_the_multiplied_series(code, aggregate):
    raw = np.random.default_rng(0).uniform(90, 110, 40)
    keys = {"transform": code, "scale": 100, "aggregate": aggregate}
    target = YearOnYear(periods=12, **keys) if aggregate == "yoy" else Target(**keys)

    moved = rebased(target.actuals(raw, 3), 0.8, target, 3)

    np.testing.assert_allclose(moved, target.actuals(0.8 * raw, 3), atol=1e-9)
