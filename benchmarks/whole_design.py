"""Run configs/gclss2021.yaml one target at a time, and add each target's tables to their CSV files as it finishes.

A target that the files already have is skipped, so the script goes on where it stopped, even on another computer.
carry_over.py takes a half-run target there too.

    python benchmarks/whole_design.py [RESULTS_FOLDER]
"""

from common import CONFIG, ROOT

# isort: split
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import yaml
from carry_over import CARRIED, cpu_counter, is_carried, unpack

import macroml

FOLDER = ROOT / "results" / "replication"
TARGETS = list(yaml.safe_load(CONFIG.read_text())["targets"])
SIGNIFICANT_DIGITS = "%.4g"
SCORES = ["target", "horizon", "strategy", "model", "features", "n", "rmse", "relative_rmse", "dm_p", "mcs_p"]
SECONDS_BETWEEN_READINGS = 5
# The trees take most of the time. With them first, a half-run target has few forecasts to carry over.
STAGES = [["--model", "BT", "--model", "RF"], []]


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


def run_counting_seconds(target, folder, filters):
    """Run one target, and add the CPU seconds of all its processes to its counter, even if it is interrupted."""
    counter = cpu_counter(folder)
    counter.parent.mkdir(parents=True, exist_ok=True)
    earlier = float(counter.read_text()) if counter.exists() else 0.0
    run = psutil.Popen([sys.executable, "-m", "macroml", "run", CONFIG, "--target", target, "--out", folder, *filters])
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


def run_to_end(target, folder):
    """Finish one target, and return the CPU hours of all its tries."""
    if is_carried(target) and not folder.exists():
        unpack(folder)
    for filters in STAGES:
        run_counting_seconds(target, folder, filters)
    return float(cpu_counter(folder).read_text()) / 3600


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
        used = run_to_end(target, runs / target)
        keep_tables(target, macroml.load(runs / target))
        keep("_hours", target, pd.DataFrame({"target": [target], "planned": planned, "used": used}))
        if is_carried(target):
            CARRIED.unlink()
        print(f"{target} is finished, and its tables are in {FOLDER}", flush=True)


if __name__ == "__main__":
    main()
