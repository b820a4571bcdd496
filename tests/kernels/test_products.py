"""The blocked inner products, against NumPy."""

import numpy as np
import pytest

from macroml.kernels.products import write_chosen_products


@pytest.mark.parametrize(("precision", "index_type"), [(np.float32, np.uint32), (np.float64, np.int64)])
@pytest.mark.parametrize(("chosen_count", "vector_count", "length"), [(1, 1, 1), (4, 8, 64), (7, 5, 101), (0, 3, 9)])
def test_any_shape_matches_numpy_and_writes_nothing_else(precision, index_type, chosen_count, vector_count, length):
    random = np.random.default_rng(0)
    matrix = random.normal(size=(9, length)).astype(precision)
    vectors = random.normal(size=(vector_count, length)).astype(precision)
    chosen = random.permutation(9)[:chosen_count].astype(index_type)
    out = np.zeros((10, 10), precision)

    write_chosen_products(matrix, chosen, vectors, out)

    expected = np.zeros_like(out)
    expected[:vector_count, :chosen_count] = vectors @ matrix[chosen].T
    np.testing.assert_allclose(out, expected, atol=1000 * np.finfo(precision).eps)
