"""What the benchmarks share: one thread, FRED-MD 2018-01, and one origin's training set."""

import os
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONFIG = ROOT / "configs" / "gclss2021.yaml"
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.setdefault("MACROML_DATA", str(ROOT.parent / "shared" / "data"))


def problem(features, origin="1998-12", settings=()):
    """INDPRO's 29 responses at one origin (457 rows), and its query row."""
    from macroml.data.dates import period
    from macroml.runner.tasks import Task
    from macroml.spec.experiment import load_experiment
    from macroml.study.study import prepare_study

    changes = ["targets=[INDPRO]", f"features={features}", "models=[RF]", "evaluation.benchmark=RF", *settings]
    study = prepare_study(load_experiment(CONFIG, None, changes))
    (cell,), at = study.cells, period(origin, "M")
    task = Task(cell, study.wanted(cell, list(study.experiment.spec.horizons)))
    ((train, query, _),) = cell.problems(study.history, at, task.responses(task.refits()[at]), [at])
    return train, query


def seconds(action, repeats=1):
    """The least of `repeats` timings."""
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        action()
        timings.append(time.perf_counter() - started)
    return min(timings)


def warm_up(*models):
    """Compile or load the kernels before anything is timed."""
    train, query = problem("Own")
    for model in models:
        model.forecast(train.only([0]), query, model.tune(train.only([0])))


def show(title, header, rows):
    from tabulate import tabulate

    print(f"\n{title}\n\n{tabulate(rows, header, 'github', floatfmt='.3g')}", flush=True)
