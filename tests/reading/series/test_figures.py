"""Dashes, magnitudes and status letters among the figures."""

import numpy as np
import pytest
from samples import notes_of, read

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


def with_last_cell(cell):
    return f"date,a\n2000,1.5\n2001,2.5\n2002,3.5\n2003,{cell}\n"


@pytest.mark.parametrize("mark", ["nil", "Nil", "NIL", "nil.", "none", "−", "----", "$ -", "(-)"])
def test_whatever_may_mean_zero_gets_the_note_of_a_dash(mark):
    text = with_last_cell(mark)

    assert f"'{mark}' is read as missing; if it means zero" in notes_of(read(text))
    assert not read(text, missing_marks=mark.upper()).notes
    assert read(text, zero_marks=mark).values[-1, 0] == 0


@pytest.mark.parametrize("mark", [".....", "....", "……", ". . .", "(NA)", "[x]"])
def test_rows_of_dots_and_marks_in_brackets_are_missing(mark):
    panel = read(with_last_cell(mark))

    assert np.isnan(panel.values[-1, 0])
    assert not panel.notes


@pytest.mark.parametrize("cell", ["4.5*", "4.5 **", "*4.5", "4.5†", "4.5²", "4.5(P)", "4.5 [r]", "4.5p", "4.5%*"])
def test_the_mark_of_a_footnote_leaves_the_figure(cell):
    assert read(with_last_cell(cell)).values[-1, 0] == 4.5


@pytest.mark.parametrize("cell", ["4.5#", "4.5 prov.", "4.5 2/", "4.5 (1)"])
def test_the_cure_for_an_unknown_mark_keeps_the_figure(cell):
    with pytest.raises(InputError, match=r"data\.suffixes=flags"):
        read(with_last_cell(cell))
    assert read(with_last_cell(cell), suffixes="flags").values[-1, 0] == 4.5


def test_a_starred_figure_among_the_missing_marks_leaves_the_same_figure_without_a_star():
    panel = read(with_last_cell("2.5*"), missing_marks="2.5*")

    np.testing.assert_array_equal(panel.values[:, 0], [1.5, 2.5, 3.5, np.nan])
