"""A half-run target of the 2021 design goes on from the file that benchmarks/carry_over.py writes."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
from support import ROOT, cli, fits_done, write_data, write_spec

import macroml

carry_over = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "carry_over.py")))


def test_a_carried_run_fits_only_what_was_missing(frame):
    write_data(frame)
    spec = write_spec(models=["AR", "FM", "Ridge"], strategies=["direct", "path_average"])
    here = Path("here", "Y")
    there = Path("there", "Y")
    carried = Path("carried.parquet")
    cli("run", spec, "--out", here, "--model", "FM")
    carry_over.cpu_counter(here).write_text("12.5")

    carry_over.pack(here, carried)
    assert carry_over.is_carried("Y", carried)
    assert not carry_over.is_carried("U", carried)
    carry_over.unpack(there, carried)
    assert carry_over.cpu_counter(there).read_text() == "12.5"

    assert fits_done(spec, "--out", there) == fits_done(spec, "--out", here) > 0
    pd.testing.assert_frame_equal(macroml.load(there).forecasts, macroml.load(here).forecasts, rtol=1e-6)
