"""What the benchmarks share: one thread, FRED-MD 2018-01, and one origin's training set."""

import logging
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONFIG = ROOT / "configs" / "gclss2021.yaml"
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.setdefault("MACROML_DATA", str(ROOT.parent / "shared" / "data"))
DATA = Path(os.environ["MACROML_DATA"])
logging.getLogger("macroml").setLevel(logging.ERROR)


def _study(features, settings):
    from macroml.study.preparation import prepare_study

    changes = ["targets=[INDPRO]", f"features={features}", "models=[RF]", "evaluation.benchmark=RF", *settings]
    return prepare_study(load_experiment(CONFIG, None, changes))


def problem_at(study, cell, goals, origins):
    """A regression's training set at the first of these origins, with the query rows of all."""
    history = study.history_of(cell)
    windows = cell.forecaster.windows(history.snapshot(origins[0]))
    later = [windows.of(history.snapshot(origin)) for origin in origins]
    return next(cell.forecaster.problems(windows.at_fit, goals, later))


def problem(features, origin="1998-12", settings=()):
    """INDPRO's 29 responses at one origin (457 rows), and its query row."""
    from macroml.data.dates import period
    from macroml.forecasters.question import Goal

    study = _study(features, settings)
    (cell,) = study.cells
    goals = [Goal(horizon, strategy) for horizon in study.experiment.spec.horizons for strategy in cell.strategies]
    train, query, _ = problem_at(study, cell, goals, [period(origin, "M")])
    return train, query


def problems(features, horizon, every):
    """INDPRO's backtest over 1990-2017, as the training set, the query rows and the actuals of each refit."""
    from macroml.forecasters.question import Goal

    study = _study(features, ["window.test_start=1990-01", f"horizons={horizon}"])
    (cell,), actuals = study.cells, study.actuals()
    for start in range(0, len(actuals), every):
        origins = actuals["origin"][start : start + every].tolist()
        train, query, _ = problem_at(study, cell, [Goal(horizon, "direct")], origins)
        yield train, query, actuals["actual"][start : start + every].to_numpy()


def simulated_panel(series):
    """Forty years of monthly indices to 2025, whose growth has four factors and a slump in 2020."""
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(0)
    months = pd.period_range("1986-01", "2025-12", freq="M", name="date")
    factors = random.normal(size=(len(months), 4))
    factors[months.get_loc("2020-04")] = -20
    growth = factors @ random.normal(size=(4, series)) + random.normal(size=(len(months), series))
    levels = 100 * np.exp(np.cumsum(0.002 + 0.003 * growth, axis=0))
    return pd.DataFrame(levels.round(3), months).add_prefix("s")


def seconds(action, repeats=1):
    """The least CPU seconds of `repeats` timings."""
    timings = []
    for _ in range(repeats):
        started = time.process_time()
        action()
        timings.append(time.process_time() - started)
    return min(timings)


def command(*arguments):
    """The CPU seconds and the peak megabytes of a command of ours, in a new process."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-m", "macroml", *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024


def warm_up(*models):
    """Compile or load the kernels before anything is timed."""
    train, query = problem("Own")
    for model in models:
        model.forecast(train.only([0]), query, model.tune(train.only([0])))


def show(title, header, rows, digits=3):
    from tabulate import tabulate

    print(f"\n{title}\n\n{tabulate(rows, header, 'github', floatfmt=f'.{digits}g')}", flush=True)


def parts(*functions):
    """Run those that the command line names, or all."""
    for function in functions:
        if function.__name__ in sys.argv[1:] or not sys.argv[1:]:
            function()


def load_experiment(*arguments, **keywords):
    """The one experiment of a spec that has no `each`."""
    from macroml.spec.experiment import load_experiments

    _, experiments = load_experiments(*arguments, **keywords)
    return experiments[""]
