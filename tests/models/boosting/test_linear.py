import numpy as np
from model_support import boosted, lines
from support import regression, training

from macroml.models.base.stagewise import Choice
from macroml.models.boosting.linear import LB


def test_linear_boosting_matches_the_textbook():
    x, y, query = regression()
    ours = LB(column_share=1).forecast(training(x, y), query, [Choice(0, 0.3, steps) for steps in (5, 40, 17)])
    for at, (seen, steps) in enumerate(zip(np.isfinite(y.T), (5, 40, 17), strict=True)):
        np.testing.assert_allclose(ours[:, at], boosted(lines(x[seen], query), y[seen, at], 0.3, steps)[-1])
