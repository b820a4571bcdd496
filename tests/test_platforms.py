"""Windows, macOS and awkward file systems, by imitation."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numba
import psutil
import pytest
from support import cli, cli_csv, write_data, write_spec

from macroml import files
from macroml.kernels import jit
from macroml.report.formats import for_latex
from macroml.store import folder


@pytest.fixture
def spec(frame, isolated):
    write_data(frame)
    return write_spec(models=["AR"])


def test_a_name_is_made_legal_on_windows_alone(monkeypatch):
    assert files.legal_name("a: b?") == "a: b?"
    monkeypatch.setattr(sys, "platform", "win32")
    assert [files.legal_name(name) for name in ("a: b?", "CON", "aux.1", "end.")] == ["a_ b_", "_CON", "_aux.1", "end_"]


FAILING_COMMAND = """
import errno, sys
from macroml.cli.main import main
@main.command()
def failing():
    sys.stdin.read()
    raise OSError(errno.{name}, "It failed")
main(["failing"])
"""


def start_failing_command(error_name):
    """A command that raises this error once its input is closed."""
    script = FAILING_COMMAND.format(name=error_name)
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", script], stdin=pipe, stdout=pipe, stderr=pipe)


def test_a_closed_pipe_on_windows():
    command = start_failing_command("EINVAL")
    command.stdout.close()
    command.stdin.close()
    assert command.stderr.read() == b""
    assert command.wait() == 0


@pytest.mark.parametrize("error_name", ["EINVAL", "EPIPE"])
def test_the_same_error_from_anything_but_the_output_is_a_failure(error_name):
    command = start_failing_command(error_name)
    _, errors = command.communicate()
    assert b"It failed" in errors
    assert command.returncode == 1


def test_init_writes_a_whole_path_for_data_on_another_drive(frame, monkeypatch):
    def across_drives(path, start):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    write_data(frame)
    monkeypatch.setattr(os.path, "relpath", across_drives)
    written = cli("init", "data.csv").stdout
    assert Path("data.csv").resolve().as_posix() in written


def test_a_worker_ends_with_its_parent_whatever_getppid_says():
    parent = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    script = f"from macroml.runner.pools import follow; import time; follow({parent.pid}); time.sleep(600)"
    worker = subprocess.Popen([sys.executable, "-c", script])
    parent.communicate(b"\n")
    assert psutil.Process(worker.pid).ppid() == os.getpid()
    assert worker.wait(120) == 1


def test_a_rename_waits_for_a_program_that_holds_the_file(monkeypatch):
    replace = os.replace
    refusals = [PermissionError(errno.EACCES, "Access is denied")] * 10

    def held(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    with pytest.raises(files.RunError, match=r"cannot write a\.txt: Access is denied\. Close any program"):
        files.write_atomically(Path("a.txt"), b"1")
    files.write_atomically(Path("a.txt"), b"2")
    assert [(path.name, path.read_bytes()) for path in Path().iterdir()] == [("a.txt", b"2")]


def test_a_full_disk_is_named(spec, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left on device. Free some space" in cli("run", spec, status=1).stderr


def test_the_files_that_macos_leaves_are_ignored(spec):
    cli("run", spec)
    before = cli("export", "results").stdout
    for path in list(Path("results").rglob("*.*")):
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\26\7")
    assert cli("export", "results").stdout == before


def test_a_share_without_locks_still_runs(spec, monkeypatch):
    def refuse(*arguments, **keywords):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(folder, "FileLock", refuse)
    assert "without locks" in cli("run", spec).stderr


def test_a_read_only_install_compiles_without_a_cache(monkeypatch, caplog):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert jit.kernel(lambda x: x + 1)(1) == 2
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_model_has_one_thread_and_cannot_print_into_the_csv(spec):
    Path("loud.py").write_text(
        """
import os, numpy, xgboost, threadpoolctl

class Loud:
    def fit(self, x, y):
        print("fitting")
        os.write(1, b"in C")
        assert os.environ["VECLIB_MAXIMUM_THREADS"] == "1"
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}

    def predict(self, x):
        return [0] * len(x)
print("imported")
"""
    )
    spec = write_spec(models=["loud.py:Loud"], horizons=[1], window={"test_start": "2002-05"})
    done = subprocess.run([sys.executable, "-m", "macroml", "forecast", spec, "--format", "csv"], capture_output=True)
    assert (done.returncode, done.stdout[:7], done.stdout.count(b"\n")) == (0, b"target,", 2), done.stderr
    assert len(cli_csv("export", "results")) == 2


def test_greek_and_cjk_names_need_no_package():
    assert for_latex("Δπ Α é") == r"\ensuremath{\Delta}\ensuremath{\pi} A é"
    assert for_latex("中") == r"{\ifdefined\Umathchar 中\else{[U+4E2D]}\fi}"
