"""Results folders that earlier releases wrote open whole."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, cli

import macroml
from macroml.features.target import Target
from macroml.spec.experiment import Spec
from macroml.spec.scoring import Scoring
from macroml.spec.sections import Data, Evaluation, Windows
from macroml.store.folder import Store
from macroml.store.rounds import Round

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"
FORMAT_2 = ROOT / "tests" / "fixtures" / "format-2"
FORMAT_3 = ROOT / "tests" / "fixtures" / "format-3"
FORMAT_4 = ROOT / "tests" / "fixtures" / "format-4"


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


def test_results_of_format_3_open_whole():
    shutil.copytree(FORMAT_3 / "run", "run")
    exported = pd.read_csv(io.StringIO(cli("export", "run").stdout))
    pd.testing.assert_frame_equal(exported, pd.read_csv(FORMAT_3 / "export.csv"), rtol=1e-12)
    assert macroml.load("run").view().lineup.headline("Y").model == "Comb-best"


def test_results_of_format_4_open_whole_with_their_bands():
    shutil.copytree(FORMAT_4 / "run", "run")
    exported = pd.read_csv(io.StringIO(cli("export", "run", "--quantiles").stdout))
    pd.testing.assert_frame_equal(exported, pd.read_csv(FORMAT_4 / "export.csv"), rtol=1e-9)
    assert exported["q05"].notna().all()


def keys_of(section):
    return {field.alias or name for name, field in section.model_fields.items()}


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4], ids=["1", "2", "3", "4"])
def test_an_old_spec_opens_with_every_key_of_today(fixture):
    """A new key fails here until store/upgrade.py says which value it had before it existed."""
    manifest = Store(fixture / "run").manifest()

    spec = manifest.spec
    first_target = spec["targets"][manifest.targets[0]]
    assert set(spec) >= keys_of(Spec)
    assert set(spec["data"]) >= keys_of(Data)
    assert set(spec["window"]) >= keys_of(Windows)
    assert set(spec["evaluation"]) >= keys_of(Evaluation)
    assert set(first_target) >= keys_of(Target)
    assert set(manifest.scoring) >= keys_of(Scoring)


def test_a_missing_key_gets_its_old_value_and_a_stored_one_keeps_its_own():
    first = Store(FORMAT_1 / "run").manifest()
    second = Store(FORMAT_2 / "run").manifest()

    assert first.spec["window"]["excluded_lags"] == "keep"
    assert first.scoring["intervals"] == "centred"
    assert first.us_data
    assert second.scoring["intervals"] == "scaled"


def test_a_rounds_spec_is_brought_up_to_date_too():
    shutil.copytree(ROOT / "tests/fixtures/rounds-1/001_2002-03", "round")
    path = Path("round/round.json")
    fields = json.loads(path.read_text())
    del fields["run"]["spec"]["window"]["excluded_lags"]
    path.write_text(json.dumps(fields))

    spec = Round.open(Path("round")).record.run.spec

    assert spec["window"]["excluded_lags"] == "keep"


def test_reading_rewrites_nothing():
    shutil.copytree(FORMAT_1 / "run", "run")
    before = {path: path.read_bytes() for path in Path("run").rglob("*.*")}

    macroml.load("run").export(quantiles=True)

    after = {path: path.read_bytes() for path in Path("run").rglob("*.*")}
    assert after == before
