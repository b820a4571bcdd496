"""The fits that a new vintage of FRED-MD costs, with and without --keep-backtest."""

import re
import tempfile
import time
from pathlib import Path
from unittest import mock

from common import DATA, show

import macroml

SPEC = {
    "targets": {"CPIAUCSL": {"transform": "log_diff", "scale": 100, "aggregate": "yoy"}},
    "horizons": [1, 3, 12],
    "lags": 4,
    "features": ["F"],
    "models": ["AR", "FM", "Ridge", {"model": "RF", "trees": 50}],
    "window": {"test_start": "2008-01"},
}


def cost(vintage, folder, keep_backtest):
    """The fits of one `forecast`, for its backtest and for today, and its CPU seconds."""
    data = DATA / "fred-md" / f"{vintage}.csv"
    said = []
    started = time.process_time()
    with mock.patch("macroml.runner.dispatch.notice", said.append):  # the log would give two equal notes only once
        macroml.forecast(SPEC, data=data, out=folder, keep_backtest=keep_backtest, jobs=1)
    seconds = time.process_time() - started
    text = "\n".join(said)
    counts = re.findall(r"([\d,]+) fits? to do", text)
    return sum(int(count.replace(",", "")) for count in counts), seconds


def main():
    rounds = [("2017-12", False), ("2018-01", True), ("2018-02", True), ("2018-02", False)]
    with tempfile.TemporaryDirectory() as scratch:
        costs = [cost(vintage, Path(scratch), keep_backtest) for vintage, keep_backtest in rounds]
    first_fits, _ = costs[0]
    rows = []
    for (vintage, keep_backtest), (fits, seconds) in zip(rounds, costs, strict=True):
        rows.append((vintage, "yes" if keep_backtest else "no", fits, fits / first_fits, seconds))
    show("Rounds in one folder", ["vintage", "--keep-backtest", "fits", "share of the first", "CPU seconds"], rows)


if __name__ == "__main__":
    main()
