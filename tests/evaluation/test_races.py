"""Cutting the long forecast table into races."""

import numpy as np
import pandas as pd
from support import forecast_table, noise

from macroml.evaluation.races import races


def test_a_table_gives_the_same_races_whether_or_not_their_rows_are_together():
    forecasts = {"AR": noise(20, seed=1), "RF": noise(20, seed=2)}
    together = pd.concat([forecast_table(forecasts, noise(20), horizon) for horizon in (1, 3)], ignore_index=True)
    scattered = together.sort_values("date", kind="stable")
    assert [race.horizon for race in races(together)] == [1, 3]
    for cut, grouped in zip(races(together), races(scattered), strict=True):
        assert cut.key == grouped.key
        assert cut.entrants == grouped.entrants
        np.testing.assert_array_equal(cut.forecasts, grouped.forecasts)
        np.testing.assert_array_equal(cut.rows, grouped.rows)


def test_an_empty_table_has_no_races():
    assert list(races(forecast_table({"AR": noise(5)}, noise(5))[:0])) == []
