"""The coverage of the intervals of live forecasts."""

import numpy as np
import pytest
from support import forecast_table, overlapping

from macroml.evaluation.densities import BandRule
from macroml.live.outlook.bands import intervals


@pytest.mark.parametrize("rule", ["centred", "scaled", "absolute"])
def test_intervals_reach_their_nominal_coverage(rule):
    table = forecast_table({"AR": np.zeros(3000)}, overlapping(6, 3000), horizon=6)
    last = intervals(table, table.index[-1:], (68, 90), BandRule(rule)).iloc[0]
    assert list(last[["errors", "coverage_68", "coverage_90"]]) == pytest.approx([2994, 0.68, 0.9], abs=0.03)


def test_achieved_coverage_uses_only_errors_known_at_the_time():
    table = forecast_table({"AR": np.zeros(50)}, np.arange(50.0))
    assert intervals(table, table.index[-1:], [90], BandRule("absolute"))["coverage_90"].item() == 0
