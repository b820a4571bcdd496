"""Horizons written as a range."""

import pytest
from support import cli, cli_csv, load_experiment, refusal, small_spec, write_data, write_spec


@pytest.mark.parametrize(("given", "expected"), [("1-3", [1, 2, 3]), (["1-2", 6, "11 - 12"], [1, 2, 6, 11, 12])])
def test_a_range_is_spelt_out(given, expected):
    assert list(load_experiment(small_spec(horizons=given)).spec.horizons) == expected


@pytest.mark.parametrize(("given", "cure"), [("12-1", "Write 1-12"), ("1-999999999", "longest horizon")])
def test_a_bad_range_is_refused(given, cure):
    assert cure in refusal("run", write_spec(horizons=given))


def test_a_range_narrows_a_command(frame):
    write_data(frame)
    cli("run", write_spec(horizons="1-4"), "--horizon", "2-3")
    assert set(cli_csv("export", "results")["horizon"]) == {2, 3}


def test_many_ranges_are_refused_before_all_are_spelt_out():
    assert "more than 1000 horizons" in refusal("run", write_spec(horizons=["1-1000"] * 3))
