"""Finding and reading vintages by name."""

import numpy as np
import pandas as pd

from macroml.data.reading.reader import read_file
from macroml.data.vintages import by_vintage, in_folder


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
            panel, plain = read_file(path), pd.read_csv(path, index_col=0, skipinitialspace=True).dropna(how="all")
            np.testing.assert_allclose(panel.values, plain[labels:], rtol=1e-14)
            assert (panel.names, panel.codes) == (tuple(plain), tuple(plain.iloc[labels - 1]))
            assert panel.last == pd.Period(vintage, panel.freq).ordinal - 1
