"""Short vectors against NumPy."""

import numba
import numpy as np
import pytest

from macroml.kernels.simd import (
    as_bits,
    as_mask,
    convert,
    lane_max,
    lane_min,
    lane_sum,
    load,
    store,
    transpose_square,
    upper_product,
    where,
)

WIDTH = 32


@numba.njit
def operate(pair, results, floats):
    first = load(pair, (0, 0), WIDTH)
    second = load(pair, (1, 0), WIDTH)
    first_is_less = as_bits(first < second)
    store(results, (0, 0), first * second + 7)
    store(results, (1, 0), first >> 3)
    store(results, (2, 0), upper_product(first, second))
    store(results, (3, 0), where(as_mask(first_is_less), first, 0))
    store(floats, 0, convert(first, np.float32) / 4)
    return lane_min(first), lane_max(first), lane_sum(convert(first, np.int32))


@pytest.mark.parametrize("dtype", [np.int16, np.uint16])
def test_operations_equal_numpys_with_and_without_a_sign(dtype):
    pair = np.random.default_rng(0).integers(2**16, size=(2, WIDTH)).astype(dtype)
    first, second = pair
    results = np.zeros((4, WIDTH), dtype)
    floats = np.zeros(WIDTH, np.float32)

    reductions = operate(pair, results, floats)

    np.testing.assert_array_equal(results[0], first * second + 7)
    np.testing.assert_array_equal(results[1], first >> 3)
    np.testing.assert_array_equal(results[2], first.astype(int) * second >> 16)
    np.testing.assert_array_equal(results[3], np.where(first < second, first, 0))
    np.testing.assert_array_equal(floats, first / 4)
    assert reductions == (first.min(), first.max(), first.sum())


@numba.njit
def transpose_second_square(source, target):
    transpose_square(source, target, WIDTH, WIDTH)


def test_a_square_is_transposed_and_nothing_else_is_written():
    source = np.arange(2 * WIDTH * WIDTH, dtype=np.int16).reshape(WIDTH, -1)
    target = np.zeros((2 * WIDTH, WIDTH), np.int16)
    transpose_second_square(source, target)
    np.testing.assert_array_equal(target[WIDTH:], source.T[WIDTH:])
    assert not target[:WIDTH].any()
