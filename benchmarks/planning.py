"""`plan` beside a real run, by model, in CPU seconds. Name `catalogue` or `design` to run only that part.

A run's time leaves out what a rerun with nothing to do takes, which is starting and reading. Names of models narrow
the catalogue. The part `whole`, which runs only when it is named, plans the whole 2021 design.
"""

import sys
import tempfile
import time

from common import CONFIG, parts, show

# isort: split
import macroml
from macroml.features.memo import forget
from macroml.models.catalogue import MODELS

HEADER = ["model", "planned", "taken", "ratio", "time to plan"]
DATA = {"source": "fred-md", "vintage": "2018-01", "start": "1975-01"}
GROWTH = {"transform": "log_diff", "aggregate": "mean"}
TARGETS = {"CPIAUCSL": GROWTH, "PAYEMS": GROWTH}
FEW = {"series": ["CPIAUCSL", "PAYEMS", "INDPRO", "UNRATE", "FEDFUNDS", "HOUST", "OILPRICEx", "GS10"], "blocks": "X"}
TWO_SETS = {"features": ["F", "X"], "window": {"test_start": "2010-01", "refit_every": 6}}
SLOW = {"window": {"test_start": "2004-01", "refit_every": 12, "retune_every": 48}}
QUICK = {"horizons": "1-12", "window": {"test_start": "1985-01"}}
SELDOM = {"test_start": "2004-01", "refit_every": 3}


def on_few_series(name):
    return {"feature_sets": {"few": FEW}, "models": [{"model": name, "features": ["few"]}], "window": SELDOM}


# What each model's spec needs for a run of a few seconds
CHANGES = {
    **dict.fromkeys(["Ridge", "Lasso", "EN", "AL", "LB", "RF", "KRR", "QRF"], TWO_SETS),
    **dict.fromkeys(["RW", "Mean", "AR", "AO", "ARIMA", "ETS"], QUICK),
    **{name: {"window": SELDOM} for name in ["TargetedFM", "CSR"]},
    **dict.fromkeys(["SAF", "Bagging", "BT", "SB", "NN", "QR", "UCSV"], SLOW),
    **{name: on_few_series(name) for name in ["ADL", "BVAR", "DFM"]},
    "Probit": {"data": DATA | {"join": ["nber"], "actuals": "latest"}, "targets": ["RECESSION"], "lags": 1},
    "Parts": {
        "targets": {"PAYEMS": GROWTH | {"parts": {"USGOOD": 0.2, "SRVPRD": 0.8}}},
        "window": {"test_start": "1995-01"},
        "models": ["AR", "Parts"],
        "evaluation": {"benchmark": "AR"},
    },
}
PART = {
    "targets": ["INCOME"],
    "features": ["F", "MAF", "F-X", "X-MARX"],
    "settings": ["window.first_origin=1995-12", "window.last_origin=1999-11"],
}


def cpu_seconds(function, *arguments, **keywords):
    started = time.process_time()
    result = function(*arguments, jobs=1, **keywords)
    return result, time.process_time() - started


def taken(spec, **keywords):
    with tempfile.TemporaryDirectory() as out:
        _, first = cpu_seconds(macroml.run, spec, out=out, **keywords)
        _, again = cpu_seconds(macroml.run, spec, out=out, **keywords)
    return first - again


def catalogue():
    """Each model by itself, on two targets at three horizons. Outside fits nothing."""
    rows = []
    for name in [name for name in MODELS if name in sys.argv] or [name for name in MODELS if name != "Outside"]:
        spec = {"data": DATA, "targets": TARGETS, "horizons": [1, 3, 12], "window": {"test_start": "2004-01"}}
        spec |= {"models": [name], "evaluation": {"benchmark": name}} | CHANGES.get(name, {})
        if len(spec.get("features", [])) > 1:
            spec["evaluation"] = {"benchmark": f"{name}/F"}
        plan, planning = cpu_seconds(macroml.plan, spec)
        forget()
        seconds = taken(spec)
        planned = 3600 * plan.core_hours
        rows.append([name, planned, seconds, planned / seconds, planning])
    show("Each model by itself", HEADER, rows)


def design():
    """One target on four sets for four years. The models are run one after another, and share what they can."""
    plan, planning = cpu_seconds(macroml.plan, CONFIG, **PART)
    planned = 3600 * plan.models["core_hours"]
    forget()
    rows = []
    with tempfile.TemporaryDirectory() as out:
        for names in [["AR", "FM"], ["EN"], ["AL"], ["LB"], ["RF"], ["BT"]]:  # AR alone is too quick to time
            _, first = cpu_seconds(macroml.run, CONFIG, out=out, models=names, **PART)
            _, again = cpu_seconds(macroml.run, CONFIG, out=out, models=names, **PART)
            seconds = planned[names].sum()
            rows.append([" and ".join(names), seconds, first - again, seconds / (first - again), None])
    in_all = sum(row[2] for row in rows)
    rows.append(["all", planned.sum(), in_all, planned.sum() / in_all, planning])
    show("A part of the 2021 design", HEADER, rows)


def whole():
    plan, planning = cpu_seconds(macroml.plan, CONFIG)
    row = [*plan.models["core_hours"], plan.core_hours, planning]
    show("Core-hours of the whole design", [*plan.models.index, "all", "seconds to plan"], [row])


if __name__ == "__main__":
    parts(catalogue, design)
    if "whole" in sys.argv:
        whole()
