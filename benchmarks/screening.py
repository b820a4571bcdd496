"""Screened splits beside exact ones, scikit-learn and the fastest peers, on one core. Name parts to run only those.

To limit the vectors to AVX2, set NUMBA_CPU_NAME=haswell, NUMBA_CPU_FEATURES=+avx2,+fma and a new NUMBA_CACHE_DIR.
"""

import subprocess
import tempfile

from common import CONFIG, command, parts, problem, problems, seconds, show

# isort: split
import libraries
import numpy as np

import macroml
from macroml.models.base.stagewise import Choice
from macroml.models.trees.boosted_trees import BT
from macroml.models.trees.random_forest import RF

SPLITS = ("exact", "screened")
ROUNDS = Choice(0, 0.1, 100)


def fit(model, train, query):
    return model.forecast(train, query, [ROUNDS] * len(train.responses))


def kernels():
    train, query = problem("F-X-MARX")
    rows = []
    for kind, count in ((RF, 29), (RF, 1), (BT, 29), (BT, 1)):
        part = train.only(list(range(count)))
        exact, screened = (seconds(lambda: fit(kind(splits=s), part, query), 3) / count for s in SPLITS)  # noqa: B023
        rows.append((kind.__name__, count, exact, screened, exact / screened))
    show("Seconds per response on F-X-MARX", ["model", "responses", *SPLITS, "ratio"], rows)


def end_to_end():
    """Ten years of monthly refits, from the command's start to its end. scikit-learn is timed at the middle origin."""
    settings = ["targets=[INDPRO]", "features=F-X-MARX", "horizons=[1,2,3,4,6,9,12,24]", "strategies=direct"]
    settings += ["models=[RF]", "evaluation.benchmark=RF", "window.test_start=null", "window.test_end=null"]
    settings += ["window.first_origin=1994-01", "window.last_origin=2003-12"]
    train, query = problem("F-X-MARX")
    fit(RF(splits="screened"), train.only([0]), query)
    with tempfile.TemporaryDirectory() as out:
        ours = command("run", CONFIG, "--jobs", 1, "--out", out, *(f"--set={each}" for each in settings))[0]
    theirs = 120 * 8 * seconds(lambda: libraries.forest(*libraries.rows_of(train)))
    show("Seconds for 960 forests", ["macroml run", "scikit-learn", "ratio"], [(ours, theirs, f"{theirs / ours:.0f}")])


def accuracy():
    """Three targets at four horizons on F-X, 1990-2017, refitted every two years and tuned once."""
    settings = ["targets=[INDPRO, UNRATE, CPI]", "features=F-X", "horizons=[1,3,6,12]", "strategies=direct"]
    settings += ["window.test_start=null", "window.first_origin=1989-12", "window.refit_every=24"]
    settings += ["window.retune_every=480", "models=[RF, BT]"]
    rmse = {}
    for splits, seed in (("exact", 0), ("exact", 1), ("screened", 0)):
        chosen = [f"models.RF.splits={splits}", f"models.BT.splits={splits}", f"seed={seed}", "evaluation.benchmark=RF"]
        with tempfile.TemporaryDirectory() as out:
            table = macroml.run(CONFIG, out=out, settings=settings + chosen).table()
        rmse[splits, seed] = np.log(table.set_index(["model", "target", "horizon"])["rmse"])
    gaps = [(rmse[key] - rmse["exact", 0]).groupby("model") for key in (("screened", 0), ("exact", 1))]
    rows = [
        (model, *(f"{np.exp(gap.mean()[model]):.4f} ± {gap.sem()[model]:.4f}" for gap in gaps))
        for model in ("RF", "BT")
    ]
    show("RMSE over exact's: geometric mean of 12 cells", ["model", "screened", "exact, another seed"], rows)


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
    parts(kernels, end_to_end, accuracy, peers)
