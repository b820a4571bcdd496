"""Run configs/gclss2021.yaml one target at a time, and add each target's tables to their CSV files as it finishes.

A target that gclss2021_hours.csv lists is skipped, so delete its row there to run it again. An interrupted one resumes.

    python replication/whole_design.py [RESULTS_FOLDER]
"""

import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import yaml
from common import CONFIG, FOLDER, ROOT

import macroml

TARGETS = list(yaml.safe_load(CONFIG.read_text())["targets"])
SIGNIFICANT_DIGITS = "%.4g"
SCORES = ["target", "horizon", "strategy", "model", "features", "n", "rmse", "relative_rmse", "dm_p", "mcs_p"]
SECONDS_BETWEEN_READINGS = 5


def file_of(name):
    return FOLDER / f"gclss2021{name}.csv"


def is_finished(target):
    hours = file_of("_hours")
    return hours.exists() and target in set(pd.read_csv(hours)["target"])


def keep(name, target, rows):
    """Put one target's rows into a file, in place of any that it had."""
    path = file_of(name)
    if path.exists():
        kept = pd.read_csv(path)
        rows = pd.concat([kept[kept["target"] != target].reindex(columns=rows.columns), rows])
    rows = rows.sort_values("target", key=lambda names: names.map(TARGETS.index), kind="stable")
    rows.to_csv(path, index=False, float_format=SIGNIFICANT_DIGITS)


def run_counting_hours(target, folder):
    """Finish one target, and return the CPU hours of all its processes. A file keeps the count over interruptions."""
    counter = folder.with_name(f"{folder.name}-cpu-seconds.txt")
    counter.parent.mkdir(parents=True, exist_ok=True)
    earlier = float(counter.read_text()) if counter.exists() else 0.0
    run = psutil.Popen([sys.executable, "-m", "macroml", "run", CONFIG, "--target", target, "--out", folder])
    by_process = {}
    while run.poll() is None:
        for process in [run, *run.children(recursive=True)]:
            try:
                times = process.cpu_times()
            except psutil.NoSuchProcess:
                continue
            by_process[process.pid] = times.user + times.system
        counter.write_text(str(earlier + sum(by_process.values())))
        time.sleep(SECONDS_BETWEEN_READINGS)
    if run.returncode:
        sys.exit(f"the run of {target} did not finish")
    return float(counter.read_text()) / 3600


def keep_tables(target, results):
    """All that docs/replication.md needs of a target's forecasts, which are too many to commit."""
    scores = results.table()[SCORES]
    scores["relative_rmse_from_1982"] = results.table(period="from-1982")["relative_rmse"]
    keep("", target, scores)
    combined = results.table(combine=["mean", "best"])
    keep("_combinations", target, combined[combined["model"].str.startswith("Comb-")][SCORES])
    effects = results.analyse("effects", effects="plain")  # the paper's regression
    keep("_effects", target, effects.drop(columns=["n", "se", "blown_up"]))


def main():
    runs = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "results" / "gclss2021"
    for target in TARGETS:
        if is_finished(target):
            continue
        planned = macroml.plan(CONFIG, targets=target).core_hours
        used = run_counting_hours(target, runs / target)
        keep_tables(target, macroml.load(runs / target))
        keep("_hours", target, pd.DataFrame({"target": [target], "planned": planned, "used": used}))
        print(f"{target} is finished, and its tables are in {FOLDER}", flush=True)


if __name__ == "__main__":
    main()
