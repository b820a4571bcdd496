"""From version 1 to 2: the changelog's upgrade step, and a folder's first run under the new defaults."""

import io
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import ROOT, cli

from macroml.store.first_run import set_aside

FIXTURES = ROOT / "tests" / "fixtures"
FIRST_RUN = "first run under macroml 2"


def upgrade_step():
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    return yaml.safe_load(re.search(r"## Upgrading.*?```yaml\n(.*?)```", changelog, re.DOTALL)[1])


def paste(keys, path="spec.yaml"):
    """Add keys to a spec as the changelog says: its sections are merged, and its own values stand."""
    spec = yaml.safe_load(Path(path).read_text(encoding="utf-8"))
    for key, value in keys.items():
        if isinstance(value, dict):
            spec[key] = value | spec.get(key, {})
        else:
            spec.setdefault(key, value)
    Path(path).write_text(yaml.safe_dump(spec, sort_keys=False), encoding="utf-8")


def printed_table(*arguments):
    return pd.read_csv(io.StringIO(cli(*arguments).stdout))


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_the_upgrade_step_gives_the_forecasts_and_bands_of_version_1():
    shutil.copytree(FIXTURES / "forecasts-1.1", ".", dirs_exist_ok=True)
    paste(upgrade_step())

    today = printed_table("forecast", "spec.yaml", "--format", "csv")
    backtest = printed_table("export", "results/released", "--quantiles")

    for ours, name in ((backtest, "backtest.csv"), (today, "today.csv")):
        stored = pd.read_csv(name)
        pd.testing.assert_frame_equal(ours[stored.columns], stored, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("fixture", ["format-2", "format-3"])
def test_a_first_run_sets_the_old_results_aside_whole_and_says_so_once(fixture):
    shutil.copytree(FIXTURES / fixture, ".", dirs_exist_ok=True)
    shutil.copytree(FIXTURES / "rounds-1", "run/rounds")
    before = contents("run")
    old_scores = cli("table", "run", "--format", "csv").stdout

    first = cli("run", "spec.yaml", "--out", "run").stderr
    second = cli("run", "spec.yaml", "--out", "run").stderr

    assert FIRST_RUN in first
    assert FIRST_RUN not in second
    assert cli("table", "run/before-2.0", "--format", "csv").stdout == old_scores
    copy = contents("run/before-2.0")
    after = contents("run")
    for path, content in before.items():
        if path.parts[0] in ("forecasts", "actuals", "rounds") and not path.name.startswith("."):
            assert copy[path] == content
            assert after[path] == content


def test_the_keys_that_a_first_run_names_bring_the_old_forecasts_back():
    shutil.copytree(FIXTURES / "format-2", ".", dirs_exist_ok=True)
    old = pd.read_csv("export.csv")

    notices = cli("run", "spec.yaml", "--out", "run").stderr
    assert not np.allclose(printed_table("export", "run")["forecast"], old["forecast"])
    keys = re.findall(r"`(\w+: [^`]*)`", notices.partition("To keep the old ones")[2].splitlines()[0])
    paste(yaml.safe_load("\n".join(keys)))
    cli("run", "spec.yaml", "--out", "run")

    assert "aggregate: mean" in keys
    assert "tuning: kfold" not in keys  # the spec has no tuned model
    pd.testing.assert_frame_equal(printed_table("export", "run"), old, rtol=1e-9)


def test_a_spec_with_the_upgrade_step_is_told_of_no_new_default():
    shutil.copytree(FIXTURES / "format-2", ".", dirs_exist_ok=True)
    paste(upgrade_step())
    notices = cli("run", "spec.yaml", "--out", "run").stderr
    assert FIRST_RUN in notices
    assert "New defaults" not in notices


def test_a_users_folder_of_the_same_name_is_left_alone_and_one_copy_is_made():
    shutil.copytree(FIXTURES / "format-3" / "run", "run")
    Path("run/before-2.0").mkdir()
    Path("run/before-2.0/mine.txt").write_text("mine")

    copies = {set_aside(Path("run")), set_aside(Path("run"))}

    assert copies == {Path("run/before-2.0-2")}
    assert contents("run/before-2.0") == {Path("mine.txt"): b"mine"}
