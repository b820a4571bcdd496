"""Users' names stay text in every format."""

import csv
import io
import re

import pytest
from support import (
    cli,
    race_fixture,  # noqa: F401
)

from macroml.evaluation.view import ANALYSES


@pytest.mark.parametrize("kind", ANALYSES)
def test_no_csv_cell_can_run_as_a_formula(race, kind):
    rows = list(csv.reader(io.StringIO(cli("analyse", race, kind, "--format", "csv").stdout)))
    assert len(rows) > 1
    assert not [cell for row in rows for cell in row if re.match(r"[=+@]|-\D", cell)]


def test_names_stay_text(race):
    assert "\n'=1+1,1,direct" in cli("export", race).stdout
    markdown, latex = (cli("table", race, "--format", style).stdout for style in ("markdown", "latex"))
    assert "<script>" not in markdown + latex
    assert all(text in latex for text in (r"S\&P 500", r"a\_b\%", r"\textless{}script", r"\textbackslash{}input\{z\}"))
