"""The notice that a target is seasonal."""

import numpy as np
from support import cli, write_data, write_spec

import macroml


def seasonal(frame):
    return frame.assign(Y=frame["Y"] * np.exp(0.1 * (frame.index.month == 12) - 0.05 * (frame.index.month == 7)))


def test_a_season_is_noticed_and_handled(frame):
    write_data(frame := seasonal(frame))
    assert "the season of Y is taken out" in cli("run", write_spec()).stderr
    models = ["AR", {"model": "AR", "name": "S", "add_blocks": "Season"}, {"model": "RW", "seasonal": True}, "Ridge"]
    spec = write_spec(models=models, features="Season", aggregate="point", deseasonalise=False)
    assert "season" not in cli("run", spec).stderr
    results = macroml.load("results")
    assert (results.table(models=["S", "Ridge"]).query("model != 'AR'")["relative_rmse"] < 0.6).all()
    walk = results.forecasts.query("model == 'RW'")
    np.testing.assert_allclose(walk["forecast"], np.log(frame["Y"]).diff()[walk["date"] - 12])
