"""A Dask scheduler on loopback, with no workers or with the wrong ones."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import LocalCluster
from support import ROOT

from macroml.errors import InputError, RunError
from macroml.runner import cluster


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def scheduler(stack):
    return stack.enter_context(LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None))


def copy_of_macroml(folder):
    return shutil.copytree(ROOT / "macroml", Path(folder, "macroml"), ignore=shutil.ignore_patterns("__pycache__"))


def start_worker(scheduler, package, stack):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    options = ["--host", "127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
    environment = os.environ | {"PYTHONPATH": str(package.parent.resolve())}
    worker = subprocess.Popen([*command, *options], env=environment)
    stack.callback(worker.wait)
    stack.callback(worker.kill)
    return worker


@pytest.mark.parametrize(
    ("file", "line", "cause"),
    [
        ("__init__.py", "__version__ = '0.9'", "has macroml 0.9, and this is"),
        ("models/ols/autoregressions.py", "EDITED = True", "with other source code"),
    ],
)
def test_a_worker_of_another_macroml_is_refused_although_it_joins_later(scheduler, stack, file, line, cause):
    pool = cluster.dask_cluster(scheduler.scheduler_address, 1, stack)
    package = copy_of_macroml("same")
    first_worker = start_worker(scheduler, package, stack)
    assert list(pool(enumerate([int]))) == [(0, 0)]
    first_worker.kill()
    with (package / file).open("a") as source:
        source.write(line)

    start_worker(scheduler, package, stack)

    with pytest.raises(InputError, match=cause):
        list(pool(enumerate([int])))


def test_a_scheduler_without_workers_says_so_and_is_given_up(scheduler, stack, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_SECONDS_FOR_FIRST_WORKER", 0)
    pool = cluster.dask_cluster(scheduler.scheduler_address, 1, stack)

    with pytest.raises(InputError, match=r"has no workers\. Start one"):
        list(pool(enumerate([int])))

    assert "has no workers; waiting" in caplog.text


def test_a_scheduler_that_goes_away_is_named(scheduler, stack, monkeypatch):
    pool = cluster.dask_cluster(scheduler.scheduler_address, 1, stack)
    monkeypatch.setattr(cluster, "notice", lambda text: scheduler.close())

    with pytest.raises(RunError, match="has gone"):
        list(pool(enumerate([int])))
