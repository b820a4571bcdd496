import numpy as np
from support import regression, training

from macroml.models.penalised.elastic_net import Lasso


def test_the_holdout_rolls_forward_and_learns_only_from_known_responses():
    x, y, _ = regression(rows=103)
    learning, scoring = Lasso(tuning="holdout", holdout_refit=5).partitions(training(x, y), 2)
    assert [list(np.flatnonzero(block)) for block in scoring] == [list(range(at, at + 5)) for at in range(70, 100, 5)]
    assert [np.flatnonzero(rows).max() for rows in learning] == [at - 3 for at in range(70, 100, 5)]
