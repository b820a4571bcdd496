"""Tables as LaTeX."""

import shutil
import subprocess
from pathlib import Path

import pytest
from support import (
    cli,
    race_fixture,  # noqa: F401
)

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
