"""The models beside those of another checkout, each at its defaults, in CPU seconds of `macroml.run`.

    python benchmarks/catalogue.py OTHER_CHECKOUT [usual] [slow] [small] [large] [--models SB NN]

    usual   AR, FM, EN, RF and BT together, and RF alone, on FRED-MD 2026-04 over ten years
    slow    SB and Bagging on the set X of FRED-MD 2026-04, and NN and QR on F
    small   the models that have no benchmark of their own, on statsmodels' 12 quarterly series
    large   the same on FRED-MD 2026-04

In `usual`, each checkout has its own defaults throughout. In the other parts the spec has the changelog's upgrade step,
so that a checkout of 1.1 does the same work, and the last column is the largest difference between the two checkouts'
forecasts, over the forecasts' standard deviation. Their backtest is a whole cycle of one tuning and 24 refits, but for
QR and Bagging, which are not tuned. A short run first loads the compiled code.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time

from common import DATA, ROOT, show

# isort: split
import numpy as np

CHILD = "--child"
TIMINGS = ["forecasts", "seconds", "the other's", "ratio"]
FRED_MD = str(DATA / "fred-md" / "2026-04-MD.csv")
LARGE = {"source": FRED_MD, "target": "PAYEMS", "origins": ["2017-01", "2018-12"], "horizons": "1-12", "lags": 12}
SMALL = {"source": "macrodata", "target": "realgdp", "origins": ["2001Q1", "2006Q4"], "horizons": "1-4", "lags": 4}
FEW_SERIES = {"macrodata": ["unemp", "tbilrate", "cpi"], FRED_MD: ["UNRATE", "FEDFUNDS", "CPIAUCSL", "HOUST", "INDPRO"]}

USUAL_MODELS = [["AR", "FM", "EN", "RF", "BT"], ["RF"]]

# Each of these takes a time in proportion to its fits. One that is tuned keeps the whole cycle, and has fewer horizons.
SLOW = LARGE | {"target": "INDPRO"}
SLOW_CASES = [
    ("SB", "X", SLOW | {"horizons": [6]}),
    ("NN", "F", SLOW),
    ("QR", "F", SLOW | {"origins": ["2018-01", "2018-12"]}),
    ("Bagging", "X", SLOW | {"origins": ["2018-09", "2018-12"]}),
]
OTHER_CASES = [
    ("AR", None),
    ("ADL", "few"),
    ("FM", None),
    ("TargetedFM", None),
    ("SAF", None),
    ("CSR", "X"),
    ("KRR", "F"),
    ("ARIMA", None),
    ("ETS", None),
    ("UCSV", None),
    ("BVAR", "few"),
    ("DFM", None),
]


def same_work_spec(model, features, case):
    import macroml

    first_origin, last_origin = case["origins"]
    entry = {"model": model}
    if features:
        entry["features"] = [features]
    spec = {
        "data": {"source": case["source"], "missing": "impute"},
        "targets": {case["target"]: {"aggregate": "mean"}},
        "horizons": case["horizons"],
        "lags": case["lags"],
        "feature_sets": {"few": {"blocks": "X", "series": FEW_SERIES[case["source"]]}},
        "models": [entry],
        "window": {"first_origin": first_origin, "last_origin": last_origin, "exclude": [], "excluded_lags": "keep"},
        "evaluation": {"benchmark": model},
    }
    if macroml.__version__.startswith("1."):
        return spec
    return spec | {"tuning": "kfold", "deseasonalise": False, "data": spec["data"] | {"clip": None}}


def usual_spec(models, first_origin, last_origin):
    return {
        "data": {"source": FRED_MD},
        "targets": ["INDPRO"],
        "horizons": "1-12",
        "models": models,
        "window": {"first_origin": first_origin, "last_origin": last_origin},
        "evaluation": {"benchmark": models[0]},
    }


def backtest(spec):
    """Its forecasts and CPU seconds, and the process's peak megabytes so far."""
    import macroml

    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        fitted = macroml.run(spec, out=folder, jobs=1).fitted
        seconds = time.process_time() - started
    forecasts = fitted.sort_values(["origin", "horizon"])["forecast"].tolist()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return {"forecasts": forecasts, "seconds": seconds, "megabytes": megabytes}


def same_work_backtest(model, features, case):
    backtest(same_work_spec(model, features, SMALL | {"origins": ["2001Q1", "2001Q1"], "horizons": [1]}))
    return backtest(same_work_spec(model, features, case))


def usual_backtest(*models):
    backtest(usual_spec(list(models), "1990-01", "1990-01") | {"horizons": [1]})
    return backtest(usual_spec(list(models), "2010-01", "2019-12"))


def child(part, cases):
    """Print the result of each case as a line of JSON."""
    backtest_of = usual_backtest if part == "usual" else same_work_backtest
    for case in cases:
        print(json.dumps(backtest_of(*case)))


def results_of(checkout, part, cases):
    command = [sys.executable, __file__, CHILD, part, json.dumps(cases)]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)})
    return [json.loads(line) for line in printed.splitlines()]


def timings(ours, theirs):
    return [len(ours["forecasts"]), ours["seconds"], theirs["seconds"], theirs["seconds"] / ours["seconds"]]


def compare_usual(other_checkout):
    rows = []
    for models in USUAL_MODELS:  # each in a new process, so that none finds the data already cleaned
        (ours,) = results_of(ROOT, "usual", [models])
        (theirs,) = results_of(other_checkout, "usual", [models])
        rows.append([", ".join(models), *timings(ours, theirs), ours["megabytes"]])
    show("usual", ["models", *TIMINGS, "peak MB"], rows)


def compare_same_work(part, cases, other_checkout):
    our_results = results_of(ROOT, part, cases)
    their_results = results_of(other_checkout, part, cases)
    rows = []
    for (model, features, _), ours, theirs in zip(cases, our_results, their_results, strict=True):
        difference = np.abs(np.subtract(ours["forecasts"], theirs["forecasts"])).max() / np.std(theirs["forecasts"])
        rows.append([model, features, *timings(ours, theirs), ours["megabytes"], difference])
    show(part, ["model", "set", *TIMINGS, "peak MB so far", "difference"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other_checkout")
    parser.add_argument("parts", nargs="*", default=["usual", "slow", "small", "large"])
    parser.add_argument("--models", nargs="+")
    arguments = parser.parse_args()

    cases_of_part = {
        "slow": SLOW_CASES,
        "small": [(model, features, SMALL) for model, features in OTHER_CASES],
        "large": [(model, features, LARGE) for model, features in OTHER_CASES],
    }
    for part in arguments.parts:
        if part == "usual":
            compare_usual(arguments.other_checkout)
            continue
        cases = [case for case in cases_of_part[part] if not arguments.models or case[0] in arguments.models]
        compare_same_work(part, cases, arguments.other_checkout)


if __name__ == "__main__":
    if sys.argv[1:2] == [CHILD]:
        child(sys.argv[2], json.loads(sys.argv[3]))
    else:
        main()
