"""Finding and reading vintages by name."""

from pathlib import Path

import numpy as np
import pandas as pd

from macroml.reading.reader import read_file
from macroml.reading.vintages.folders import by_vintage, in_folder, read_vintages


def test_vintage_names():
    names = [
        "a/1999-08.csv",
        "FRED-MD-2025m05.csv",
        "FRED-QD_2019m1.csv",
        "2026-rev-08-md.csv",
        "2026-08-md.csv",
        "x.csv",
    ]
    assert by_vintage(names) == {"1999-08": names[0], "2025-05": names[1], "2019-01": names[2], "2026-08": names[3]}


def test_every_vintage(fred):
    for source, labels in (("fred-md", 1), ("fred-qd", 2)):
        for vintage, path in in_folder(fred / source).items():
            panel = read_file(path)
            plain = pd.read_csv(path, index_col=0, skipinitialspace=True).dropna(how="all")
            np.testing.assert_allclose(panel.values, plain[labels:], rtol=1e-14)
            assert (panel.names, panel.codes) == (tuple(plain), tuple(plain.iloc[labels - 1]))
            assert panel.last == pd.Period(vintage, panel.freq).ordinal - 1


def test_the_files_of_a_folder_may_change_their_layout(frame):
    Path("folder").mkdir()
    frame[:-4].to_csv("folder/2002-03.csv")
    frame[:-3].to_csv("folder/2002-04.csv", sep=";", decimal=",")
    frame[:-2].to_parquet("folder/2002-05.parquet")
    Path("folder/2002-06.csv").write_text("A title\n" + frame[:-1].to_csv(), encoding="utf-8")
    frame[frame.columns[::-1]].to_csv("folder/2002-07.csv")
    panels = read_vintages(Path("folder"))
    for rows, panel in zip(range(146, 151), panels.values(), strict=True):
        pd.testing.assert_frame_equal(panel.frame(), frame[:rows], check_like=True)


def test_a_folder_names_its_undated_files_and_ignores_excels_lock(frame):
    Path("folder").mkdir()
    frame[:-1].to_csv("folder/2002-06.csv")
    frame.to_csv("folder/July2002.csv")
    Path("folder/~$2002-06.xlsx").write_bytes(b"\x05owner\0\0")
    (panel,) = read_vintages(Path("folder")).values()
    assert panel.notes == ("skipped files whose names have no date such as 2018-01: July2002.csv",)
