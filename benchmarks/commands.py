"""Each command with the defaults, on one core, from the command line and from Python, in CPU seconds.

    python benchmarks/commands.py [small] [many_targets] [many_series]

From Python, the imports and the loading of kernels are left out. Linux and macOS only.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from common import DATA, parts, show, simulated_panel

# isort: split
import yaml

import macroml

FRED_MD = DATA / "fred-md" / "2026-04-MD.csv"
HEADER = ["command", "command line", "Python"]


def from_command_line(line):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-m", "macroml", *line.split()], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, line
    return usage.ru_utime + usage.ru_stime


def from_python(action):
    from macroml.features.memo import forget

    forget()
    started = time.process_time()
    action()
    return time.process_time() - started


def timed(title, target, spec):
    """The commands on the folder's data.csv. `init` is for the one target, and the rest for the spec."""
    Path("spec.yaml").write_text(yaml.safe_dump({"data": "data.csv"} | spec))
    keywords = {"out": "python", "jobs": 1}
    run = "run spec.yaml --out shell --jobs 1", lambda: macroml.run("spec.yaml", **keywords)
    steps = {
        "data show": ("data show data.csv", lambda: macroml.read("data.csv")),
        "init": (f"init data.csv --target {target} --out init.yaml", None),
        "run": run,
        "run again": run,
        "table": ("table shell", lambda: macroml.load("python").table()),
        "forecast": ("forecast spec.yaml --out shell --jobs 1", lambda: macroml.forecast("spec.yaml", **keywords)),
        "explain": (
            f"explain spec.yaml --out shell --jobs 1 --target {target}",
            lambda: macroml.explain("spec.yaml", targets=[target], **keywords),
        ),
    }
    in_shell = [from_command_line(line) for line, _ in steps.values()]
    brief = {"data": simulated_panel(3), "out": "brief", "jobs": 1}
    macroml.forecast({"targets": ["s0"], "window": {"test_start": "2024-01"}}, **brief)  # which loads the code
    in_python = [action and from_python(action) for _, action in steps.values()]
    show(title, HEADER, list(zip(steps, in_shell, in_python, strict=True)))


def small():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copy(FRED_MD, "data.csv")
        timed("One target in FRED-MD", "CPIAUCSL", {"targets": ["CPIAUCSL"], "horizons": "1-12"})


def many_targets():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copy(FRED_MD, "data.csv")
        spec = {"targets": "all", "horizons": "1-6", "window": {"test_start": "2025-12"}}
        timed("Every series of FRED-MD, with a backtest of a few months", "CPIAUCSL", spec)


def many_series():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        simulated_panel(1000).to_csv("data.csv")
        spec = {"targets": ["s0"], "horizons": "1-12", "window": {"test_start": "2021-01"}}
        timed("One target among 1,000 series, tested from 2021", "s0", spec)


if __name__ == "__main__":
    parts(small, many_targets, many_series)
