"""The benchmarks that estimate next to nothing, Atkeson and Ohanian's among them."""

import numpy as np
from support import backtest, predict, regression, small_spec, training, write_data

from macroml.models.naive import RW, Mean


def test_naive_models():
    x, y, query = regression()
    np.testing.assert_allclose(predict(RW(), training(x, y, own=1), query)[:, 2], query[:, 0])
    np.testing.assert_allclose(predict(Mean(), training(x, y), query)[0], np.nanmean(y, axis=0))


def test_ao_is_the_last_years_mean_at_every_horizon(frame):
    write_data(frame)
    ours = backtest(small_spec(models=["AO"], window={"refit_every": 5}))
    means = np.log(frame["Y"]).diff().rolling(12).mean()
    np.testing.assert_allclose(ours, means[ours.index.get_level_values("origin")])
