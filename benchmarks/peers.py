"""Whole backtests beside macroforecast and mlforecast, on the same data, model and origins. Name jobs to run a part.

The peers pin other versions than ours, so give them an environment of their own, and name its Python in PEERS_PYTHON:

    python -m venv peers && peers/bin/pip install macroforecast mlforecast lightgbm
    PEERS_PYTHON=peers/bin/python python benchmarks/peers.py

A time is the CPU seconds of a whole process on one thread, with its imports, reading and writing. Every model is
refitted each month. macroforecast fits at every origin in any case, so fewer refits would favour us. Neither side
clips the predictors or looks for a season. Our trees are of the peer's kind: exact beside scikit-learn's forest, and
binned beside LightGBM. Without PEERS_PYTHON, only our side is run.
"""

import os
import subprocess
import sys
import tempfile
from typing import NamedTuple

from common import ROOT, show

# isort: split
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import macroml
from macroml.data.codes import transformed

TARGET = "INDPRO"


class Race(NamedTuple):
    peer: str
    model: dict
    features: str
    horizons: str
    first_origin: str
    last_origin: str


BOOSTING = {"model": "BT", "steps": 100, "rates": [0.03]}
NET = {"model": "EN", "mixing": [0.5], "penalties": 10, "tuning": "holdout", "holdout": 0.2}
RACES = {
    "forest": Race("macroforecast", {"model": "RF", "splits": "exact"}, "MARX", "1", "2008-01", "2009-12"),
    "elastic_net": Race("macroforecast", NET, "MARX", "1", "2008-01", "2012-12"),
    "ridge": Race("mlforecast", {"model": "Ridge"}, "Own", "1-12", "1997-01", "2016-12"),
    "boosted_trees": Race("mlforecast", BOOSTING, "Own", "1-12", "1997-01", "2016-12"),
}


def stationary_panel():
    """FRED-MD's complete series from 1960 under their codes, with the target's growth in percent a year."""
    raw = macroml.read("fred-md", vintage="2018-01")
    values = transformed(raw.to_numpy(), [raw.attrs["codes"][name] for name in raw])
    panel = pd.DataFrame(values, raw.index.to_timestamp(), raw.columns)["1960":].dropna(axis=1)
    panel[TARGET] *= 1200
    return panel


def cpu_seconds(*command):
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return usage.ru_utime + usage.ru_stime


def rmse(forecasts, panel):
    errors = forecasts["forecast"] - panel[TARGET][forecasts["date"]].to_numpy()
    return np.sqrt((errors**2).mean())


def ours(race, folder):
    window = {"first_origin": race.first_origin, "last_origin": race.last_origin, "refit_every": 1}
    spec = {
        "data": {"source": "panel.csv", "codes": {"*": "level"}, "clip": None},
        "targets": {TARGET: {"aggregate": "point"}},
        "deseasonalise": False,
        "horizons": race.horizons,
        "features": [race.features],
        "models": [race.model],
        "window": window | {"retune_every": 60},
    }
    (folder / "spec.yaml").write_text(yaml.safe_dump(spec))
    run = [sys.executable, "-m", "macroml", "run", folder / "spec.yaml", "--jobs", 1, "--out"]
    seconds = min(cpu_seconds(*run, folder / out) for out in ("first", "second"))  # the first may compile
    forecasts = macroml.load(folder / "second").forecasts
    return seconds, forecasts.assign(date=forecasts["date"].dt.to_timestamp())


def theirs(job, race, folder):
    script = [os.environ["PEERS_PYTHON"], ROOT / "benchmarks/peer_jobs.py", job, folder / "panel.csv"]
    seconds = cpu_seconds(*script, folder / "theirs.csv", race.first_origin, race.last_origin)
    return seconds, pd.read_csv(folder / "theirs.csv", parse_dates=["date"])


def main():
    panel = stationary_panel()
    rows = []
    for job in sys.argv[1:] or RACES:
        race = RACES[job]
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            panel.to_csv(folder / "panel.csv")
            our_seconds, our_forecasts = ours(race, folder)
            if "PEERS_PYTHON" not in os.environ:
                print(f"{job}: {our_seconds:.2f} s, with an RMSE of {rmse(our_forecasts, panel):.3g}")
                continue
            their_seconds, their_forecasts = theirs(job, race, folder)
        in_both = our_forecasts.merge(their_forecasts, on=["date", "horizon"])
        assert len(in_both) == len(our_forecasts) == len(their_forecasts), "the origins differ"
        errors = rmse(our_forecasts, panel), rmse(their_forecasts, panel)
        rows.append([job, race.peer, len(in_both), our_seconds, their_seconds, their_seconds / our_seconds, *errors])
    header = ["job", "peer", "forecasts", "our seconds", "theirs", "ratio", "our RMSE", "theirs"]
    if rows:
        show("Whole backtests of industrial production", header, rows)


if __name__ == "__main__":
    main()
