"""Whole specs, shipped or written by `init`, that load and run."""

import json
from pathlib import Path

import pytest
from support import ROOT, cli, load_experiment, refusal, write_data, write_spec


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_configs_and_their_profiles_are_valid(path):
    cli("init", path.stem)
    for profile in (None, *load_experiment(path).profiles):
        assert load_experiment(path.name, profile).run_name.startswith(path.stem)


def test_init_never_overwrites():
    Path("demo.yaml").write_text("mine")
    assert "exists already" in refusal("init", "demo")
    assert Path("demo.yaml").read_text() == "mine"


@pytest.mark.parametrize("rows", [28, 150])
def test_init_then_run_on_a_file_without_codes(frame, rows):
    frame[:rows].rename(columns={"Y": "NO: #1"}).to_csv("my data.csv")
    cli("init", "my data.csv", "--out", "specs/own.yaml")
    result = cli("run", "specs/own.yaml", "--target", "NO: #1")
    assert "NO: #1" in result.stdout
    assert "unit-root tests" in result.stderr


def test_plan_counts_the_fits(frame):
    write_data(frame)
    plan = json.loads(cli("plan", write_spec(strategies=["direct", "path_average"]), "--format", "json").stdout)
    assert plan["fits"] == 2 * (26 + 3 * 24)  # step 1 at every origin; steps 2 and 3 and the direct fit at h = 3's
    assert plan["core_hours"] > 0
    assert "2 contenders" in cli("plan", "spec.yaml").stdout
