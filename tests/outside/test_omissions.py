"""Whatever the scores leave out of a user's forecasts gets a notice."""

import numpy as np
import pandas as pd
import pytest
from support import desk

import macroml


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (desk("Other", lower=-1, upper=1), "lower, upper, whose level is not known"),
        (desk("Other", forecast_2=1), "ignored the columns forecast_2"),
        (desk("Other", forecast=np.nan), "no forecast at all: Other"),
        (desk("Other", horizon=2, actual=np.nan), "no actual at all: Other"),
        (desk("Other")[5:], "cover different dates"),
        (desk("Other", q05=-1, q95=1), "no quantiles are given for Desk"),
        (desk("Other", q05=1, q95=-1), "60 rows cross"),
        (desk("Other", q05=-1, q95=np.nan), "only some quantiles are given for Other"),
    ],
)
def test_what_is_not_scored_as_it_stands_gets_a_notice(other, words, caplog):
    macroml.load(pd.concat([desk(), other]).assign(horizon=lambda rows: rows.get("horizon", 1)).fillna({"horizon": 1}))
    assert words in caplog.text


def test_a_complete_table_gets_no_notice(caplog):
    macroml.load(pd.concat([desk(q05=-1, q95=1), desk("Other", q05=-2, q95=2)]))
    assert not caplog.text
