"""Dashes, magnitudes and status letters among the figures."""

import numpy as np
import pytest
from reading_support import notes_of, read

from macroml.errors import InputError


@pytest.mark.parametrize("dash", ["-", "–"])
def test_a_dash_is_missing_with_a_note_until_a_key_says_what_it_means(dash):
    text = f"date,a\n2000,1\n2001,2\n2002,{dash}\n2003,3\n"
    assert "data.zero_marks" in notes_of(read(text))
    assert read(text, zero_marks=dash).values[2, 0] == 0
    assert not read(text, missing_marks=dash).notes
    with pytest.raises(InputError, match="in both"):
        read(text, zero_marks=dash, missing_marks=dash)


def test_magnitudes_are_kept_and_status_letters_dropped():
    panel = read("date,a,b,c\n2000-01,900 m,1.5 p,$2k\n2000-02,1.1 bn,2 b,$3.5k\n2000-03,:,3,$4M\n")
    np.testing.assert_array_equal(panel.values.T, [[9e8, 1.1e9, np.nan], [1.5, 2, 3], [2e3, 3.5e3, 4e6]])
