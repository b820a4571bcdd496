"""Sequences that are made as they are read."""

import pytest

from macroml.lazy import Lazy


def test_an_error_in_making_an_item_does_not_end_the_sequence():
    assert list(Lazy(abs, [-1, -2])) == [1, 2]
    with pytest.raises(IndexError):
        list(Lazy([0].__getitem__, [0, 1]))
