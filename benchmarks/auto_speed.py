"""Auto's backtest beside that of statsforecast's AutoETS, AutoARIMA and AutoTheta, on the same targets and origins.

    PEERS_PYTHON=/tmp/peer/bin/python python benchmarks/auto_speed.py

`peer_statsforecast.py` says how to make that environment. Both sides refit once a year, and forecast growth up to a
year ahead from every period. The figures are CPU seconds on one thread, after a first backtest has loaded the code.
Ours is all of `macroml.run`, with reading the panel and writing the folder. The peer's is a bare loop of `fit` and
`forward`. It reads no panel, so it is timed once for each target.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

from common import DATA, show

# isort: split
import numpy as np
import pandas as pd

CHILD = "--child"
YEARS = {12: 2, 4: 8}  # of origins, by periods in a year; a monthly AutoARIMA is slow
WIDE = 1000  # series
MONTHLY = ("fred-md/2026-04-MD.csv", 12, ["RPI", "CPIULFSL"])
QUARTERLY = ("fred-qd/2026-02-QD.csv", 4, ["GDPC1", "PCECC96", "GDPCTPI", "EXPGSC1"])
SAMPLE = slice("1990", "2019")


def origins_of(row_count, per_year):
    """As positions. The last has an actual at every horizon."""
    end = row_count - per_year
    return range(end - YEARS[per_year] * per_year, end)


def peer_backtest(growth, per_year, origins):
    from statsforecast.models import AutoARIMA, AutoETS, AutoTheta

    for kind in (AutoETS, AutoARIMA, AutoTheta):
        model = kind(season_length=per_year)
        for count, origin in enumerate(origins):
            known = growth[: origin + 1]
            if count % per_year == 0:
                model.fit(known)
            model.forward(known, per_year)


def child():
    """Print the seconds of each series that comes in."""
    per_year, all_series = json.load(sys.stdin)
    peer_backtest(np.array(all_series[0]), per_year=1, origins=[20])
    seconds = []
    for growth in all_series:
        started = time.process_time()
        peer_backtest(np.array(growth), per_year, origins_of(len(growth), per_year))
        seconds.append(time.process_time() - started)
    print(json.dumps(seconds))


def peer_seconds(levels, per_year):
    """By target."""
    growth = 100 * np.log(levels).diff().dropna()
    question = json.dumps([per_year, growth.to_numpy().T.tolist()])
    command = [os.environ["PEERS_PYTHON"], __file__, CHILD]
    return json.loads(subprocess.run(command, input=question, stdout=subprocess.PIPE, text=True, check=True).stdout)


def our_seconds(frame, targets, per_year):
    import macroml
    from macroml.features.memo import forget

    origins = frame.index[origins_of(len(frame), per_year)]
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/panel.csv"
        frame.to_csv(path)
        spec = {
            "data": {"source": path, "codes": {name: frame.attrs["codes"][name] for name in frame}},
            "targets": {name: {"transform": "log_diff", "scale": 100, "aggregate": "point"} for name in targets},
            "horizons": f"1-{per_year}",
            "models": ["Auto"],
            "window": {"first_origin": str(origins[0]), "last_origin": str(origins[-1]), "refit_every": per_year},
        }
        forget()
        started = time.process_time()
        macroml.run(spec, out=f"{folder}/results", jobs=1)
        return time.process_time() - started


def widened(frame):
    """The panel with noisy copies of its series, up to `WIDE` in all."""
    random = np.random.default_rng(0)
    originals = random.choice(frame.columns, WIDE - frame.shape[1])
    names = [f"{name}_{number}" for number, name in enumerate(originals)]
    copies = frame[originals].to_numpy() * random.normal(1, 0.002, (len(frame), len(names)))
    wide = frame.join(pd.DataFrame(copies.round(4), frame.index, names))
    codes = frame.attrs["codes"]
    wide.attrs["codes"] = codes | {name: codes[original] for name, original in zip(names, originals, strict=True)}
    return wide


def race(title, file, per_year, targets):
    import macroml

    frame = macroml.read(DATA / file).loc[SAMPLE]
    peers = peer_seconds(frame[targets], per_year)
    our_seconds(frame[targets], targets[:1], per_year)
    rows = []
    for panel in (frame[targets], frame, widened(frame)):
        alone = sum(our_seconds(panel, [target], per_year) for target in targets)
        together = our_seconds(panel, targets, per_year)
        rows.append([panel.shape[1], sum(peers), alone, sum(peers) / alone, together, sum(peers) / together])
    show(title, ["series", "statsforecast", "Auto, a run for each target", "ratio", "Auto, one run", "ratio"], rows)


if __name__ == "__main__":
    if sys.argv[1:] == [CHILD]:
        child()
    else:
        race("Two monthly targets", *MONTHLY)
        race("Four quarterly targets", *QUARTERLY)
