"""DataFrames, Parquet files, and Stata files with their value labels."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from samples import MONTHS, PANEL, notes_of

import macroml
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
    dates = [*MONTHS.astype(str), *["A note"] * 50]
    figures = [*range(1200), *[None] * 50]
    frame = pd.DataFrame({"date": dates, "a": figures})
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


def test_stata_keeps_figures_as_they_were_typed():
    frame = pd.DataFrame({"x": np.float32([99.4, np.nan, 7.1]), "t": pd.date_range("2000-01", periods=3, freq="MS")})
    frame.to_stata("f.dta", convert_dates={"t": "tm"}, write_index=False, version=118)
    np.testing.assert_array_equal(read_file(Path("f.dta")).values[:, 0], [99.4, np.nan, 7.1])


def test_stata_labels_name_series_but_never_replace_numbers():
    dates = pd.date_range("1990-01-01", periods=12, freq="QS")
    strikes = np.arange(12, dtype="int8") % 3
    wide = pd.DataFrame({"date": dates, "strikes": strikes, "slump": strikes % 2})
    labels = {"strikes": {0: "none"}, "slump": {0: "no", 1: "yes"}}
    keys = {"convert_dates": {"date": "tq"}, "write_index": False}
    wide.to_stata("wide.dta", value_labels=labels, **keys)
    np.testing.assert_array_equal(macroml.read("wide.dta"), wide[["strikes", "slump"]])
    long = pd.concat([wide.assign(country=1), wide.assign(country=2)])
    long.to_stata("long.dta", value_labels=labels | {"country": {1: "Norland", 2: "Sudmark"}}, **keys)
    assert macroml.read("long.dta")["Sudmark_strikes"].tolist() == strikes.tolist()
