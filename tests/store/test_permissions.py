"""A denied permission is told from damage. It is simulated, since an administrator is denied nothing."""

import errno
import io
import os
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import ROOT, cli, refusal, write_data, write_spec

RESULTS = Path("results/race")


@pytest.fixture
def deny(monkeypatch):
    """A function that makes one path impossible to open or to list."""

    def guarded(function, denied):
        def call(path, *arguments, **options):
            if isinstance(path, str | Path) and os.path.abspath(path) == os.path.abspath(denied):
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return function(path, *arguments, **options)

        return call

    def deny_path(denied):
        for module, name in [(io, "open"), (os, "open"), (os, "listdir"), (pq, "ParquetFile"), (pd, "read_parquet")]:
            monkeypatch.setattr(module, name, guarded(getattr(module, name), denied))

    return deny_path


def assert_is_told_as_denied(message, path):
    assert f"permission is denied for {path}. Ask its owner" in message
    assert "damaged" not in message


@pytest.mark.parametrize("pattern", ["manifest.json", "actuals/*", "forecasts/*", "forecasts/*/*"])
def test_in_a_results_folder(deny, pattern):
    shutil.copytree(ROOT / "tests/fixtures/format-3/run", RESULTS)
    paths = list(RESULTS.glob(pattern))
    for path in paths:
        deny(path)

    message = refusal("table", RESULTS)

    named = next(path for path in paths if f"{path}." in message)
    assert_is_told_as_denied(message, named)


@pytest.mark.parametrize("name", [".", "002_2002-04/round.json", "002_2002-04/data.parquet"])
def test_in_a_folder_of_rounds(deny, name):
    shutil.copytree(ROOT / "tests/fixtures/rounds-1", "rounds")
    deny(Path("rounds", name))

    assert_is_told_as_denied(refusal("table", "rounds"), Path("rounds", name))


@pytest.mark.parametrize("path", ["spec.yaml", "data.csv", RESULTS / ".lock"])
def test_in_what_a_run_needs(deny, frame, path):
    write_data(frame)
    spec = write_spec(models=["AR"])
    RESULTS.mkdir(parents=True)
    (RESULTS / ".lock").touch()
    deny(path)

    message = refusal("run", spec)

    assert "permission is denied for" in message
    assert Path(path).name in message


def test_in_the_list_of_each(deny, frame):
    write_data(frame)
    cli("run", write_spec(models=["AR"], each={"order": [1]}, lags="<order>"))
    deny(RESULTS / "each.json")

    assert_is_told_as_denied(refusal("table", RESULTS), RESULTS / "each.json")


def test_in_a_folder_that_may_not_be_written(frame, monkeypatch):
    def refuse(path, **options):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    write_data(frame)
    monkeypatch.setattr(Path, "mkdir", refuse)

    assert f"permission to write to {RESULTS} is denied. Ask its owner" in refusal("run", write_spec())
