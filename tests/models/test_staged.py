"""A first stage before a model, and a fallback after it."""

import numpy as np
from model_support import autoregression
from support import predict, training

from macroml.models import staged
from macroml.models.naive import Mean
from macroml.models.ols.autoregressions import AR


def test_an_iterated_first_stage_follows_the_recursion():
    train, query, _ = autoregression(lambda g: 1 + 0.6 * g[-1], 1, 0, lags=1, queries=3)
    slope, constant = np.polyfit(train.x[:, 0], train.next_g, 1)
    two_ahead = training(train.x, np.column_stack([train.y, train.y]), own=1)
    first = staged.after_first_stage(Mean(first_stage="iterated"), two_ahead, query)[1]
    np.testing.assert_allclose(first[:, 1], constant + slope * (constant + slope * query[:, 0]))


def test_the_fallback_takes_over_only_outside_the_training_range():
    train, _, _ = autoregression(lambda g: 0.6 * g[-1], 1, 0)
    query = np.array([[0.5, 0, 0], [0.5, 0, 40]])
    ours = staged.distribution(Mean(fallback=True), train, query, [None])[0][:, 0]
    np.testing.assert_allclose(ours, [train.y.mean(), predict(AR(), train, query)[1, 0]])
