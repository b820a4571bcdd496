"""Real worker processes: on two cores, killed, interrupted, and on a Dask cluster on loopback."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import psutil
import pytest
from support import cli, cli_csv, write_data, write_spec

from macroml.runner import pools

GATED = """
import os, time

class Gated:
    '''Holds its worker for as long as the gate exists, once the backtest is under way.'''

    def fit(self, x, y):
        if len(y) == 125 and os.path.exists({gate!r}):
            open({gate!r} + f"-{{os.getpid()}}", "w").close()
            while os.path.exists({gate!r}):
                time.sleep(0.05)
        self.mean = y.mean()

    def predict(self, x):
        return [self.mean] * len(x)
"""
CRASHING = """
import ctypes

class Crashing:
    def fit(self, x, y):
        ctypes.string_at(0)

    def predict(self, x):
        return [0] * len(x)
"""


def command(*arguments):
    return [sys.executable, "-m", "macroml", *arguments]


def start_as_from_a_terminal(arguments):
    """Start a command in a process group of its own, where Ctrl-C has its usual effect.

    A shell starts a background job with SIGINT ignored, and children inherit that. A handler is not inherited.
    """
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True)
    finally:
        signal.signal(signal.SIGINT, inherited)


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not (met := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return met


def held_workers():
    return [int(path.name.removeprefix("gate-")) for path in Path().glob("gate-*")]


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def expected(frame, isolated):
    """The export of an undisturbed run on one core. After it, the gate is shut."""
    write_data(frame)
    Path("gated.py").write_text(GATED.format(gate=str(Path("gate").resolve())))
    gated = {"model": "gated.py:Gated", "version": 1}
    models = ["AR", {"model": "RF", "trees": 8}, {"model": "EN", "penalties": 10}, gated]
    cli("run", write_spec(models=models, horizons=[1], features=["F-X"]), "--out", "undisturbed")
    Path("gate").touch()
    yield cli("export", "undisturbed").stdout
    Path("gate").unlink(missing_ok=True)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)], ids=["kill", "ctrl-c"])
def test_a_stopped_run_leaves_no_workers_and_resumes_to_the_same_forecasts(expected, stop, status):
    run = start_as_from_a_terminal(command("run", "spec.yaml", "--jobs", "2"))
    wait_for(lambda: held_workers() and len(list(Path("results").glob("*/forecasts/*/*.parquet"))) >= 2)
    workers = psutil.Process(run.pid).children(recursive=True)
    if stop == signal.SIGINT:
        os.killpg(run.pid, stop)  # a terminal sends Ctrl-C to the whole group
    else:
        os.kill(run.pid, stop)
    wait_for(lambda: all(map(gone, workers)))
    assert "Traceback" not in run.communicate()[1]
    assert run.returncode == status
    assert "unfinished" in cli("table", "results").stderr
    Path("gate").unlink()
    resumed = subprocess.run(command("run", "spec.yaml", "--jobs", "2"), check=True, capture_output=True, text=True)
    assert "96 fits" not in resumed.stderr
    assert cli("export", "results").stdout == expected


def test_every_wait_for_a_worker_has_an_end_so_that_windows_can_deliver_ctrl_c(monkeypatch):
    timeouts = []
    wait = pools.wait

    def recorded(futures, timeout=None, **options):
        timeouts.append(timeout)
        return wait(futures, timeout=timeout, **options)

    monkeypatch.setattr(pools, "wait", recorded)
    monkeypatch.setattr(pools, "WAKE_SECONDS", 0.001)
    with ExitStack() as stack:
        pool = pools.local_processes(1, stack)
        results = list(pool(enumerate([partial(abs, -1), partial(abs, -2)])))

    assert results == [(0, 1), (1, 2)]
    assert set(timeouts) == {0.001}


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_forecasts(expected):
    from distributed import LocalCluster

    elsewhere = Path("elsewhere").resolve()
    elsewhere.mkdir()
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        workers = [
            subprocess.Popen([*start, "--nthreads=1", "--no-nanny", "--no-dashboard"], cwd=elsewhere) for _ in range(2)
        ]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            run = subprocess.Popen(
                command("run", "spec.yaml", "--backend", "dask", "--scheduler", cluster.scheduler_address)
            )
            (victim,) = wait_for(held_workers)
            assert victim in [worker.pid for worker in workers]
            os.kill(victim, signal.SIGKILL)
            Path("gate").unlink()
            assert run.wait(240) == 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert cli("export", "results").stdout == expected


def test_dask_starts_its_own_cluster(expected):
    Path("gate").unlink()
    subprocess.run(command("run", "spec.yaml", "--backend", "dask", "--jobs", "1"), check=True, timeout=240)
    assert cli("export", "results").stdout == expected


def test_an_explanation_comes_back_whole_from_dask(frame):
    write_data(frame)
    arguments = ["explain", write_spec(models=["FM", "AO"], horizons=[1]), "--headline", "--format", "csv"]
    on_dask = subprocess.check_output(command(*arguments, "--backend", "dask", "--jobs", "1"), text=True, timeout=240)
    assert on_dask == cli(*arguments).stdout


@pytest.mark.parametrize("options", [["--jobs", "1"], ["--jobs", "2"], ["--jobs", "1", "--backend", "dask"]], ids=str)
def test_a_model_that_kills_its_worker_fails_its_own_cell(frame, options):
    write_data(frame)
    Path("crashing.py").write_text(CRASHING)
    spec = write_spec(models=["AR", "crashing.py:Crashing", "FM"], horizons=[1], window={"test_end": "2000-12"})
    done = subprocess.run(command("run", spec, *options), capture_output=True, text=True, timeout=240)
    assert done.returncode == 1
    assert "Crashing/F for Y, from origin 2000-06: its worker process died" in done.stderr
    assert cli_csv("export", "results")["model"].value_counts().to_dict() == {"AR": 6, "FM": 6}
