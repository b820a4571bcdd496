"""The fluctuation test, episodes, cumulative errors and the periods that they rest on."""

import numpy as np
import pandas as pd
import pytest
from scoring_support import AR, noise, scores
from support import forecast_table

from macroml.errors import InputError
from macroml.evaluation import stability
from macroml.evaluation.periods import within


def test_the_fluctuation_test_has_about_its_size_and_finds_a_break():
    errors = noise(600, 300)  # a common benchmark would make the trials dependent, so the benchmark's loss is fixed
    table = forecast_table(
        {"AR": np.full(300, 3.0)} | {f"m{at}": np.sqrt(9 + e) for at, e in enumerate(errors)}, np.zeros(300)
    )
    assert 0.02 < stability.fluctuation(table, AR)["rejects"].mean() < 0.08
    broken = forecast_table(
        {"AR": noise(300), "RF": noise(300, seed=1) * np.repeat([1.2, 0.3], [200, 100])}, np.zeros(300)
    )
    found = stability.fluctuation(broken, AR).iloc[0]
    assert found["rejects"]
    assert found["statistic"] < 0
    assert found["date"] > pd.Period("2013-06")
    assert scores(broken)["dm_p"]["RF"] > 0.05
    with pytest.raises(InputError, match="critical values"):
        stability.fluctuation(broken, AR, 0.25)


def test_periods_episodes_and_cumulative_errors():
    table = forecast_table({"AR": np.full(72, 2.0), "RF": np.ones(72)}, np.zeros(72), start="2006-01")
    crisis, calm = (within(table, None, None, name, {})["date"].unique() for name in ("crisis", "CALM"))
    assert (str(crisis.min()), str(crisis.max()), len(calm)) == ("2007-09", "2008-12", 56)
    first = pd.Period("2006-01").ordinal
    assert (
        len(within(table, "2006-02", "2010", "own", {"own": [(first, first + 2), (first + 58, first + 70)]})) == 2 * 4
    )
    assert stability.episodes(table, AR)[["peak", "n", "relative_rmse"]].to_numpy().tolist() == [["2007-12", 28, 0.5]]
    assert list(stability.cumulative(table, AR).iloc[-1][["squared_error", "gain"]]) == [72, 0.75]
