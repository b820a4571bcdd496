"""The neural network."""

import numpy as np
from support import training

from macroml.features.blocks.base import OWN, Column
from macroml.features.blocks.series import SEASON
from macroml.models.estimators.network import NN


def test_few_lags_still_get_every_seasonal_dummy():
    own_lags = [Column(OWN, OWN, lag) for lag in range(4)]
    dummies = [Column(SEASON, SEASON, month) for month in range(12)]
    train = training(np.eye(16), np.arange(16.0), columns=own_lags + dummies)
    assert [train.columns[at] for at in NN().inputs(train, {"lags": 3})] == own_lags[:3] + dummies
