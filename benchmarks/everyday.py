"""Everyday commands on everyday.yaml as whole processes, beside those of an older checkout. Linux and macOS only.

    python benchmarks/everyday.py OLDER_CHECKOUT [first] [forecast] [report] [publish] [csv] [--repeats 3]

The two checkouts take turns, and each figure is the least of the repeats. CPU seconds include the workers'. `publish`
times a second round, which has news and a track record, with the backtest kept from the first.
The part `csv` times only the reading of a long file of 4 million rows, in a new process, and also beside pandas.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

USERS_ENVIRONMENT = dict(os.environ)  # before `common` limits the threads

from common import ROOT, show  # noqa: E402

# isort: split
import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from reading import wide  # noqa: E402

SPEC = Path(__file__).resolve().with_suffix(".yaml")
PARTS = ("first", "forecast", "report", "publish", "csv")
ONE_JOB = ("--jobs", 1)  # or a busy machine would start workers for a few fits, and they would be most of the time
READ_TIMED = """
import pathlib, time, pandas
from macroml import read
wall, cpu = time.perf_counter(), time.process_time()
{reader}(pathlib.Path("long.csv"))
print(time.perf_counter() - wall, time.process_time() - cpu)
"""


@dataclass
class Checkout:
    source: Path
    scratch: Path
    compiles_anew: bool  # into a folder of its own, which `first_run` empties

    @property
    def kernels(self):
        return self.scratch / "kernels"

    @property
    def backtest(self):
        return self.scratch / "backtest"

    @property
    def first_round(self):
        return self.scratch / "first-round"

    @property
    def copy(self):
        return self.scratch / "copy"

    @property
    def environment(self):
        search_path = os.pathsep.join(filter(None, [str(self.source), USERS_ENVIRONMENT.get("PYTHONPATH")]))
        environment = USERS_ENVIRONMENT | {"PYTHONPATH": search_path}
        if self.compiles_anew:
            environment["NUMBA_CACHE_DIR"] = str(self.kernels)
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        return environment

    def reading(self, reader, folder):
        """The wall and CPU seconds in which this function reads the folder's long.csv."""
        command = [sys.executable, "-c", READ_TIMED.format(reader=reader)]
        return np.array(subprocess.check_output(command, env=self.environment, cwd=folder).split(), float)

    def timed(self, *arguments):
        """The wall and CPU seconds of a command."""
        environment = self.environment
        command = [sys.executable, "-m", "macroml", *map(str, arguments)]
        before = os.times()
        started = time.perf_counter()
        done = subprocess.run(command, env=environment, cwd=self.scratch, capture_output=True, text=True, check=False)
        wall = time.perf_counter() - started
        after = os.times()
        assert done.returncode == 0, done.stderr
        cpu = after.children_user + after.children_system - before.children_user - before.children_system
        return np.array([wall, cpu])

    def run(self):
        shutil.rmtree(self.backtest, ignore_errors=True)
        return self.timed("run", SPEC, "--out", self.backtest)

    def first_run(self):
        shutil.rmtree(self.kernels, ignore_errors=True)
        return self.run()

    def fresh_copy(self, folder):
        """A copy of a folder as a command left it, so that no repeat gains from an earlier one."""
        shutil.rmtree(self.copy, ignore_errors=True)
        return shutil.copytree(folder, self.copy)

    def forecast(self):
        return self.timed("forecast", SPEC, "--out", self.fresh_copy(self.backtest), *ONE_JOB)

    def report(self):
        return self.timed("report", self.fresh_copy(self.backtest))

    def publish(self):
        return self.timed("publish", SPEC, "--out", self.fresh_copy(self.first_round), "--keep-backtest", *ONE_JOB)

    def figure_count(self):
        return len(list(self.copy.glob("figures/*.p??")))


def least(actions, checkouts, repeats):
    """By action and checkout, the least wall and CPU seconds."""
    rounds = [[[action(checkout) for action in actions] for checkout in checkouts] for _ in range(repeats)]
    return np.min(rounds, axis=0).swapaxes(0, 1)


def row(name, timings):
    older, newer = timings
    return name, *np.column_stack([older, newer, older / newer]).ravel()


def first(checkouts, repeats):
    cold, warm = least([Checkout.first_run, Checkout.run], checkouts, repeats)
    return [row("first run", cold), row("second run", warm), row("the difference", cold - warm)]


def forecast(checkouts, repeats):
    for checkout in checkouts:
        checkout.forecast()  # which compiles the kernels of the bands
    return [row("forecast", least([Checkout.forecast], checkouts, repeats)[0])]


def report(checkouts, repeats):
    (timings,) = least([Checkout.report], checkouts, repeats)
    older, newer = (checkout.figure_count() for checkout in checkouts)
    print(f"The older report has {older} files of figures, and this one {newer}.")
    return [row("report", timings)]


def publish(checkouts, repeats):
    for checkout in checkouts:
        checkout.timed("publish", SPEC, "--out", checkout.first_round, "--set", "data.end=2009Q2", *ONE_JOB)
    return [row("publish", least([Checkout.publish], checkouts, repeats)[0])]


def csv(checkouts, repeats):
    folder = checkouts[0].scratch
    months = pd.period_range("1950-01", periods=800, freq="M").astype(str)
    wide(months, 5000).melt(ignore_index=False).to_csv(folder / "long.csv")
    actions = [partial(Checkout.reading, reader=reader, folder=folder) for reader in ("read", "pandas.read_csv")]
    ours, theirs = least(actions, checkouts, repeats)
    return [row("a long CSV", ours), row(f"the same, as a multiple of pandas {pd.__version__}", ours / theirs.min(0))]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("older", type=Path, help="the folder of the checkout to compare with")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if not (given.older / "macroml").is_dir():
        parser.error(f"{given.older} is not a checkout of macroml")
    if not set(given.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    parts = [part for part in (first, forecast, report, publish, csv) if part.__name__ in (given.parts or PARTS)]

    with tempfile.TemporaryDirectory() as older, tempfile.TemporaryDirectory() as newer:
        places = [(given.older.resolve(), older), (ROOT, newer)]
        checkouts = [Checkout(source, Path(scratch), compiles_anew=first in parts) for source, scratch in places]
        if first not in parts and parts != [csv]:
            for checkout in checkouts:
                checkout.run()
        rows = [each for part in parts for each in part(checkouts, given.repeats)]
    header = ["work", "wall: older", "this", "ratio", "CPU: older", "this", "ratio"]
    show(f"Seconds on {os.cpu_count()} cores, with a load of {os.getloadavg()[1]:.1f}", header, rows)


if __name__ == "__main__":
    main()
