"""The score table as it is printed."""

import re

from support import (
    cli,
    race_fixture,  # noqa: F401
)

import macroml


def test_the_text_table_fits_and_marks_the_best(race):
    text = cli("table", race).stdout
    assert max(map(len, text.splitlines())) <= 120
    best = macroml.load(race).analyse("best")["relative_rmse"]
    assert sorted(re.findall(r"(\d\.\d{3})[*+]*<", text)) == sorted(f"{value:.3f}" for value in best)
