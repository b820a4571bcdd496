"""Our ratios beside published ones."""

import pandas as pd
import pytest
from support import AR

from macroml.data.as_of import NO_DELAYS
from macroml.evaluation.published import beside, gaps


def test_published_figures_by_horizon_and_by_mean():
    table = pd.DataFrame({"target": "CPI", "horizon": [1, 1, 3], "strategy": "direct", "model": ["AR", "RF", "RF"]})
    table = table.assign(as_of=NO_DELAYS, features=["", "F", "F"], relative_rmse=[1, 0.9, 1.1])
    published = table.assign(target="cpi", published=[1, 0.95, 0.9]).drop(columns="relative_rmse")
    means = published[1:].drop(columns="horizon").assign(period=["1990-2015", "2016-2022"])

    by_horizon = gaps(beside(table, published, AR, "")).iloc[0]
    by_mean = beside(table, means, AR, "2016-2022")

    summary = by_horizon[["cells", "median_gap", "signed_median", "same_side"]]
    assert list(summary) == pytest.approx([2, 0.125, 0.075, 0.5])
    assert by_mean["gap"].tolist() == pytest.approx([0.1])
