"""Binned trees beside exact ones and the fastest peers, on one core. Name parts to run only those.

To limit the vectors to AVX2, set NUMBA_CPU_NAME=haswell, NUMBA_CPU_FEATURES=+avx2,+fma and a new NUMBA_CACHE_DIR.
"""

import subprocess
import tempfile
import time
from functools import partial

from common import CONFIG, load_experiment, parts, problem, problem_at, problems, seconds, show

# isort: split
import libraries
import numpy as np
import yaml

import macroml
from macroml.data.dates import period
from macroml.forecasters.question import Goal
from macroml.models.base.stagewise import Choice
from macroml.models.trees.boosted_trees import BT
from macroml.models.trees.random_forest import RF
from macroml.study.preparation import prepare_study

SPLITS = ("exact", "screened")
ROUNDS = Choice(0, 0.1, 100)

DESIGN = yaml.safe_load(CONFIG.read_text())
DESIGN_TREES = {entry["model"]: entry for entry in DESIGN["models"] if isinstance(entry, dict)}
REFITS = 479  # of each cell of the design
TUNINGS = 20


def fit(model, train, query):
    return model.forecast(train, query, [ROUNDS] * len(train.responses))


def timed(action):
    """The CPU seconds of an action, and its result."""
    started = time.process_time()
    result = action()
    return time.process_time() - started, result


def kernels():
    rows = []
    for features in ("F", "F-X-MARX"):
        train, query = problem(features)
        for kind, count in ((RF, 29), (RF, 1), (BT, 29), (BT, 1)):
            part = train.only(list(range(count)))
            milliseconds = []
            for splits in SPLITS:
                action = partial(fit, kind(splits=splits), part, query)
                least = min(timed(action)[0] for _ in range(2))
                milliseconds.append(1000 * least / count)
            exact, screened = milliseconds
            rows.append((features, kind.__name__, count, exact, screened, exact / screened))
    show("CPU milliseconds per response", ["set", "model", "responses", *SPLITS, "ratio"], rows)


def design_sample():
    """A training set and a query row for each of the design's sets. The targets and the years are spread over them."""
    targets = list(DESIGN["targets"])
    set_count = len(DESIGN["features"])
    for at, features in enumerate(DESIGN["features"]):
        target = targets[3 * at % len(targets)]
        share_of_years = (7 * at % set_count + 0.5) / set_count
        origin = period(f"{1980 + int(37 * share_of_years)}-06", "M")
        settings = [f"features={features}", "models=[RF]", "evaluation.benchmark=RF"]
        study = prepare_study(load_experiment(CONFIG, None, settings))
        (cell,) = (cell for cell in study.cells if cell.target_name == target)
        goals = [Goal(horizon, strategy) for horizon in DESIGN["horizons"] for strategy in cell.strategies]
        train, query, _ = problem_at(study, cell, goals, [origin])
        yield train, query


def core_hours(model, sample):
    """What the design's fits of this model would take, without building their regressors."""
    fit(model, *sample[0])
    total = 0
    for train, query in sample:
        tuning, tuned = timed(partial(model.tune, train))
        refit, _ = timed(partial(model.forecast, train, query, tuned))
        total += TUNINGS * tuning + REFITS * refit
    return total * len(DESIGN["targets"]) / 3600


def design():
    """What the config's `max_columns` saves. design.py has the hours themselves, with the building of regressors."""
    sample = list(design_sample())
    rows = []
    for model in (RF(), BT(tuning=DESIGN["tuning"])):
        name = type(model).__name__
        keys = {key: value for key, value in DESIGN_TREES[name].items() if key != "model"}
        rows.append((name, core_hours(model, sample) / core_hours(model.replace(**keys), sample)))
    show("The trees of the 2021 design", ["model", "times as fast with the config's keys"], rows)


def log_rmse(features, models):
    """By model, target and horizon: the design's targets from 1987, refitted every six years and tuned twice."""
    settings = [f"features={features}", f"models={models}", "horizons=[1,3,6,12]", "strategies=direct"]
    settings += ["window.test_start=null", "window.first_origin=1986-12", "evaluation.benchmark=RF"]
    settings += ["window.refit_every=72", "window.retune_every=216"]
    with tempfile.TemporaryDirectory() as out:
        table = macroml.run(CONFIG, out=out, settings=settings, jobs=1).table()
    return np.log(table.set_index(["model", "target", "horizon"])["rmse"])


def ratios(log_gaps):
    """Each model's geometric mean, with its standard error across the targets."""
    by_target = log_gaps.groupby(["model", "target"]).mean().groupby("model")
    return [f"{np.exp(by_target.mean()[name]):.3f} ± {by_target.sem()[name]:.3f}" for name in DESIGN_TREES]


def accuracy():
    exact = [{"model": name, "splits": "exact"} for name in DESIGN_TREES]
    screened = [{"model": name, "splits": "screened"} for name in DESIGN_TREES]
    capped = log_rmse("F-MARX", list(DESIGN_TREES.values()))
    rows = [
        ("F", "screened over exact", *ratios(log_rmse("F", screened) - log_rmse("F", exact))),
        ("F-MARX", "the config's over exact", *ratios(capped - log_rmse("F-MARX", exact))),
        ("F-MARX", "the config's over screened", *ratios(capped - log_rmse("F-MARX", screened))),
    ]
    show("Relative RMSE: geometric mean of 40 cells", ["set", "trees", *DESIGN_TREES], rows)


def peers():
    """Seconds for one forecast on F-X-MARX, and INDPRO's RMSE at h = 3 over 1990-2017 with four refits."""
    train, query = problem("F-X-MARX")
    one = train.only([0])
    tests = list(problems("F-X-MARX", 3, 84))

    def ours(model):
        return lambda train, query: fit(model, train, query)[:, 0]

    def library(predict):
        return lambda t, query: t.rescale(predict(*libraries.rows_of(t), t.standardise(query))[:, None])[:, 0]

    jobs = {f"{kind.__name__}, {s}": ours(kind(splits=s)) for kind in (RF, BT) for s in SPLITS}
    jobs |= {name: library(predict) for name, predict in libraries.FAST_PEERS.items()}
    rows = []
    for name, job in jobs.items():
        try:
            errors = np.concatenate([actual - job(past, later) for past, later, actual in tests])
        except (ImportError, OSError, subprocess.CalledProcessError):
            print(f"{name} is not installed")
            continue
        taken = libraries.r_seconds("ranger", *libraries.rows_of(one)) if "ranger" in name else None
        rows.append((name, taken or seconds(lambda job=job: job(one, query)), 1200 * np.sqrt(np.mean(errors**2))))
    show("200 trees, or 100 rounds", ["engine", "seconds", "RMSE, % a year"], sorted(rows))


if __name__ == "__main__":
    parts(kernels, design, accuracy, peers)
