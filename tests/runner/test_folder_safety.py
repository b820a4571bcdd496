"""A results folder has one writer, names its damage, and is read without running anything."""

import json
from pathlib import Path

import pytest
from model_support import FRAGILE
from support import cli, fits_done, refusal, write_data, write_spec

import macroml
from macroml.errors import InputError
from macroml.store.folder import Store


@pytest.fixture(autouse=True)
def data(frame, isolated):
    write_data(frame)


def test_reading_results_never_runs_what_they_name():
    Path("mine.py").write_text("open('ran', 'w').close()\n" + FRAGILE.replace("130", "-1"))
    cli("run", write_spec(models=["AR", "mine.py:Fragile"], horizons=[1]))
    Path("ran").unlink()
    manifest = Path("results/race/manifest.json")
    manifest.write_text(manifest.read_text().replace("'ran'", "'ran again'"))
    for command in ("table", "export", "report"):
        cli(command, "results")
    assert not list(Path().glob("ran*"))


def test_a_folder_has_one_writer():
    with Store(Path("results/race")).writing():
        assert "another run" in refusal("run", write_spec())


def test_damage_and_later_formats_are_named():
    cli("run", write_spec())
    part = next(Path("results/race/forecasts").rglob("*.parquet"))
    part.write_bytes(part.read_bytes()[:50])
    assert part.name in refusal("table", "results")
    part.unlink()
    assert fits_done("spec.yaml") == 48
    manifest = Path("results/race/manifest.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"macroml_format": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        macroml.load("results")
    assert "holds no results" in refusal("table", "elsewhere")
