"""Tables in each format: LaTeX compiles, and users' names stay text."""

import csv
import io
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support import (
    cli,
    race_fixture,  # noqa: F401
)

from macroml.evaluation.analyses import ANALYSES
from macroml.report.formats import for_latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("preamble", ["", r"\usepackage{booktabs}"])
def test_latex_compiles(race, preamble):
    commands = [
        ["table", race],
        *(["analyse", race, kind, "--horizon=3", "--features=F,F-X,_few"] for kind in ("best", "effects", "wins")),
    ]
    body = "".join(cli(*command, "--format", "latex").stdout for command in commands)
    body += for_latex("Δπ λ ΑΡ ώ 物价 Łódź ąð Москва €")
    Path("t.tex").write_text(rf"\documentclass{{article}}{preamble}\begin{{document}}{body}\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-800:]


@pytest.mark.parametrize("kind", ANALYSES)
def test_no_csv_cell_can_run_as_a_formula(race, kind):
    printed = cli("analyse", race, kind, "--format", "csv").stdout

    rows = list(csv.reader(io.StringIO(printed)))
    assert len(rows) > 1
    assert not [cell for row in rows for cell in row if re.match(r"[=+@]|-\D", cell)]


def test_names_stay_text(race):
    assert "\n'=1+1,1,direct" in cli("export", race).stdout
    markdown = cli("table", race, "--format", "markdown").stdout
    latex = cli("table", race, "--format", "latex").stdout
    assert "<script>" not in markdown + latex
    assert all(text in latex for text in (r"S\&P 500", r"a\_b\%", r"\textless{}script", r"\textbackslash{}input\{z\}"))
