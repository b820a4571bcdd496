"""Reading CSV files of about 20 MB beside `pandas.read_csv`, each the best of three new processes. Linux only."""

import subprocess
import sys
import tempfile
from pathlib import Path

from common import show

# isort: split
import numpy as np
import pandas as pd

SCRIPT = """
import re, sys, time, pathlib, pandas
{setup}
started = time.process_time()
try:
    read(pathlib.Path(sys.argv[1]))
except ValueError as error:
    assert "limit" in str(error), error
print(time.process_time() - started, int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1024)
"""
READERS = ("from macroml.reading.reader import read_file as read", "read = pandas.read_csv")


def wide(dates, series):
    values = np.random.default_rng(0).uniform(10, 1000, (len(dates), series)).round(4)
    return pd.DataFrame(values, pd.Index(dates, name="date")).add_prefix("s")


def files():
    months = pd.period_range("1500-01", periods=9000, freq="M").astype(str)
    yield "800 months by 2,800 series", wide(months[-800:], 2800)
    yield "9,000 months by 250 series", wide(months, 250)
    yield "long, 880,000 rows", wide(months[-800:], 1100).melt(ignore_index=False)
    yield "past the limit on dates", wide(np.datetime64("1600-01-01") + np.arange(200_000), 10)


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, frame in files():
            frame.to_csv(path := Path(folder) / "data.csv")
            commands = ([sys.executable, "-c", SCRIPT.format(setup=setup), path] for setup in READERS)
            runs = ([subprocess.check_output(command).split() for _ in range(3)] for command in commands)
            ours, theirs = (np.array(each, float).min(axis=0) for each in runs)
            rows.append((name, path.stat().st_size // 10**6, *np.column_stack([ours, theirs, ours / theirs]).ravel()))
    show("Reading", ["file", "MB", "seconds", "pandas", "ratio", "peak MB", "pandas", "ratio"], rows)


if __name__ == "__main__":
    main()
