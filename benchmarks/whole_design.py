"""Run configs/gclss2021.yaml one target at a time, and add each target's scores to its CSV as it finishes.

A target that the CSV already has in full is skipped, so the script goes on where it stopped, even on another computer.

    python benchmarks/whole_design.py [RESULTS_FOLDER]
"""

import sys
from pathlib import Path

import pandas as pd
import yaml

import macroml

ROOT = Path(__file__).resolve().parents[1]
SPEC = ROOT / "configs" / "gclss2021.yaml"
SCORES = ROOT / "results" / "replication" / "gclss2021.csv"
CONTENDERS = 82
SIGNIFICANT_DIGITS = "%.5g"


def is_finished(target, design):
    scores = pd.read_csv(SCORES)
    due = CONTENDERS * len(design["horizons"]) * len(design["strategies"])
    return (scores["target"] == target).sum() == due


def keep_scores(target, new_scores, design):
    scores = pd.read_csv(SCORES)
    scores = pd.concat([scores[scores["target"] != target], new_scores])
    position = {name: at for at, name in enumerate(design["targets"])}
    scores = scores.sort_values("target", key=lambda names: names.map(position), kind="stable")
    scores.to_csv(SCORES, index=False, float_format=SIGNIFICANT_DIGITS)


def main():
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "results" / "gclss2021"
    design = yaml.safe_load(SPEC.read_text())
    for target in design["targets"]:
        if is_finished(target, design):
            continue
        results = macroml.run(SPEC, targets=target, out=folder)
        keep_scores(target, results.table(targets=target), design)
        print(f"{target} is finished, and its scores are in {SCORES}", flush=True)


if __name__ == "__main__":
    main()
