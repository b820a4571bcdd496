"""Live forecasts."""

import numpy as np
import pytest
from support import cli, cli_csv, refusal, write_data, write_spec

KEYS = ["target", "horizon", "strategy", "model", "features", "origin", "date"]


@pytest.mark.parametrize("cut", ["2001-06", "2001-11"])
def test_a_live_forecast_equals_the_backtests_at_that_origin(frame, cut):
    frame.iloc[[20, 137, 142], 1] = np.nan
    write_data(frame)
    models = ["AR", "FM", "EN", {"model": "RF", "trees": 8}, {"model": "BT", "steps": 10}]
    changes = {"window": {"refit_every": 3}, "evaluation": {"combinations": ["inverse_mse"]}}
    spec = write_spec(models=models, strategies=["direct", "path_average"], **changes)
    cli("run", spec)
    live = cli_csv("forecast", spec, "--data", write_data(frame[:cut], "cut.csv"), "--out", "live", "--format", "csv")
    both = live.merge(cli_csv("export", "results"), on=KEYS)
    assert (len(both), set(both["origin"])) == (24, {cut})
    np.testing.assert_allclose(both["forecast_x"], both["forecast_y"], atol=1e-10)
    np.testing.assert_allclose(live["level"], frame["Y"][cut] * np.exp(live["horizon"] * live["forecast"]))


def test_a_ragged_end_moves_the_origin_and_says_so(frame):
    frame.iloc[-2:, 0] = frame.iloc[-1, 3] = np.nan
    write_data(frame)
    result = cli("forecast", write_spec(targets=["Y", "U", "P"]), "--no-backtest", "--verbose")
    for words in (
        "origin for Y is 2002-04",
        "origin for U, P is 2002-06",
        "EM fills in",
        "determine a level",
    ):
        assert words in result.stderr
    assert "lack an interval" not in result.stderr
    assert "Y on data to 2002-06" in result.stdout
    assert "in 2002-04." in " ".join(result.stdout.split())


def test_an_earlier_origin_is_refused_where_the_test_period_is_yet_to_come(frame):
    write_data(frame)
    spec = write_spec(window={"test_start": "2003-01", "test_end": None})
    assert "the backtest has no origin within the data" in refusal("explain", spec, "--origin", "2001-01")
