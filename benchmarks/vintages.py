"""Opening vintages beside pandas' time to read the same files, in CPU seconds, and the cost of more vintages."""

import tempfile
from functools import partial
from pathlib import Path

import yaml
from common import DATA, command, parts, seconds, show

# isort: split
import numpy as np
import pandas as pd

from macroml.reading.vintages.folders import read_vintages

CHANGES = DATA / "realtime" / "fred-md_changes.parquet"
GDP = DATA / "realtime" / "routputMvQd.xlsx"
REPEATS = 3


def write_folder(folder):
    """Each vintage as a file in the style of FRED-MD."""
    folder.mkdir()
    for name, panel in read_vintages(CHANGES).items():
        frame = panel.frame()
        frame.index = [f"{date.month}/1/{date.year}" for date in frame.index]
        header, _, body = frame.to_csv(index_label="sasdate").partition("\n")
        codes = ",".join(map(str, panel.codes))
        (folder / f"{name}.csv").write_text(f"{header}\nTransform:,{codes}\n{body}")


def read_each(folder):
    return [pd.read_csv(file) for file in folder.iterdir()]


def opening():
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "folder"
        write_folder(folder)
        long_text = Path(scratch) / "changes.csv"
        pd.read_parquet(CHANGES).to_csv(long_text, index=False)
        cases = {
            "FRED-MD, long, Parquet": (CHANGES, pd.read_parquet),
            "FRED-MD, long, CSV": (long_text, pd.read_csv),
            "FRED-MD, a folder of CSV": (folder, read_each),
            "GDP, a matrix, Excel": (GDP, partial(pd.read_excel, engine="openpyxl")),
        }
        for name, (path, with_pandas) in cases.items():
            ours = seconds(partial(read_vintages, path), REPEATS)
            theirs = seconds(partial(with_pandas, path), REPEATS)
            rows.append((name, len(read_vintages(path)), ours, theirs, ours / theirs))
    show("Opening vintages", ["file", "vintages", "seconds", "pandas", "ratio"], rows)


def write_revisions(path, vintages, series=100, months=300):
    """A long file whose first vintage has every figure, and whose later ones each revise the last two years."""
    dates = pd.period_range("1980-01", periods=months, freq="M").astype(str)
    names = [f"s{number}" for number in range(series)]
    days = pd.date_range("2005-01-01", periods=vintages).strftime("%Y-%m-%d")
    first = pd.MultiIndex.from_product([days[:1], dates, names])
    later = pd.MultiIndex.from_product([days[1:], dates[-24:], names])
    table = first.append(later).to_frame(index=False, name=["vintage", "date", "series"])
    table["value"] = np.random.default_rng(0).normal(size=len(table))
    table.to_parquet(path)


def growth():
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "revisions.parquet"
        for vintages in (100, 1000):
            write_revisions(path, vintages)
            rows.append((vintages, seconds(partial(read_vintages, path), REPEATS)))
    show("More vintages", ["vintages", "seconds"], rows)


def runs():
    joined = {"vintages": str(GDP), "series_name": "GDP"}
    specs = {
        "INDPRO from the first 32 vintages": {"data": {"vintages": "first.parquet"}, "targets": ["INDPRO"]},
        "INDPRO from 320 vintages": {"data": {"vintages": str(CHANGES)}, "targets": ["INDPRO"]},
        "GDP from both files, with delays": {
            "data": {"vintages": str(CHANGES), "join": [joined], "delays": "auto"},
            "targets": {"GDP": {"transform": "log_diff"}},
        },
    }
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        pd.read_parquet(CHANGES, filters=[("vintage", "<=", "2002-03")]).to_parquet(Path(scratch) / "first.parquet")
        path = Path(scratch) / "spec.yaml"
        for number, (name, spec) in enumerate(specs.items()):
            path.write_text(yaml.safe_dump(spec | {"models": ["AR", "FM"], "lags": 2, "horizons": [1]}))
            rows.append((name, *command("run", path, "--out", Path(scratch) / str(number), "--jobs", 1)))
    show("A run of AR and FM", ["race", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    parts(runs, opening, growth)  # runs first, since a new process starts with the peak memory of this one
