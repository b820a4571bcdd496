"""Carry a half-run target of the 2021 design to another computer, in one file that is small enough to commit.

Stop whole_design.py, and give this script that target's folder. On the other computer, whole_design.py finds the file,
goes on from it, and deletes it when the target is finished. The forecasts travel in single precision, which is ample
for scores of four digits.

    python benchmarks/carry_over.py RESULTS_FOLDER/TARGET
"""

import sys
from pathlib import Path

import pandas as pd

from macroml.store.folder import LIST_COLUMNS, Store

CARRIED = Path(__file__).resolve().parents[1] / "results" / "replication" / "gclss2021_unfinished.parquet"


def cpu_counter(folder):
    """The file with the CPU seconds that a target's folder has taken so far."""
    return folder.with_name(f"{folder.name}-cpu-seconds.txt")


def pack(folder, path=CARRIED):
    store = Store(folder)
    keys = [cell.key for cell in store.manifest().cells if store.has(cell.key)]
    by_cell = [store.rows(key, LIST_COLUMNS).to_pandas().assign(key=key) for key in keys]
    rows = pd.concat(by_cell).sort_values(["key", "horizon", "strategy", "origin"])
    rows["forecast"] = rows["forecast"].astype("float32")
    rows.attrs = {"target": folder.name, "cpu_seconds": cpu_counter(folder).read_text()}
    rows.to_parquet(
        path,
        index=False,
        compression="zstd",
        compression_level=19,
        use_dictionary=["key", "stamp"],
        use_byte_stream_split=["forecast"],
    )


def is_carried(target, path=CARRIED):
    return path.exists() and pd.read_parquet(path).attrs["target"] == target


def unpack(folder, path=CARRIED):
    rows = pd.read_parquet(path)
    store = Store(folder)
    with store.writing():
        for key, of_cell in rows.groupby("key"):
            store.add(key, of_cell)
    cpu_counter(folder).write_text(rows.attrs["cpu_seconds"])


if __name__ == "__main__":
    pack(Path(sys.argv[1]))
    print(f"{CARRIED} has {CARRIED.stat().st_size / 1e6:.1f} MB")
