"""Tuning: the holdout's partitions, Optuna's searches, and a boosted model's number of steps."""

import numpy as np
import pytest
from model_support import boosted, lines
from support import regression, training

from macroml.models.boosting.linear import LB
from macroml.models.penalised.elastic_net import Lasso


def test_the_holdout_rolls_forward_and_learns_only_from_known_responses():
    x, y, _ = regression(rows=103)
    learning, scoring = Lasso(tuning="holdout", holdout_refit=5).partitions(training(x, y), 2)
    starts = range(70, 100, 5)
    scored = [list(np.flatnonzero(block)) for block in scoring]
    last_learnt = [np.flatnonzero(rows).max() for rows in learning]
    assert scored == [list(range(at, at + 5)) for at in starts]
    assert last_learnt == [at - 3 for at in starts]


@pytest.mark.parametrize("search", ["genetic", "bayes"])
def test_optuna_searches_are_seeded_and_about_as_good_as_the_grid(search):
    x, y, _ = regression(responses=1)
    first, again = (LB(search=search, trials=12, steps=60).tune(training(x, y))[0] for _ in range(2))
    assert first == again
    assert first.rate not in LB().rates
    assert first.loss < 1.1 * LB(steps=60).tune(training(x, y))[0].loss


def test_one_run_scores_every_number_of_steps():
    x, y, _ = regression(responses=1)
    model = LB(column_share=1, steps=45, rates=(0.1, 0.6), patience=None)
    train = training(x, y)
    unit = train.unit_y[0]
    losses = {}
    for rate in model.rates:
        folds = zip(*model.partitions(train, 0), strict=True)
        errors = np.zeros(45)
        for learning, scoring in folds:
            forecasts = boosted(lines(x[learning], x[scoring]), unit[learning], rate, 45)
            errors += ((forecasts - unit[scoring]) ** 2).sum(axis=1)
        losses[errors.min()] = rate, errors.argmin() + 1
    least = min(losses)
    rate, steps = losses[least]
    assert model.tune(train)[0] == pytest.approx((least, rate, steps))
