"""The rule that tells a new base from a revision."""

import numpy as np
import pytest

from macroml.data.bases import base_factor, base_scales

INDEX = 100 * 1.005 ** np.arange(80)
RATE = 5 + 2 * np.sin(np.arange(80) / 5)


def noise(spread, seed=0):
    return np.random.default_rng(seed).normal(scale=spread, size=80)


@pytest.mark.parametrize("factor", [0.001, 0.8, 0.99, 1.25])
def test_a_rounded_index_on_a_new_base_gives_its_factor(factor):
    new = (factor * INDEX).round(5)

    assert base_factor(INDEX.round(2), new) == pytest.approx(factor, rel=1e-4)


def test_a_new_base_is_found_among_revisions_in_a_shorter_history():
    new = 0.8 * INDEX * (1 + noise(0.005))
    new[:60] = np.nan
    new[-2:] *= 1.2

    assert base_factor(INDEX, new) == pytest.approx(0.8, rel=0.005)


def test_a_balance_in_a_new_unit_is_rebased():
    balance = noise(50).round()

    assert base_factor(balance, balance / 1000) == pytest.approx(0.001)


@pytest.mark.parametrize("mean", [0, 0.3, 2, 5])
@pytest.mark.parametrize("length", [6, 12, 80])
def test_revisions_of_a_rate_are_no_new_base(mean, length):
    factors = set()
    for seed in range(50):
        old = mean + noise(0.5, seed)
        new = old + noise(0.2, seed + 100)
        factors.add(base_factor(old[:length].round(1), new[:length].round(1)))

    assert factors == {1}


def test_a_constant_added_to_a_rate_is_no_new_base():
    assert base_factor(RATE, RATE + 0.5) == 1


def test_a_revision_of_the_last_years_is_no_new_base():
    new = INDEX.copy()
    new[-24:] *= 1.03

    assert base_factor(INDEX, new) == 1


def test_a_growth_rate_is_not_its_level_on_another_base():
    assert base_factor(INDEX, 0.5 + noise(0.3)) == 1


def test_a_flat_rate_that_moves_shows_no_new_base():
    assert base_factor(np.full(12, 0.25), np.full(12, 0.5)) == 1


def test_too_few_shared_dates_tell_nothing():
    assert base_factor(INDEX[:2], 2 * INDEX[:2]) == 1


def test_scales_chain_across_a_version_that_lacks_the_series():
    versions = np.array([INDEX, 2 * INDEX, np.nan * INDEX, 3 * INDEX, 3 * INDEX])

    assert base_scales(versions) == pytest.approx([1, 2, 2, 3, 3])
