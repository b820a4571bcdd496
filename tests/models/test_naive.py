import numpy as np
from support import predict, regression, training

from macroml.models.naive import RW, Mean


def test_naive_models():
    x, y, query = regression()
    np.testing.assert_allclose(predict(RW(), training(x, y, own=1), query)[:, 2], query[:, 0])
    np.testing.assert_allclose(predict(Mean(), training(x, y), query)[0], np.nanmean(y, axis=0))
