"""The models beside those of another checkout, each at its defaults, in CPU seconds of `macroml.run`.

    python benchmarks/catalogue.py OTHER_CHECKOUT [slow] [small] [large] [--models SB NN]

    slow    SB and Bagging on the set X of FRED-MD 2026-04, and NN and QR on F
    small   the models that have no benchmark of their own, on statsmodels' 12 quarterly series
    large   the same on FRED-MD 2026-04

A backtest is a whole cycle of one tuning and 24 refits, but for QR and Bagging, which are not tuned. The spec has the
changelog's upgrade step, so that a checkout of 1.1 does the same work. The last column is the largest difference
between the two checkouts' forecasts, over the forecasts' standard deviation. A short run first loads the compiled code.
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
FRED_MD = str(DATA / "fred-md" / "2026-04-MD.csv")
LARGE = {"source": FRED_MD, "target": "PAYEMS", "origins": ["2017-01", "2018-12"], "horizons": "1-12", "lags": 12}
SMALL = {"source": "macrodata", "target": "realgdp", "origins": ["2001Q1", "2006Q4"], "horizons": "1-4", "lags": 4}
FEW_SERIES = {"macrodata": ["unemp", "tbilrate", "cpi"], FRED_MD: ["UNRATE", "FEDFUNDS", "CPIAUCSL", "HOUST", "INDPRO"]}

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


def spec_of(model, features, case):
    first_origin, last_origin = case["origins"]
    entry = {"model": model}
    if features:
        entry["features"] = [features]
    return {
        "data": {"source": case["source"], "missing": "impute"},
        "targets": {case["target"]: {"aggregate": "mean"}},
        "horizons": case["horizons"],
        "lags": case["lags"],
        "feature_sets": {"few": {"blocks": "X", "series": FEW_SERIES[case["source"]]}},
        "models": [entry],
        "window": {"first_origin": first_origin, "last_origin": last_origin, "exclude": [], "excluded_lags": "keep"},
        "evaluation": {"benchmark": model},
    }


def backtest(spec):
    """Its forecasts and CPU seconds."""
    import macroml

    if not macroml.__version__.startswith("1."):
        data = spec["data"] | {"clip": None}
        spec = spec | {"tuning": "kfold", "deseasonalise": False, "data": data}
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        fitted = macroml.run(spec, out=folder, jobs=1).fitted
        seconds = time.process_time() - started
    return fitted.sort_values(["origin", "horizon"])["forecast"].tolist(), seconds


def child(cases):
    """Print the result of each case as a line of JSON."""
    for model, features, case in cases:
        backtest(spec_of(model, features, SMALL | {"origins": ["2001Q1", "2001Q1"], "horizons": [1]}))
        forecasts, seconds = backtest(spec_of(model, features, case))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(json.dumps({"forecasts": forecasts, "seconds": seconds, "megabytes": megabytes}))


def results_of(checkout, cases):
    command = [sys.executable, __file__, CHILD, json.dumps(cases)]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)})
    return [json.loads(line) for line in printed.splitlines()]


def compare(title, cases, other_checkout):
    rows = []
    for case, ours, theirs in zip(cases, results_of(ROOT, cases), results_of(other_checkout, cases), strict=True):
        model, features, _ = case
        difference = np.abs(np.subtract(ours["forecasts"], theirs["forecasts"])).max() / np.std(theirs["forecasts"])
        timings = [ours["seconds"], theirs["seconds"], theirs["seconds"] / ours["seconds"]]
        rows.append([model, features, len(ours["forecasts"]), *timings, ours["megabytes"], difference])
    show(title, ["model", "set", "forecasts", "seconds", "the other's", "ratio", "peak MB so far", "difference"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other_checkout")
    parser.add_argument("parts", nargs="*", default=["slow", "small", "large"])
    parser.add_argument("--models", nargs="+")
    arguments = parser.parse_args()

    cases_of_part = {
        "slow": SLOW_CASES,
        "small": [(model, features, SMALL) for model, features in OTHER_CASES],
        "large": [(model, features, LARGE) for model, features in OTHER_CASES],
    }
    for part in arguments.parts:
        cases = [case for case in cases_of_part[part] if not arguments.models or case[0] in arguments.models]
        compare(part, cases, arguments.other_checkout)


if __name__ == "__main__":
    if sys.argv[1:2] == [CHILD]:
        child(json.loads(sys.argv[2]))
    else:
        main()
