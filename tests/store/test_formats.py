"""Results folders that earlier releases wrote open whole."""

import shutil
from pathlib import Path

from support import ROOT, cli

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


def test_results_of_format_1_open_whole():
    shutil.copytree(FORMAT_1 / "run", "run")
    assert cli("export", "run").stdout == (FORMAT_1 / "export.csv").read_text()
    assert cli("table", "run").stderr == ""
    page = Path(cli("report", "run").stdout.strip()).read_text()
    assert "What was selected" in page
    assert "What the trees used" in page
