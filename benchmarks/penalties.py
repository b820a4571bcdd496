"""The penalised regressions at their defaults: their speed beside an older checkout, and what a short path costs.

    python benchmarks/penalties.py speed OLDER_CHECKOUT
    python benchmarks/penalties.py accuracy

`speed` times EN's tasks in the default backtest of one target at twelve horizons. FM goes first, as in a run, and so
does the work that the models share. `accuracy` sets the default number of penalties beside 100, on blocked folds.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import ROOT, load_experiment, show

# isort: split
import numpy as np

import macroml
from macroml.runner.backtest import tasks_for
from macroml.runner.performing import perform
from macroml.spec.filters import Filters
from macroml.study.preparation import prepare_study

DATA = {"source": "fred-md", "vintage": "2026-04"}
TARGETS = ["INDPRO", "PAYEMS", "UNRATE", "W875RX1", "RETAILx", "HOUST", "M2SL", "CPIAUCSL", "WPSFD49207", "GS10"]
CONTENDERS = [("EN", "F"), ("EN", "MARX"), ("Lasso", "F"), ("AL", "F")]
REPEATS = 2


def seconds_of_task(task):
    started = time.process_time()
    assert perform(task).failure is None
    return time.process_time() - started


def seconds_here(settings):
    """The CPU seconds of EN's backtest, with the package that this process has imported."""
    spec = {"data": DATA, "targets": ["INDPRO"], "horizons": list(range(1, 13)), "models": ["AR", "FM", "EN"]}
    tasks = tasks_for(prepare_study(load_experiment(spec, None, settings)), Filters())
    own_tasks = [task for task in tasks if task.cell.label.model == "EN"]
    for task in tasks:
        if task.cell.label.model == "FM":
            perform(task)
    perform(own_tasks[0])  # compiles the kernels

    timings = [[seconds_of_task(task) for task in own_tasks] for _ in range(REPEATS)]
    return np.min(timings, axis=0).sum()


def seconds_in(checkout, *settings):
    from macroml.runner.pools import WORKER_ENVIRONMENT  # which an older checkout may lack

    environment = os.environ | WORKER_ENVIRONMENT | {"PYTHONPATH": str(checkout.resolve())}
    return float(subprocess.check_output([sys.executable, __file__, "here", *settings], env=environment))


def speed(older):
    theirs = seconds_in(older)
    long_path = seconds_in(ROOT, "models=[AR, FM, {model: EN, penalties: 100}]")
    default = seconds_in(ROOT)
    rows = [
        ("older", theirs, 1),
        ("100 penalties", long_path, theirs / long_path),
        ("default", default, theirs / default),
    ]
    show(f"EN's CPU seconds, with a load of {os.getloadavg()[1]:.1f}", ["checkout", "seconds", "ratio"], rows)


def rmse_by_cell(model, features, **keys):
    spec = {
        "data": DATA,
        "targets": TARGETS,
        "horizons": [1, 3, 12],
        "features": [features],
        "models": ["AR", {"model": model, **keys}],
        "window": {"test_start": "2000-01", "refit_every": 48, "retune_every": 48},
    }
    with tempfile.TemporaryDirectory() as out:
        table = macroml.run(spec, out=out, jobs=1).table()
    return table[table["model"] == model].set_index(["target", "horizon"])["rmse"]


def accuracy():
    rows = []
    for model, features in CONTENDERS:
        log_ratios = np.log(rmse_by_cell(model, features) / rmse_by_cell(model, features, penalties=100))
        ratios = [f"{np.exp(each):.4f}" for each in (log_ratios.mean(), log_ratios.min(), log_ratios.max())]
        rows.append([model, features, len(log_ratios), *(f"{ratio}×" for ratio in ratios)])
    show("RMSE over that of 100 penalties", ["model", "set", "cells", "geometric mean", "least", "most"], rows)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["speed", older]:
            speed(Path(older))
        case ["accuracy"]:
            accuracy()
        case ["here", *settings]:
            print(seconds_here(settings))
        case _:
            sys.exit(__doc__)
