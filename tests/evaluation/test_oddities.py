"""Notices of absurd forecasts, and of comparisons that one or two dates decide."""

from pathlib import Path

import numpy as np
import pytest
from support import cli, forecast_table, write_data, write_spec

import macroml

UNCLIPPED = {"source": "data.csv", "clip": None}  # so that an absurd predictor makes an absurd forecast


def notes(forecasts, actual):
    return list(macroml.load(forecast_table(forecasts, actual).drop(columns="as_of")).view().oddities())


def test_an_absurd_forecast_is_named_by_every_command_that_shows_it(frame):
    frame.loc[["2001-05", "2002-06"], "B"] = 1e4
    write_data(frame)
    spec = write_spec(data=UNCLIPPED, models=["AR", "ADL"], horizons=[1], lags=1, window={"refit_every": 50})
    for command in (["run", spec], ["table", "results"]):
        said = cli(*command).stderr
        assert "ADL forecasts" in said
        assert "for Y in 2001-06 (horizon 1), far outside anything" in said
        assert "AR forecasts" not in said
    assert "for Y in 2002-07 (horizon 1), far outside anything" in cli("forecast", spec).stderr
    page = Path(cli("report", "results").stdout.strip()).read_text(encoding="utf-8")
    assert "far outside anything" in page
    assert "2001-06 alone makes up 100% of the comparison of ADL with AR" in page


def test_a_short_test_period_is_judged_by_the_targets_whole_history(frame):
    write_data(frame)
    spec = write_spec(data=UNCLIPPED, models=["AR", "RW", "Mean"], window={"test_start": "2002-05"})
    assert "far outside" not in cli("run", spec).stderr
    frame.loc["2002-05", "B"] = 1e4
    write_data(frame)
    assert "ADL forecasts" in cli("run", spec, "--set", "models=[AR, ADL]").stderr


def test_two_dates_that_decide_a_comparison_are_named():
    random = np.random.default_rng(0)
    actual = random.normal(size=100)
    actual[[40, 41]] = -20, 18
    rival = np.zeros(100)
    rival[[40, 41]] = -12, 10
    (note,) = notes({"AR": 0.3 * random.normal(size=100), "Rival": rival}, actual)
    assert note.startswith("1993-05 and 1993-06 alone make up 9")


@pytest.mark.parametrize("dates", [8, 20, 60, 400])
def test_ordinary_errors_seldom_get_a_notice(dates):
    random = np.random.default_rng(dates)
    actual = random.normal(size=dates)
    flagged = 0
    for _ in range(30):
        flagged += bool(notes({name: 0.5 * random.normal(size=dates) for name in ("AR", "Rival")}, actual))
    assert flagged <= 3
