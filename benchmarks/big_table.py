"""`macroml table` and `report` on a store of the full 2021 design's size, filled with synthetic forecasts."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import CONFIG, show

# isort: split
import numpy as np
import pandas as pd

from macroml.runner.backtest import opened
from macroml.runner.tasks import Wanted
from macroml.spec.experiment import load_experiment
from macroml.study.preparation import prepare_study


def fill(folder):
    study, random, count = prepare_study(load_experiment(CONFIG)), np.random.default_rng(0), 0
    actuals = dict(list(study.actuals().groupby("target")))
    with opened(study, folder) as store:
        for cell in study.cells:
            wanted = pd.DataFrame(study.wanted(cell, study.experiment.spec.horizons), columns=Wanted._fields)
            rows = wanted.merge(actuals[cell.target_name])
            noise = rows["actual"].std() * random.normal(0, random.uniform(0.5, 0.6), len(rows))
            store.add(cell.key, rows.assign(forecast=0.5 * rows["actual"] + noise, selected=None))
            count += len(rows)
    return count


def measured(*arguments):
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "macroml", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return arguments[0], time.perf_counter() - started, usage.ru_maxrss // 1024


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        title = f"On {fill(folder):,} forecasts"
        show(title, ["command", "seconds", "MB"], [measured(command, folder) for command in ("table", "report")])
        print(f"\nThe report is {(folder / 'report.html').stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
