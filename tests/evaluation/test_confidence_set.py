"""The Model Confidence Set, against the package arch, and for its size and power."""

import numpy as np
import pytest
from arch.bootstrap import MCS
from support import noise, overlapping

from macroml.evaluation.bootstrap import Bootstrap
from macroml.evaluation.confidence_set import mcs_p_values


def usual_bootstrap(dates, horizon):
    return Bootstrap.of(dates, horizon, block=None, draws=300, seed=0)


@pytest.mark.parametrize(("ours", "theirs"), [("max", "max"), ("range", "R")])
def test_the_confidence_set_matches_arch(ours, theirs):
    losses = (noise(300, 1) + noise(300, 6, seed=1) * np.linspace(1, 1.25, 6)) ** 2
    oracle = MCS(losses, 0.1, reps=6000, block_size=5, method=theirs, bootstrap="circular", seed=3)
    oracle.compute()
    expected = oracle.pvalues.sort_index().to_numpy()[:, 0]
    assert ((expected > 0.02) & (expected < 0.9)).any()
    bootstrap = Bootstrap.of(300, 1, block=5, draws=6000, seed=0)
    np.testing.assert_allclose(mcs_p_values(losses, bootstrap, ours), expected, atol=0.025)


@pytest.mark.parametrize(("dates", "horizon"), [(11, 1), (24, 4), (36, 12), (120, 12)])
@pytest.mark.parametrize(("contenders", "statistic"), [(2, "max"), (8, "max"), (8, "range")])
def test_equal_contenders_stay_in_the_set(dates, horizon, contenders, statistic):
    samples = overlapping(horizon, 400, contenders, dates) ** 2
    bootstrap = usual_bootstrap(dates, horizon)

    least = np.array([mcs_p_values(losses.T, bootstrap, statistic).min() for losses in samples])

    assert np.mean(least < 0.1) < 0.14


def test_a_worse_contender_leaves_the_set():
    samples = overlapping(4, 100, 2, 120) ** 2
    samples[:, 0] *= 3
    bootstrap = usual_bootstrap(120, 4)

    of_worse = np.array([mcs_p_values(losses.T, bootstrap, "max")[0] for losses in samples])

    assert np.mean(of_worse < 0.1) > 0.9


def test_one_wild_forecast_does_not_keep_a_poor_contender_in_the_set():
    errors = noise(200, 4) * [1, 1, 2, 1]
    errors[50, 3] = 100
    bootstrap = usual_bootstrap(200, 1)

    with_wild = mcs_p_values(errors**2, bootstrap, "max")
    without = mcs_p_values(errors[:, :3] ** 2, bootstrap, "max")

    assert with_wild[2] < 0.01
    np.testing.assert_array_equal(with_wild[:3], without)
