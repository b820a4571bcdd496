"""DataFrames and Parquet files."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from samples import MONTHS, PANEL, notes_of

from macroml.reading.formats import frames
from macroml.reading.reader import read_file


@pytest.mark.parametrize("freq", ["Q-MAR", "Q-JUN", "Q-NOV", "Q-JAN", "Y-MAR", "Y-SEP"])
@pytest.mark.parametrize("shape", ["index", "objects", "across"])
def test_a_fiscal_period_is_dated_by_its_end(freq, shape):
    fiscal = pd.period_range("2001", periods=8, freq=freq, name="date")
    frame = pd.DataFrame({"a": np.arange(8) + 0.5}, fiscal)
    shapes = {"index": frame, "objects": frame.reset_index().astype({"date": object}), "across": frame.T}
    panel = read_file(shapes[shape])
    assert panel.frame().index.equals(fiscal.end_time.to_period(freq[0]))
    assert freq in notes_of(panel)


def test_fiscal_periods_in_parquet_are_known_to_a_new_process():
    pd.DataFrame({"a": np.arange(8) + 0.5}, pd.period_range("2001Q1", periods=8, freq="Q-MAR")).to_parquet("f.parquet")
    script = "import macroml; print(macroml.read('f.parquet').index[0])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "2000Q2"


def test_a_long_footer_does_not_cut_a_large_frame_short(monkeypatch):
    monkeypatch.setattr(frames, "_SAMPLE_CELLS", 0)
    frame = pd.DataFrame({"date": [*MONTHS.astype(str), *["A note"] * 50], "a": [*range(1200), *[None] * 50]})
    assert read_file(frame).values[:, 0].tolist() == list(range(1200))


@pytest.mark.parametrize("cell", [["p", "r"], [1.5], [], {"status": "p"}])
def test_a_nested_column_is_skipped(tmp_path, cell):
    frame = PANEL.assign(footnotes=[None] + [cell] * (len(PANEL) - 1))
    frame.to_parquet(tmp_path / "nested.parquet")
    in_arrow = frame.astype({"footnotes": pd.ArrowDtype(pa.array([cell]).type)})

    for source in (frame, in_arrow, tmp_path / "nested.parquet"):
        panel = read_file(source)

        assert panel.names == tuple(PANEL)
        assert "skipped columns that are not series: footnotes" in panel.notes
