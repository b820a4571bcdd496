"""The DFM beside statsmodels on 20 series, on all of FRED-MD, and with many quarterly series.

Name a part, `twenty`, `whole` or `quarterly`, to run only that. Every time is CPU seconds with one thread.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest import mock

from common import parts, show

# isort: split
import numpy as np
import yaml

import macroml
from macroml.models.dfm import em as factor_em
from macroml.models.dfm.model import DFM
from macroml.models.dfm.solutions import AllAtOnce, MonthsFirst
from macroml.models.dfm.system import FactorSystem

ACTIVITY = ["PAYEMS", "UNRATE", "CLAIMSx", "AWHMAN", "RETAILx", "DPCERA3M086SBEA", "W875RX1", "CMRMTSPLx", "AMDMNOx"]
HOUSING_AND_PRICES = ["HOUST", "PERMIT", "CPIAUCSL", "PCEPI", "OILPRICEx"]
FINANCE = ["FEDFUNDS", "GS10", "BAAFFM", "S&P 500", "M2SL"]


def spec_of(model, data, window, series=None):
    """Industrial production's growth, in percent a year, from one DFM that is estimated once a year."""
    spec = {
        "data": {"source": "fred-md", "outliers": 10} | data,
        "targets": {"INDPRO": {"scale": 1200}},
        "horizons": [1, 3, 12],
        "models": [{"model": "DFM"} | model],
        "window": {"retune_every": 12} | window,
        "evaluation": {"benchmark": "DFM"},
    }
    if series:
        spec["feature_sets"] = {"chosen": {"series": series, "blocks": "X"}}
        spec["models"][0]["features"] = ["chosen"]
    return spec


def rmse_by_horizon(results):
    forecasts = results.fitted
    squares = (forecasts["forecast"] - forecasts["actual"]) ** 2
    return np.sqrt(squares.groupby(forecasts["horizon"]).mean()).tolist()


def timed(action, repeats):
    """The least seconds of an action, and what it returns."""
    timings = []
    for _ in range(repeats):
        started = time.process_time()
        result = action()
        timings.append(time.process_time() - started)
    return min(timings), result


def backtest(engine):
    """The RMSE by horizon of a three-year backtest on 20 series."""
    data = {"vintage": "2018-01", "start": "1985-01"}
    window = {"first_origin": "2014-01", "last_origin": "2016-12"}
    spec = spec_of({"engine": engine}, data, window, ACTIVITY + HOUSING_AND_PRICES + FINANCE)
    with tempfile.TemporaryDirectory() as folder:
        return rmse_by_horizon(macroml.run(spec, out=folder, jobs=1))


def twenty():
    """One estimate, the same with equally many steps of EM, and a backtest from the file to the stored forecasts."""
    with mock.patch.object(DFM, "tune", autospec=True, side_effect=DFM.tune) as spy:
        backtest("native")
    _, past = spy.call_args.args

    rows = []
    for engine, repeats in {"native": 3, "statsmodels": 1}.items():
        model = DFM(engine=engine)
        model.replace(iterations=1).tune(past)  # which loads its code
        estimate, _ = timed(partial(model.tune, past), repeats)
        same_steps, _ = timed(partial(model.replace(iterations=50, tolerance=1e-30).tune, past), repeats)
        whole_backtest, rmse = timed(partial(backtest, engine), repeats)
        rows.append([engine, estimate, same_steps, whole_backtest, *rmse])
    ours, theirs = rows
    rows.append(["ratio", *np.divide(theirs[1:], ours[1:])])
    header = ["engine", "an estimate", "50 steps of EM", "backtest", "RMSE, h = 1", "h = 3", "h = 12"]
    show("A DFM of 20 series from 1985. The backtest has three estimates and 36 origins", header, rows)


def whole_process(spec):
    """The seconds and the peak megabytes of `macroml run` in one new process, and its RMSE by horizon."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "spec.yaml"
        path.write_text(yaml.safe_dump(spec))
        out = Path(folder) / "out"
        arguments = [sys.executable, "-m", "macroml", "run", path, "--out", out, "--jobs", "1"]
        process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, spec
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024, *rmse_by_horizon(macroml.load(out))


def whole():
    data = {"vintage": "2018-01", "start": "1960-01"}
    window = {"first_origin": "2007-01", "last_origin": "2016-12"}
    rows = [[factors, *whole_process(spec_of({"factors": factors}, data, window))] for factors in (2, 8)]
    header = ["factors", "seconds", "peak MB", "RMSE, h = 1", "h = 3", "h = 12"]
    show("A DFM of all of FRED-MD from 1960: ten estimates and 120 origins", header, rows)


def simulated_system(monthly, quarterly, months):
    """Two factors behind this many series of each frequency."""
    random = np.random.default_rng(0)
    is_quarterly = np.arange(monthly + quarterly) >= monthly
    data = random.normal(size=(months, 2)) @ random.normal(size=(2, len(is_quarterly)))
    data += random.normal(size=data.shape)
    data[np.ix_(np.arange(months) % 3 != 2, is_quarterly)] = np.nan
    return FactorSystem(data, is_quarterly, factors=2, lags=2)


def moments(way, system, parameters):
    return way(system, parameters).link_sums()


def quarterly():
    rows = []
    for count in (5, 20, 70):
        system = simulated_system(50, count, 312)
        parameters = factor_em.starting_values(system, persistent=True)
        times = [timed(partial(moments, way, system, parameters), repeats=3)[0] for way in (AllAtOnce, MonthsFirst)]
        rows.append([count, *times])
    header = ["quarterly series", "all at once", "months first"]
    show("Seconds for the moments of a step of EM, with 50 monthly series and 26 years", header, rows)


if __name__ == "__main__":
    # A child's peak memory is never below its parent's, so `whole` goes first, while the parent is small.
    parts(whole, twenty, quarterly)
