"""Results folders that earlier releases wrote open whole."""

import io
import shutil
from pathlib import Path

import pandas as pd
from support import ROOT, cli

import macroml

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"
FORMAT_2 = ROOT / "tests" / "fixtures" / "format-2"
FORMAT_3 = ROOT / "tests" / "fixtures" / "format-3"


def test_results_of_format_1_open_whole():
    shutil.copytree(FORMAT_1 / "run", "run")
    assert cli("export", "run").stdout == (FORMAT_1 / "export.csv").read_text()
    (only_note,) = cli("table", "run").stderr.splitlines()
    assert only_note.startswith("note: 2008Q3 and 2008Q4 alone make up")
    page = Path(cli("report", "run").stdout.strip()).read_text()
    assert "What was selected" in page
    assert "What the trees used" in page


def test_results_of_format_2_open_whole():
    shutil.copytree(FORMAT_2 / "run", "run")
    assert cli("export", "run").stdout == (FORMAT_2 / "export.csv").read_text()
    assert cli("table", "run").stderr == ""
    results = macroml.load("run")
    own_quantiles = results.export(quantiles=True).query("model == 'QR'")
    assert set(own_quantiles["as_of"]) == {1, 3}
    assert own_quantiles["q50"].equals(own_quantiles["forecast"])
    page = results.report().read_text(encoding="utf-8")
    assert "As data arrived" in page
    assert "What was selected" in page


def test_a_run_in_an_old_folder_recomputes_it_and_deletes_nothing():
    shutil.copytree(FORMAT_2, ".", dirs_exist_ok=True)
    stored = set(Path("run").glob("forecasts/*/*"))

    notices = cli("run", "spec.yaml", "--out", "run").stderr

    assert "fits to do" in notices
    assert set(Path("run").glob("forecasts/*/*")) > stored
    exported = pd.read_csv(io.StringIO(cli("export", "run").stdout))
    pd.testing.assert_frame_equal(exported, pd.read_csv(FORMAT_2 / "export.csv"), rtol=1e-9)


def test_results_of_format_3_open_whole():
    shutil.copytree(FORMAT_3 / "run", "run")
    exported = pd.read_csv(io.StringIO(cli("export", "run").stdout))
    pd.testing.assert_frame_equal(exported, pd.read_csv(FORMAT_3 / "export.csv"), rtol=1e-12)
    assert macroml.load("run").view().lineup.headline("Y").model == "Comb-best"
