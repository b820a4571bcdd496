"""The Model Confidence Set, against the package arch."""

import numpy as np
import pytest
from arch.bootstrap import MCS
from scoring_support import noise

from macroml.evaluation.confidence_set import mcs_p_values


@pytest.mark.parametrize(("ours", "theirs"), [("max", "max"), ("range", "R")])
def test_the_confidence_set_matches_arch(ours, theirs):
    losses = (noise(300, 1) + noise(300, 6, seed=1) * np.linspace(1, 1.25, 6)) ** 2
    oracle = MCS(losses, 0.1, reps=6000, block_size=5, method=theirs, bootstrap="circular", seed=3)
    oracle.compute()
    expected = oracle.pvalues.sort_index().to_numpy()[:, 0]
    assert ((expected > 0.02) & (expected < 0.9)).any()
    np.testing.assert_allclose(mcs_p_values(losses, 5, 6000, ours, 0), expected, atol=0.025)
