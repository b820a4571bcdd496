"""The core-hours of the 2021 design by model, scaled from a sample, beside those of an older checkout.

    python benchmarks/design.py OLDER_CHECKOUT [--models EN AL] [--seed 0]

Each checkout runs its own configs/gclss2021.yaml, in a process that is set up like a worker. The sample pairs each
feature set with a target and a tuning date, so that the targets and the years are evenly covered. Every model is timed
on those tasks in CPU seconds: the tuning, the first refit, and a few of the later refits, which start from the one
before. A refit includes building its regressors. Left out are storing the forecasts, and the factors and cleaning of
each origin, which a worker does once for all cells.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

from common import ROOT, load_experiment, show

# isort: split
import numpy as np

import macroml
from macroml.runner.backtest import tasks_for
from macroml.spec.filters import Filters
from macroml.study.preparation import prepare_study

SAMPLE_SIZE = 16  # tasks of each model, one for each feature set
LATER_REFITS = 2  # that are timed in a task
HOUR = 3600


def sampled_tasks(tasks, seed):
    """A few of one model's tasks. Every model gets the same targets and dates, and the same feature sets if any."""
    by_cell = defaultdict(list)
    for task in tasks:
        by_cell[task.cell.target_name, task.cell.label.features].append(task)
    targets = sorted({target for target, _ in by_cell})
    sets = sorted({features for _, features in by_cell})

    rng = np.random.default_rng(seed)
    target_draws = rng.permutation(SAMPLE_SIZE)
    shares_of_time = (rng.permutation(SAMPLE_SIZE) + 0.5) / SAMPLE_SIZE
    sample = []
    for draw in range(SAMPLE_SIZE):
        target = targets[target_draws[draw] % len(targets)]
        in_time = by_cell[target, sets[draw % len(sets)]]
        sample.append(in_time[int(shares_of_time[draw] * len(in_time))])
    return sample


def timed(action, *arguments):
    started = time.process_time()
    result = action(*arguments)
    return time.process_time() - started, result


def seconds_of_task(task):
    """The seconds of the task's tuning, of its first refit and of a later one."""
    forecaster = task.cell.forecaster
    goals = sorted({request.goal for requests in task.refits().values() for request in requests})
    snapshots = [task.history.snapshot(task.first_origin + later) for later in range(1 + LATER_REFITS)]
    for snapshot in snapshots:
        list(forecaster.problems(forecaster.windows(snapshot).at_fit, goals))  # for the work that all cells share

    def refit(snapshot, tuned):
        return forecaster.fit(snapshot, tuned).predict([snapshot], goals)

    tuning, tuned = timed(forecaster.tune, snapshots[0], goals) if forecaster.tunes else (0, None)
    first, *later = (timed(refit, snapshot, tuned)[0] for snapshot in snapshots)
    return tuning, first, np.mean(later)


def hours_of_model(tasks, seed):
    """The core-hours of all of one model's tunings, and of all its refits."""
    on_narrow_set, *_, on_wide_set = sampled_tasks(tasks, seed + 1)
    for task in (on_narrow_set, on_wide_set):
        seconds_of_task(task)  # which loads the kernels
    sample = sampled_tasks(tasks, seed)
    tuning, first, later = np.mean([seconds_of_task(task) for task in sample], axis=0) / HOUR
    refit_count = sum(len(np.unique(task.wanted["origin"])) for task in tasks)
    return len(tasks) * tuning, len(tasks) * first + (refit_count - len(tasks)) * later


def hours_here(models, seed):
    """By model, the core-hours of the checkout that this process has imported."""
    config = Path(macroml.__file__).parents[1] / "configs" / "gclss2021.yaml"
    tasks_of_model = defaultdict(list)
    for task in tasks_for(prepare_study(load_experiment(config)), Filters()):
        tasks_of_model[task.cell.label.model].append(task)
    return {model: hours_of_model(tasks_of_model[model], seed) for model in models or tasks_of_model}


def hours_in(checkout):
    """What `hours_here` gives in a new process that imports this checkout."""
    from macroml.runner.pools import WORKER_ENVIRONMENT  # which an older checkout may lack

    environment = os.environ | WORKER_ENVIRONMENT | {"PYTHONPATH": str(checkout.resolve())}
    printed = subprocess.check_output([sys.executable, *sys.argv, "--here"], env=environment)
    hours = json.loads(printed)
    return hours | {"All": np.sum(list(hours.values()), axis=0)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("older", type=Path, help="the folder of the checkout to compare with")
    parser.add_argument("--models", nargs="+", help="by default all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if not (given.older / "macroml").is_dir():
        parser.error(f"{given.older} is not a checkout of macroml")
    if given.here:
        print(json.dumps(hours_here(given.models, given.seed)))
        return

    older = hours_in(given.older)
    newer = hours_in(ROOT)
    rows = []
    for model in newer:
        older_sum = sum(older[model])
        newer_sum = sum(newer[model])
        rows.append([model, *older[model], older_sum, *newer[model], newer_sum, older_sum / newer_sum])
    header = ["model", "older: tuning", "refits", "all", "this: tuning", "refits", "all", "ratio"]
    show(f"Core-hours of the 2021 design, with a load of {os.getloadavg()[1]:.1f}", header, rows)


if __name__ == "__main__":
    main()
