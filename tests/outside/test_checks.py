"""The notices that outside forecasts may be in other units, or enter no race."""

import numpy as np
import pandas as pd
import pytest
from support import cli, mixed_frame, nowcast_spec, write_data, write_spec

from macroml.data.units import in_other_units

CALM = 2.15 + 0.03 * np.random.default_rng(0).normal(size=12)
LIVELY = np.random.default_rng(1).normal(size=60)


@pytest.mark.parametrize(
    ("forecasts", "actuals", "expected"),
    [
        (CALM + 0.19, CALM, False),  # a biased survey of a series that hardly moves
        (0.3 * LIVELY, LIVELY, False),  # forecasts that stay near the mean
        (4 * CALM, CALM, True),  # an annual rate for a quarterly one
        (CALM / 100, CALM, True),
        (100 * LIVELY, LIVELY, True),
        (LIVELY / 100, LIVELY, True),
        (1.6 * CALM, CALM, True),  # an index with another base year
        (-CALM, CALM, True),
    ],
)
def test_only_a_difference_in_size_suggests_other_units(forecasts, actuals, expected):
    assert in_other_units(forecasts, actuals) is expected


def test_forecasts_that_enter_no_race_are_named():
    write_data(mixed_frame())
    rows = {"origin": "2000Q1", "horizon": [1, 1, 4], "as_of": [1, 3, 1], "forecast": 0.01}
    pd.DataFrame(rows).to_csv("staff.csv", index=False)
    models = ["AR", {"model": "Outside", "name": "Staff", "source": "staff.csv"}]
    said = cli("run", write_spec(**nowcast_spec(as_of=[1, 2], models=models))).stderr
    assert "Staff's forecasts of Y at horizons 4 are not raced" in said
    assert "Staff's forecasts of Y as of 3 are not raced" in said
