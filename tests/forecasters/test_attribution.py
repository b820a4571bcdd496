"""The sharing of a move among its inputs, against Shapley's formula."""

from itertools import combinations
from math import comb

import numpy as np
import pytest

from macroml.forecasters.attribution import Sharing


def shapley_values(worth, inputs):
    """By the formula over subsets, where `worth` takes a row of flags."""
    values = np.zeros(inputs)
    for own in range(inputs):
        others = [each for each in range(inputs) if each != own]
        for size in range(inputs):
            for subset in combinations(others, size):
                without = np.isin(range(inputs), subset)
                with_own = np.isin(range(inputs), [*subset, own])
                values[own] += (worth(with_own) - worth(without)) / (inputs * comb(inputs - 1, size))
    return values


def parts_of(worth, sharing):
    return sharing.parts(np.array([worth(is_on) for is_on in sharing.is_on]))


@pytest.mark.parametrize("inputs", [1, 2, 6])
def test_a_few_inputs_get_their_shapley_values(inputs):
    weights = np.random.default_rng(0).normal(size=inputs)

    def worth(is_on):
        return np.sin(3 * weights @ is_on)

    parts = parts_of(worth, Sharing.for_any(inputs))

    np.testing.assert_allclose(parts, shapley_values(worth, inputs))


@pytest.mark.parametrize("sharing", [Sharing.for_linear(8), Sharing.for_any(8)])
def test_more_inputs_get_them_if_they_interact_only_in_pairs(sharing):
    by_pair = np.random.default_rng(0).normal(size=(8, 8))

    def worth(is_on):
        return is_on @ by_pair @ is_on

    np.testing.assert_allclose(parts_of(worth, sharing), shapley_values(worth, 8))


@pytest.mark.parametrize("inputs", [3, 40, 300])
def test_a_split_that_any_input_tips_is_counted_once_and_an_idle_input_gets_nothing(inputs):
    def worth(is_on):
        return float(is_on[1:].any())

    parts = parts_of(worth, Sharing.for_any(inputs))

    assert parts[0] == 0
    assert np.abs(parts).sum() == pytest.approx(1)


def test_the_cases_grow_no_faster_than_the_inputs():
    cases_per_input = [len(Sharing.for_any(inputs).is_on) / inputs for inputs in (50, 200, 1500)]

    assert cases_per_input == sorted(cases_per_input, reverse=True)


@pytest.mark.parametrize("inputs", [0, 1, 20])
def test_mixed_rows_come_in_batches_and_add_up_the_effects(monkeypatch, inputs):
    monkeypatch.setattr("macroml.forecasters.attribution._MOST_VALUES", 50)
    random = np.random.default_rng(0)
    base = random.normal(size=7)
    effects = random.normal(size=(inputs, 7)) * (random.random((inputs, 7)) < 0.3)
    sharing = Sharing.for_any(inputs)

    batches = list(sharing.mixed(base, base + effects.sum(axis=0), base + effects))

    assert max(batch.size for batch in batches) <= 50
    np.testing.assert_allclose(np.vstack(batches), base + sharing.is_on @ effects, atol=1e-12)
